"""The search over nested disks, without ever storing their lead fields.

A table has shape (n_sizes, n_centres): disk (k, c) is rows 0 to k of column c, and
the entry ``n_vertices`` is padding. Gains have shape (n_channels, n_vertices).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit

_BLOCK = 1024
_MISFIT = 0.02


@dataclass(frozen=True, eq=False)
class DiskScan:
    """Every disk of a mesh, and the squared norm of its lead field.

    The table is cut into blocks of columns of like length. That spares the work on
    padding, and keeps running sums in the processor's cache. Norms and metrics are
    lists of arrays shaped as those ``tables``.
    """

    gain: np.ndarray
    tables: list[np.ndarray]
    norms: list[np.ndarray]

    def match(self, topography: np.ndarray) -> list[np.ndarray]:
        """Compute each disk's squared cosine with a topography."""
        return self.span_match(topography[None] / np.linalg.norm(topography))

    def span_match(self, basis: np.ndarray) -> list[np.ndarray]:
        """Compute each disk's squared cosine with the span of orthonormal rows."""
        rows = _padded_rows(basis @ self.gain)
        return [
            _energies(rows, table) / norms
            for table, norms in zip(self.tables, self.norms, strict=True)
        ]

    def square_match(self, basis: np.ndarray, subspace: np.ndarray) -> list[np.ndarray]:
        """Compute the squared cosine of each disk's ``d ⊗ d`` with a subspace.

        ``subspace`` holds orthonormal symmetric matrices, in the coordinates of the
        orthonormal rows of ``basis``.
        """
        # On its own axes, a quadratic form is a weighted sum of squares.
        values, axes = np.linalg.eigh(subspace)
        rows = _padded_rows(np.vstack(list(axes.mT)) @ basis @ self.gain)
        metric = []
        for table, norms in zip(self.tables, self.norms, strict=True):
            forms = np.empty((len(values), *table.shape))
            _weighted_squares(rows, table, np.ascontiguousarray(values), forms)
            forms /= norms
            metric.append(np.einsum("pkc,pkc->kc", forms, forms))
        return metric

    def best_scores(self, metric: list[np.ndarray]) -> np.ndarray:
        """Score each vertex as the best disk that holds it."""
        scores = np.zeros(self.gain.shape[1] + 1)
        for values, table in zip(metric, self.tables, strict=True):
            holding = np.maximum.accumulate(values[::-1])[::-1]
            np.maximum.at(scores, table.ravel(), holding.ravel())
        return scores[:-1]

    def pooled_scores(self, metric: list[np.ndarray]) -> np.ndarray:
        """Score each vertex as the share of the disks' total weight that holds it.

        A disk weighs ``(1 - metric + misfit) ** (-n_channels / 2)``, its likelihood in
        noise of unknown level, over its squared size: large disks are many, and nearly
        alike. ``misfit`` allows for a patch that is not a disk.
        """
        dimension, n_vertices = self.gain.shape
        around = np.empty(n_vertices)
        for values, table in zip(metric, self.tables, strict=True):
            around[table[0]] = values.max(axis=0)
        best, n_sizes = around.max(), max(map(len, self.tables))
        ceiling = max(best, 1) + _MISFIT * best + 1e-12
        # Nearly all disks weigh under a millionth of the best one, and are skipped.
        heavy = around >= ceiling - (ceiling - best) * 1e6 ** (2 / dimension)
        scores, total = np.zeros(n_vertices + 1), 0.0
        for values, table in zip(metric, self.tables, strict=True):
            kept, sizes = heavy[table[0]], np.arange(1, len(table) + 1)[:, None]
            members = table[:, kept]
            ratios = (ceiling - best) / (ceiling - values[:, kept])
            weights = ratios ** (dimension / 2)
            weights *= (members < n_vertices) / (sizes + n_sizes / 25) ** 2
            holding = np.cumsum(weights[::-1], axis=0)[::-1]
            scores += np.bincount(members.ravel(), holding.ravel(), n_vertices + 1)
            total += weights.sum()
        # The vertices that no such disk holds rank by the best disk around them.
        return scores[:-1] / total + 1e-12 * around


def split_table(table: np.ndarray) -> list[np.ndarray]:
    """Cut a table into blocks of columns of like length, each without spare rows."""
    counts = np.sum(table < table.shape[1], axis=0)
    order = np.argsort(counts, kind="stable")
    return [
        table[: counts[centres[-1]]].take(centres, axis=1)
        for centres in np.array_split(order, len(order) // _BLOCK + 1)
    ]


def disk_norms(
    gain: np.ndarray, tables: list[np.ndarray], apply: Callable = map
) -> list[np.ndarray]:
    """Compute the squared norm of every disk's lead field; ``apply`` is like map."""
    rows = _padded_rows(gain)
    norms = list(apply(lambda table: _energies(rows, table), tables))
    for block in norms:
        block[block == 0] = np.inf  # a silent disk explains nothing
    return norms


def _padded_rows(gain: np.ndarray) -> np.ndarray:
    rows = np.zeros((gain.shape[1] + 1, len(gain)))
    rows[:-1] = gain.T
    return rows


def _energies(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Compute the squared norm of the sum of each disk's rows."""
    result = np.empty((1, *table.shape))
    return _weighted_squares(rows, table, np.ones((1, rows.shape[1])), result)[0]


@njit(cache=True, nogil=True, fastmath=True)
def _weighted_squares(
    rows: np.ndarray, table: np.ndarray, weights: np.ndarray, result: np.ndarray
) -> np.ndarray:
    """Weigh the squares of each disk's sum of rows, a part for each row of weights."""
    n_parts, width = weights.shape
    sums = np.empty(width)
    for part in range(n_parts):
        first, weight = np.uint64(part * width), weights[part]
        for centre in range(table.shape[1]):
            sums[:] = 0
            for size in range(len(table)):
                vertex, total = table[size, centre], 0.0
                for k in range(width):
                    sums[k] += rows[vertex, first + np.uint64(k)]
                    total += weight[k] * sums[k] ** 2
                result[part, size, centre] = total
    return result
