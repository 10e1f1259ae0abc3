"""The search over nested disks, without ever storing their lead fields.

A table has shape (n_sizes, n_vertices): disk (k, v) is rows 0 to k of column v, and
the entry ``n_vertices`` is padding. Gains have shape (n_channels, n_vertices).
"""

import numpy as np

_BLOCK = 512
_MISFIT = 0.02


def disk_norms(gain: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Compute the squared norm of every disk's lead field."""
    rows = np.ascontiguousarray(np.vstack([gain.T, np.zeros(len(gain))]))
    norms = np.empty(table.shape)
    # Blocks keep the running sums in the processor's cache.
    for first in range(0, table.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        sums = np.zeros((len(table[0, block]), len(gain)))
        for size, added in enumerate(table[:, block]):
            sums += rows.take(added, axis=0)
            norms[size, block] = np.vecdot(sums, sums)
    norms[norms == 0] = np.inf  # a silent disk explains nothing
    return norms


def disk_sums(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Sum one value a vertex over every disk."""
    sums = np.append(values, 0).take(table)
    for size in range(1, len(sums)):  # several times faster than cumsum along rows
        sums[size] += sums[size - 1]
    return sums


def disk_match(
    topography: np.ndarray, gain: np.ndarray, table: np.ndarray, norms: np.ndarray
) -> np.ndarray:
    """Compute the squared cosine between a topography and every disk."""
    sums = disk_sums(topography @ gain / np.linalg.norm(topography), table)
    sums *= sums
    sums /= norms
    return sums


def best_disk_scores(metric: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Score each vertex as the best disk that holds it."""
    scores = np.full(table.shape[1] + 1, -np.inf)
    best = np.full(table.shape[1], -np.inf)
    for row, added in zip(metric[::-1], table[::-1], strict=True):
        np.maximum(best, row, out=best)
        np.maximum.at(scores, added, best)
    return scores[:-1]


def pooled_scores(metric: np.ndarray, table: np.ndarray, dimension: int) -> np.ndarray:
    """Score each vertex as the share of the disks' total weight that holds it.

    A disk weighs ``(1 - metric + misfit) ** (-dimension / 2)``, its likelihood in noise
    of unknown level, over its squared size: large disks are many, and nearly alike.
    ``misfit`` allows for a patch that is not a disk.
    """
    best, n_vertices = metric.max(), table.shape[1]
    ceiling = max(best, 1) + _MISFIT * best + 1e-12
    # Disks under a millionth of the best one's weight are nearly all, and cost the
    # most.
    least = ceiling - (ceiling - best) * 1e6 ** (2 / dimension)
    centres = np.flatnonzero(metric.max(axis=0) >= least)
    members, sizes = table[:, centres], np.arange(1, len(table) + 1)[:, None]
    weights = ((ceiling - best) / (ceiling - metric[:, centres])) ** (dimension / 2)
    weights *= (members < n_vertices) / (sizes + len(table) / 25) ** 2
    holding = np.cumsum(weights[::-1], axis=0)[::-1]
    scores = np.bincount(members.ravel(), holding.ravel(), n_vertices + 1)[:-1]
    # The vertices that no such disk holds rank by the best disk around them.
    return scores / weights.sum() + 1e-12 * metric.max(axis=0)
