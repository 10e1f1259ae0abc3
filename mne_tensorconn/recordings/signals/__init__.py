"""The samples of any input, on one time axis and in pieces."""
