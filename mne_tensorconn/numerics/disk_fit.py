"""Several disks fitted at once, by Gibbs sampling from many starts."""

import numpy as np

from .patch_likelihood import Conditional

_SWEEPS = 3
_BLOCK = 128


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
