"""The layout and the sentences of the HTML reports."""
