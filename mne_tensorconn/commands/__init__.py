"""The command line: its arguments, and the layout of its reports."""
