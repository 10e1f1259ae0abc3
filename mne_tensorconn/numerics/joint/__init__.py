"""The joint fit of patches: its prior, its likelihood and its samplers."""
