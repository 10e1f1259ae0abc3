"""What each kind of file and sidecar states."""
