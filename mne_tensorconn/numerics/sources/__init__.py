"""A spike's background, span and components, and the scans of the cortex."""
