"""Multivariate autoregressive fits from lagged Gram matrices.

The model is ``x(t) = sum_k coefs[k - 1] @ x(t - k) + c + e(t)``, so coefficients
are [lag, target, source] here, as in Chantal et al. (2021).
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .lagged import LaggedData

#: The default ridge is this many times the coefficients per sample, so it vanishes for
#: long data.
RIDGE_FACTOR = 0.1
#: Just enough to solve rank-deficient data. More would leak an edge into its
#: neighbours, and drown the small innovation of a smooth channel.
LEAST_RIDGE_FACTOR = 1e-5


@dataclass(frozen=True)
class MVARFit:
    """A fit to standardised channels, whose standard deviations were ``scales``."""

    coefs: np.ndarray
    noise_cov: np.ndarray
    scales: np.ndarray
    ridge: float
    n_samples: int
    dof: int  # of the residuals
    n_unknowns: int  # of one equation
    factor: np.ndarray  # lower Cholesky factor of the regularised Gram matrix

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.coefs)

    @property
    def samples_per_unknown(self) -> float:
        """Samples for each coefficient of one channel's equation."""
        return self.n_samples / self.n_unknowns

    def in_data_units(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficients and noise covariance of the original channels."""
        scales = self.scales
        coefs = self.coefs * scales[:, None] / scales
        return coefs, self.noise_cov * np.outer(scales, scales)


def default_ridge(
    n_unknowns: int, n_samples: int, factor: float = RIDGE_FACTOR
) -> float:
    """Choose the ridge: a prior on the norm of a channel's coefficients."""
    return factor * n_unknowns / n_samples


def criterion_curve(
    data: LaggedData, criterion: str, ridge: float, max_order: int
) -> np.ndarray:
    """Evaluate AIC or BIC for orders 1 to ``max_order``, on the same samples.

    The leading blocks of one Cholesky factor are the fits of all lower orders.
    """
    n_channels, n_samples = len(data.scales), data.n_samples(max_order)
    gram = data.gram(max_order)
    # Regularising the targets too keeps the determinant finite on rank-deficient data.
    gram[np.diag_indices_from(gram)] += ridge * n_samples
    explained = _project(gram, n_channels)[1].reshape(-1, n_channels, n_channels)
    residuals = gram[:n_channels, :n_channels] - np.cumsum(
        explained.mT @ explained, axis=0
    )
    n_parameters = n_channels**2 * np.arange(1, max_order + 1) + n_channels
    weight = 2.0 if criterion == "aic" else np.log(n_samples)
    return (
        np.linalg.slogdet(residuals / n_samples)[1] + weight * n_parameters / n_samples
    )


def fit_order(data: LaggedData, order: int, ridge: float | np.ndarray) -> MVARFit:
    """Fit one order by ridge regression; ``ridge`` is a share of the variance.

    It may have a value for each lag. The fit then records the first, does not count the
    lags with a stronger one as unknowns, and is not one whose edges can be tested.
    """
    n_channels, n_samples = len(data.scales), data.n_samples(order)
    ridges = np.repeat(np.broadcast_to(ridge, order), n_channels)
    gram, loading = data.gram(order), ridges * n_samples
    lagged = np.arange(n_channels, len(gram))
    gram[lagged, lagged] += loading
    factor, explained = _project(gram, n_channels)
    weights = linalg.solve_triangular(
        factor, explained, lower=True, trans="T", check_finite=False
    )
    residual = gram[:n_channels, :n_channels] - explained.T @ explained
    # Remove the penalty term, which leaves the plain residual sum of squares.
    residual -= loading * weights.T @ weights
    n_unknowns = int(np.sum(ridges == ridges[0]))
    dof = n_samples - n_unknowns - data.n_constants
    coefs = weights.reshape(order, n_channels, n_channels).mT
    first = float(ridges[0])
    return MVARFit(
        coefs, residual / dof, data.scales, first, n_samples, dof, n_unknowns, factor
    )


def _project(gram: np.ndarray, n_channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Factor the regressors, and express the targets in their orthonormal basis."""
    regressors = gram[n_channels:, n_channels:]
    # Left to itself, the wrapper's copying and clearing add half to the time.
    factor, failed = linalg.lapack.dpotrf(
        regressors.copy().T, lower=True, clean=False, overwrite_a=True
    )
    if failed or np.min(np.diag(factor) ** 2 / np.diag(regressors)) < 1e-11:
        raise np.linalg.LinAlgError("The lagged channels are linearly dependent.")
    targets = gram[n_channels:, :n_channels]
    return factor, linalg.solve_triangular(
        factor, targets, lower=True, check_finite=False
    )
