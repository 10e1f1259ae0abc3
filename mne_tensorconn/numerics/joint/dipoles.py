"""Dipoles of free orientation: where the joint fit starts, and how it counts."""

import numpy as np
from scipy import special

from ..sources.sampling import thinned
from .cortex import Cortex
from .noise import Fields

_MAX_SITES = 1500
_N_SWEEPS = 3
#: The least share of a field that a dipole leaves, since it is no patch.
_MISFIT = 0.01


class DipoleScan:
    """A spread of sites against fields, each whitened at a usual level of error."""

    def __init__(self, cortex: Cortex, fields: Fields, error: float) -> None:
        sites = thinned(len(cortex.points), _MAX_SITES)
        self.sites = sites[~cortex.barred[sites]]
        level = np.array([error])
        values, vectors = np.linalg.eigh(fields.covariances(level, level)[0])
        self.whiteners = vectors / np.sqrt(values)[:, None]
        self.targets = (fields.values[:, None] @ self.whiteners)[:, 0]
        self.targets /= np.linalg.norm(self.targets, axis=1, keepdims=True)
        gains = cortex.free[self.sites] @ self.whiteners[:, None]
        self.spans = np.linalg.qr(gains.mT)[0].mT  # (n_fields, n_sites, 3, m)

    def residuals(self, field: int, others: np.ndarray) -> tuple[np.ndarray, float]:
        """Find the share of a field that each site leaves, beside other (n, m) vectors.

        Also give the share that those leave alone.
        """
        spans, basis = self.spans[field], np.linalg.qr(others.T)[0]
        rest = self.targets[field] - basis @ (basis.T @ self.targets[field])
        overlaps, products = spans @ basis, spans @ rest
        gram = 1.001 * np.eye(spans.shape[1]) - overlaps @ overlaps.mT
        explained = np.vecdot(
            np.linalg.solve(gram, products[..., None])[..., 0], products
        )
        return np.maximum(rest @ rest - explained, 0), float(rest @ rest)

    def log_likelihoods(self, others: np.ndarray) -> np.ndarray:
        """Rate every site beside some others, in noise of unknown level."""
        m = self.targets.shape[1]
        left = [
            self.residuals(k, spans[others].reshape(-1, m))[0]
            for k, spans in enumerate(self.spans)
        ]
        return -m / 2 * np.log(np.add(left, _MISFIT)).sum(axis=0)

    def search(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Find a local best set of sites, from a random one."""
        chosen = rng.integers(len(self.sites), size=count)
        for k in list(range(count)) * (_N_SWEEPS if count > 1 else 1):
            chosen[k] = np.argmax(self.log_likelihoods(np.delete(chosen, k)))
        return chosen

    def scatter(
        self, chosen: np.ndarray, size: int, sharpness: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw (size, count) vertices, each given that the others stay as chosen."""
        columns = []
        for k in range(len(chosen)):
            values = sharpness * self.log_likelihoods(np.delete(chosen, k))
            columns.append(rng.choice(self.sites, size, p=special.softmax(values)))
        return np.transpose(columns)
