"""Arrays in, arrays out. Nothing here knows MNE, warns or prints."""
