"""HTML reports and the command line."""
