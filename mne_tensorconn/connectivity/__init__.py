"""From a recording to connectivity in sliding windows."""
