"""Estimating forward-model error from the part of a topography no cortex explains."""

import numpy as np
from scipy import fft

#: Candidate errors, as fractions of the topography's norm.
LEVELS = np.geomspace(0.005, 0.32, 13)
#: Diagonal loadings of the covariance, as multiples of its mean diagonal. There are
#: few, so that spikes can share a whitener and the disk norms cached for it.
LOADINGS = np.array([0, 0.03, 0.1, 0.3, 1, 3, 10, 100])
_STRENGTHS = np.geomspace(0.03, 3, 15)
#: A topography is clear of its noise if it has this multiple of the noise's energy.
_CLEAR = 10.0


def field_noise(whitened: np.ndarray, course: np.ndarray, count: int) -> float:
    """Estimate the noise in ``whitened @ course``, as a variance for each dimension.

    It is measured on the residual of ``count`` principal components, in the time
    course's own frequency band. With few samples the components have absorbed that
    noise, and the first discarded component is the better estimate.
    """
    left, values, right = np.linalg.svd(whitened, full_matrices=False)
    power = values[count:] ** 2 @ fft.dct(right[count:], norm="ortho") ** 2
    variance = power @ fft.dct(course, norm="ortho") ** 2
    if len(course) < len(left) and count < len(values):
        variance = max(variance, values[count] ** 2)
    return max(variance, 1e-6 * values[0] ** 2) / len(left)


def misfit(field: np.ndarray, gram: np.ndarray, noise: np.ndarray) -> float:
    """Estimate a topography's relative error that is independent between sensors.

    The topography is modelled as Gaussian with covariance ``a · gram + noise + b · I``,
    where ``gram`` is the lead field's Gram matrix. Cortex gives smooth topographies, so
    ``b`` shows in the finest spatial patterns. Few sensors cannot resolve those, so the
    result is the largest error compatible with the data. If noise hides the error, it
    is the smallest instead, which leaves the covariance as it is.
    """
    values, axes = np.linalg.eigh(gram)
    kept = values > 1e-10 * values[-1]
    values, axes = values[kept] / values.sum(), axes[:, kept]
    energy = np.sum((field @ axes) ** 2)
    if not energy:
        return float(LEVELS[0])
    # The model's variance along each eigenvector, on a grid of (a, b).
    variances = np.vecdot(axes.T, axes.T @ noise) + energy * (
        _STRENGTHS[:, None, None] * values + LEVELS[:, None] ** 2 / len(values)
    )
    costs = np.sum((field @ axes) ** 2 / variances + np.log(variances), axis=2) / 2
    # Profile out a, and keep the errors within 1 of the maximum log-likelihood.
    possible = LEVELS[costs.min(axis=0) <= costs.min() + 1]
    is_clear = energy > _CLEAR * np.trace(noise)
    return float(possible.max() if is_clear else possible.min())


def nearest_loading(ratio: float) -> float:
    """Round the ratio of forward-model error to noise down to one of `LOADINGS`."""
    return float(LOADINGS[np.less_equal(LOADINGS, ratio)].max())
