"""Thinning a mesh's vertices."""

import numpy as np


def thinned(n_vertices: int, count: int) -> np.ndarray:
    """Keep about ``count`` vertices, or all if there are no more."""
    # The golden ratio thins evenly, whatever pattern the vertices' order has.
    return np.flatnonzero(np.arange(n_vertices) * 0.6180339887 % 1 < count / n_vertices)
