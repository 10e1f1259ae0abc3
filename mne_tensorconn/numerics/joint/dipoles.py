"""Scans with freely oriented dipoles, to start the joint fit and count sources."""

import numpy as np
from scipy import special

from ..sources.sampling import thinned
from .cortex import Cortex
from .noise import Fields

_MAX_SITES = 1500
_N_SWEEPS = 3
#: A floor on a dipole's relative residual, since a dipole only approximates a patch.
_MISFIT = 0.01


class DipoleScan:
    """Fits dipoles at a subset of vertices to topographies, at a fixed model error."""

    def __init__(self, cortex: Cortex, fields: Fields, error: float) -> None:
        sites = thinned(len(cortex.points), _MAX_SITES)
        self.sites = sites[~cortex.barred[sites]]
        level = np.array([error])
        values, vectors = np.linalg.eigh(fields.covariances(level, level)[0])
        self.whiteners = vectors / np.sqrt(values)[:, None]
        self.targets = (fields.values[:, None] @ self.whiteners)[:, 0]
        self.targets /= np.linalg.norm(self.targets, axis=1, keepdims=True)
        gains = cortex.free[self.sites] @ self.whiteners[:, None]
        # An orthonormal basis of each site's whitened lead field turns a dipole fit
        # into a projection.
        self.spans = np.linalg.qr(gains.mT)[0].mT  # (n_fields, n_sites, 3, m)

    def residuals(self, field: int, others: np.ndarray) -> tuple[np.ndarray, float]:
        """Find each site's relative residual, fitted together with (n, m) ``others``.

        Also give the relative residual of ``others`` alone.
        """
        spans, basis = self.spans[field], np.linalg.qr(others.T)[0]
        rest = self.targets[field] - basis @ (basis.T @ self.targets[field])
        overlaps, products = spans @ basis, spans @ rest
        # The Gram matrix of each site's basis after projecting out the others. The
        # small ridge keeps it invertible at a site that is already among them.
        gram = 1.001 * np.eye(spans.shape[1]) - overlaps @ overlaps.mT
        explained = np.vecdot(
            np.linalg.solve(gram, products[..., None])[..., 0], products
        )
        return np.maximum(rest @ rest - explained, 0), float(rest @ rest)

    def log_likelihoods(self, others: np.ndarray) -> np.ndarray:
        """Give each site's log-likelihood, given dipoles at the sites ``others``."""
        m = self.targets.shape[1]
        left = [
            self.residuals(k, spans[others].reshape(-1, m))[0]
            for k, spans in enumerate(self.spans)
        ]
        # With the noise level unknown, a Gaussian likelihood is a power of the
        # residual.
        return -m / 2 * np.log(np.add(left, _MISFIT)).sum(axis=0)

    def search(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Find locally optimal sites by coordinate ascent from random ones."""
        chosen = rng.integers(len(self.sites), size=count)
        for k in list(range(count)) * (_N_SWEEPS if count > 1 else 1):
            chosen[k] = np.argmax(self.log_likelihoods(np.delete(chosen, k)))
        return chosen

    def scatter(
        self, chosen: np.ndarray, size: int, sharpness: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw (size, count) vertices, each conditional on the other chosen sites.

        ``sharpness`` is the inverse temperature of the likelihood.
        """
        columns = []
        for k in range(len(chosen)):
            values = sharpness * self.log_likelihoods(np.delete(chosen, k))
            columns.append(rng.choice(self.sites, size, p=special.softmax(values)))
        return np.transpose(columns)
