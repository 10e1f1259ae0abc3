"""Telling networks from noise that overlapping windows have made smooth."""

import math

import numpy as np

from ..containers.edges import EdgeTensor
from ..support.messages import warn

_MAX_BINS = 500
#: A correlation counts if it is this large, or this many times its standard error.
_LARGE, _SIGNIFICANT = 0.3, 3.0


def warn_if_fleeting(edges: EdgeTensor, *, changes: bool = False) -> None:
    """Warn if the graph of a window is unlike that of the next that shares no sample.

    With ``changes``, graphs are taken about each edge's mean. Only our own containers
    tell how far their windows overlap.
    """
    grid = edges.details.get("parameters", {})
    overlap = grid.get("window", 0) / grid.get("step", 1)
    if edges.times is None or overlap <= 1:
        return
    graphs = edges.binned(1, _MAX_BINS)[:, 0]
    lag = math.ceil((overlap - 1) / (len(edges.times) // graphs.shape[1]) - 1e-6) + 1
    known = ~np.isnan(graphs).any(axis=0)
    firsts = np.flatnonzero(known[:-lag] & known[lag:])
    if len(firsts) < lag:
        return
    graphs -= graphs[:, known].mean(axis=1 if changes else None, keepdims=True)
    earlier, later = graphs[:, firsts], graphs[:, firsts + lag]
    size = np.linalg.norm(earlier) * np.linalg.norm(later)
    needed = min(_LARGE, _SIGNIFICANT * np.sqrt(lag / earlier.size))
    if changes:
        # About their own mean, independent windows are anticorrelated, by roughly this.
        n_independent = max(known.mean() * len(edges.times) / overlap, 2)
        needed -= 0.8 / n_independent
    if np.vdot(earlier, later) < needed * size:
        warn(
            f"No pattern in {str(edges.method).upper()} lasts beyond a single window, "
            "so its networks may be noise. Add seizures, or use shorter windows if "
            "the events are brief."
        )
