"""What a channel is, where it lies, and whether to use it."""
