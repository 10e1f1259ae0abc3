"""Several disks fitted at once, by Gibbs sampling from many starts."""

import numpy as np
from scipy import sparse

from .patch_likelihood import Conditional

#: The disks' areas, as shares of the largest.
_SHARES = (0.12, 0.25, 0.5, 1.0)
#: About this many disks of each area cover a vertex.
_COVER = 24
_SWEEPS = 3
_BLOCK = 128


def disk_grid(table: np.ndarray, areas: np.ndarray) -> sparse.csr_array:
    """Choose disks of a few areas, evenly over the cortex."""
    n_vertices = table.shape[1]
    summed = np.cumsum(np.append(areas, 0)[table], axis=0)
    centres, sizes = [], []
    for share in _SHARES:
        counts = np.sum((summed <= share * summed.max()) & (table < n_vertices), axis=0)
        # The golden ratio thins evenly, whatever pattern the vertices' order has.
        kept = np.arange(n_vertices) * 0.6180339887 % 1 * counts.mean() < _COVER
        centres.append(np.flatnonzero(kept))
        sizes.append(np.maximum(counts[kept], 1))
    return _members(table, np.concatenate(centres), np.concatenate(sizes))


def _members(
    table: np.ndarray, centres: np.ndarray, sizes: np.ndarray
) -> sparse.csr_array:
    """Mark each disk's vertices in a row, with a last column that stays empty."""
    held = np.arange(len(table)) < sizes[:, None]
    return sparse.csr_array(
        (
            np.ones(sizes.sum(), np.float32),
            table.T[centres][held],
            np.append(0, np.cumsum(sizes)),
        ),
        shape=(len(sizes), table.shape[1] + 1),
    )


class DiskFit:
    """Disks (n_disks, m) against fields (n_fields, m), each with its whitener."""

    def __init__(
        self, disks: np.ndarray, fields: np.ndarray, whiteners: np.ndarray
    ) -> None:
        self.disks = disks
        self.fields, self.whiteners = fields, whiteners
        self.norms = np.array(
            [np.vecdot(x := self.disks @ w.T, x) for w in self.whiteners]
        )

    def given(self, others: np.ndarray) -> Conditional:
        """Condition on each model's other fields, (n_models, n_others, m)."""
        return Conditional(self.fields, others[:, None] @ self.whiteners.mT)

    def log_likelihoods(self, given: Conditional) -> np.ndarray:
        """Rate every disk in every model: (n_models, n_disks)."""
        probes = (given.basis @ self.whiteners).transpose(1, 2, 3, 0).copy()
        return np.vstack(
            [
                given.rate(
                    self.disks[k : k + _BLOCK] @ probes,
                    self.norms[:, k : k + _BLOCK, None],
                )
                for k in range(0, len(self.disks), _BLOCK)
            ]
        ).T

    def sample(
        self, count: int, n_models: int, sharpness: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw (n_models, count) disks from the likelihood raised to ``sharpness``."""
        chosen = rng.integers(len(self.disks), size=(n_models, count))
        for patch in list(range(count)) * (_SWEEPS if count > 1 else 1):
            others = self.disks[np.delete(chosen, patch, axis=1)]
            values = self.log_likelihoods(
                self.given(others[: n_models if count > 1 else 1])
            )
            values = np.ascontiguousarray(values)
            totals = np.cumsum(
                np.exp(sharpness * (values - values.max(axis=1, keepdims=True))), axis=1
            )
            draws = rng.random((n_models, 1), np.float32) * totals[:, -1:]
            chosen[:, patch] = np.argmax(totals > draws, axis=1)
        return chosen
