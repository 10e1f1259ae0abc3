"""Linear inverse operators for a whitened gain, without source-by-source matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

#: The Laplacian is singular, so its diagonal is increased by this fraction.
LAPLACIAN_SHIFT = 0.01
#: On an island of n vertices the increase is this over √n, so that the island's prior
#: variance is no larger than elsewhere.
_ISLAND_SHIFT = 0.3
_COLUMNS = 8  # solved at once: few enough to stay in the processor's cache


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

    def resolution(self, lambda2: float, gain: np.ndarray) -> np.ndarray:
        """Compute the diagonal of the resolution matrix."""
        return np.einsum(
            "vk,kv->v", self.leads / (self.values + lambda2), self.fields.T @ gain
        )

    def standardized(
        self, data: np.ndarray, lambda2: float, gain: np.ndarray
    ) -> np.ndarray:
        """Divide each current by its standard deviation under the prior."""
        # sLORETA (Becker et al., 2014, Eq. 15). The factor prior / λ gives MNE's scale.
        resolution = self.resolution(lambda2, gain)
        prior = len(gain) / np.sum(gain**2)
        deviations = np.sqrt(
            np.where(resolution > 0, resolution, np.inf) * prior / lambda2
        )
        return self.apply(data, lambda2) / deviations[:, None]

    def cross_validated(self, data: np.ndarray) -> float:
        """Choose λ by generalised cross-validation."""
        candidates = np.logspace(-4, 2, 61)[:, None]
        # The fraction of each component that remains in the residual. The criterion is
        # the residual energy over the squared sum of these fractions.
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


def smoothest(
    gain: np.ndarray, distances: sparse.csr_array, depth: float
) -> LinearInverse:
    """Prepare the inverse for the penalty ``‖L W c‖²``, ``W = diag(‖g‖ ** depth)``.

    ``L`` is the Laplacian of a surface whose edges have the lengths ``distances``. This
    is cLORETA: Becker et al. (2014), Eqs. 16 and 17.
    """
    norms = np.linalg.norm(gain, axis=0)
    weights = (np.where(norms > 0, norms, norms.max()) / norms.mean())[:, None] ** depth
    symmetric, totals = _surface_laplacian(distances)
    # A surface's supernodes are small: SuperLU's padding of them doubles the time.
    factor = splu(
        symmetric,
        "MMD_AT_PLUS_A",
        0,
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True},
    )
    # Compute (W Lᵀ L W)⁻¹ Gᵀ by two sparse solves, without forming the inverse.
    prior_gain = gain.T / weights
    for first in range(0, len(gain), _COLUMNS):
        block = prior_gain[:, first : first + _COLUMNS]
        block[:] = factor.solve(factor.solve(block) * totals[:, None] ** 2) / weights
    return _inverse(gain, prior_gain)


def _surface_laplacian(
    distances: sparse.csr_array,
) -> tuple[sparse.csc_array, np.ndarray]:
    """Build the shifted Laplacian of Wagner et al. (1996).

    Return a symmetric matrix and a vector; the Laplacian is the matrix with its rows
    divided by the vector. The formula is as in Becker et al. (2014), Section 2.3.3.
    """
    weights = distances.copy()
    weights.data = 1 / weights.data
    degrees, totals = weights.sum(axis=1), distances.sum(axis=1)
    # An isolated vertex has no neighbours, so only its own amplitude is penalised.
    lone = totals == 0
    totals[lone] = 1
    degrees[lone] = (degrees / totals).max()
    # A uniform current on an island is perfectly smooth, and would go almost
    # unpenalised.
    pieces = csgraph.connected_components(distances, directed=False)[1]
    sizes = np.bincount(pieces)[pieces]
    shifts = np.maximum(
        _ISLAND_SHIFT / np.sqrt(sizes) * (sizes < sizes.max() / 2), LAPLACIAN_SHIFT
    )
    shifted = weights - sparse.diags_array((1 + shifts) * degrees)
    return sparse.csc_array(shifted), totals
