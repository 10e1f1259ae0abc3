"""Telling networks from noise that overlapping windows have made smooth."""

import math

import numpy as np
from scipy import linalg

from ..containers.edges import EdgeTensor
from ..support.messages import warn

_MAX_BINS = 500
_FEW_WINDOWS = 10  # that share no sample
#: A correlation counts if it reaches the first value, or the second in standard errors.
_LARGE, _SIGNIFICANT = 0.3, 3.0


def warn_if_fleeting(edges: EdgeTensor, *, changes: bool = False) -> None:
    """Warn if each window's graph is uncorrelated with the next non-overlapping one.

    With ``changes``, each edge's mean is subtracted first. Only this package's
    containers record how far their windows overlap.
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
        needed += _null_correlation(graphs.shape[1], lag)
        # With few windows, a real seizure's changes are no more persistent than noise.
        if known.sum() < _FEW_WINDOWS * lag and _move_together(edges, graphs[:, known]):
            return
    if np.vdot(earlier, later) < needed * size:
        warn(
            f"No pattern in {str(edges.method).upper()} lasts beyond a single window, "
            "so its networks may be noise. Add seizures, or use shorter windows if "
            "the events are brief."
        )


def _null_correlation(n_windows: int, lag: int) -> float:
    """Compute the negative correlation that centring gives to noise at this lag."""
    shared = np.maximum(1 - np.arange(n_windows) / lag, 0) ** 2
    centring = np.eye(n_windows) - 1 / n_windows
    covariance = centring @ linalg.toeplitz(shared) @ centring
    return float(np.trace(covariance, lag) / np.trace(covariance[lag:, lag:]))


def _move_together(edges: EdgeTensor, changes: np.ndarray) -> bool:
    """Tell whether a channel's edges change together, as unrelated channels' do not."""
    sums = np.zeros((len(edges.names), changes.shape[1]))
    for nodes in (edges.seeds, edges.targets):
        np.add.at(sums, nodes, changes)
    return bool(np.sum(sums**2) > 4 * np.sum(changes**2))  # twice what noise gives
