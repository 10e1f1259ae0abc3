"""Linear inverse operators for a whitened gain, without source-by-source matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

#: The Laplacian is singular. Its diagonal grows by this share.
LAPLACIAN_SHIFT = 0.01


@dataclass(frozen=True)
class LinearInverse:
    """The estimate ``leads @ diag(1 / (values + λ)) @ fields.T @ data``.

    ``fields`` and ``values`` decompose ``G R Gᵀ`` and ``leads`` is ``R Gᵀ fields``, for
    a source covariance ``R`` that is scaled, as in MNE, to make ``values`` average one.
    """

    leads: np.ndarray
    values: np.ndarray
    fields: np.ndarray

    def apply(self, data: np.ndarray, lambda2: float) -> np.ndarray:
        """Estimate the currents."""
        return self.leads @ (self.fields.T @ data / (self.values + lambda2)[:, None])

    def standardized(
        self, data: np.ndarray, lambda2: float, gain: np.ndarray
    ) -> np.ndarray:
        """Divide each current by its standard deviation under the prior."""
        resolution = np.einsum(
            "vk,kv->v", self.leads / (self.values + lambda2), self.fields.T @ gain
        )
        prior = len(gain) / np.sum(gain**2)
        deviations = np.sqrt(
            np.where(resolution > 0, resolution, np.inf) * prior / lambda2
        )
        return self.apply(data, lambda2) / deviations[:, None]

    def cross_validated(self, data: np.ndarray) -> float:
        """Choose λ by generalised cross-validation."""
        candidates = np.logspace(-4, 2, 61)[:, None]
        left = candidates / (self.values + candidates)
        energy = np.sum((self.fields.T @ data) ** 2, axis=1)
        return float(candidates[np.argmin(left**2 @ energy / left.sum(axis=1) ** 2), 0])


def _inverse(gain: np.ndarray, prior_gain: np.ndarray) -> LinearInverse:
    values, fields = np.linalg.eigh(gain @ prior_gain)
    scale = values.mean()
    return LinearInverse(
        prior_gain @ (fields / scale), np.maximum(values / scale, 0), fields
    )


def minimum_norm(gain: np.ndarray) -> LinearInverse:
    """Prepare the inverse that penalises ``‖c‖²``."""
    return _inverse(gain, gain.T)


def surface_laplacian(distances: sparse.csr_array) -> sparse.csr_array:
    """Build the shifted Laplacian of Wagner et al. (1996) from edge lengths."""
    weights = distances.copy()
    weights.data = 1 / weights.data
    totals = distances.sum(axis=1)
    weights = sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights
    degrees = weights.sum(axis=1)
    # A lone vertex has only its own size to pay for.
    degrees[totals == 0] = degrees.max()
    return sparse.csr_array(
        weights - sparse.diags_array((1 + LAPLACIAN_SHIFT) * degrees)
    )


def smoothest(
    gain: np.ndarray, laplacian: sparse.csr_array, depth: float
) -> LinearInverse:
    """Prepare the inverse for the penalty ``‖L W c‖²``, ``W = diag(‖g‖ ** depth)``."""
    norms = np.linalg.norm(gain, axis=0)
    weights = (np.where(norms > 0, norms, norms.max()) / norms.mean())[:, None] ** depth
    # A surface's supernodes are small: SuperLU's padding of them doubles the time.
    factor = splu(
        sparse.csc_array(laplacian),
        "MMD_AT_PLUS_A",
        0,
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True},
    )
    return _inverse(gain, factor.solve(factor.solve(gain.T / weights, "T")) / weights)
