"""How far a field lies from all that a head's cortex could give."""

import numpy as np
from scipy import fft

#: The norm of the error over that of the field.
LEVELS = np.geomspace(0.005, 0.32, 13)
#: The covariance is loaded by one of these few shares of its mean diagonal, so that
#: spikes can share a whitener, and with it the norms of their disks.
LOADINGS = np.array([0, 0.03, 0.1, 0.3, 1, 3, 10, 100])
_STRENGTHS = np.geomspace(0.03, 3, 15)
#: A field with this many times the energy of its noise is clear of it.
_CLEAR = 10.0


def field_noise(whitened: np.ndarray, course: np.ndarray, count: int) -> float:
    """Estimate the noise in ``whitened @ course``, as a variance for each dimension.

    It is measured on what ``count`` components leave, in the course's own band. In few
    samples the course has absorbed that, and the first component left out tells more.
    """
    left, values, right = np.linalg.svd(whitened, full_matrices=False)
    power = values[count:] ** 2 @ fft.dct(right[count:], norm="ortho") ** 2
    variance = power @ fft.dct(course, norm="ortho") ** 2
    if len(course) < len(left) and count < len(values):
        variance = max(variance, values[count] ** 2)
    return max(variance, 1e-6 * values[0] ** 2) / len(left)


def misfit(field: np.ndarray, gram: np.ndarray, noise: np.ndarray) -> float:
    """Bound the share of a field that is error, independent between sensors.

    The field is taken as a draw from ``a · gram + noise + b · I``, where ``gram`` is
    the gain's. Cortex gives smooth fields, so ``b`` shows in the finest patterns. Few
    sensors resolve none, so the result is the largest level that cannot be ruled out.
    But where noise hides the error, it is the smallest: the covariance is then kept.
    """
    values, axes = np.linalg.eigh(gram)
    kept = values > 1e-10 * values[-1]
    values, axes = values[kept] / values.sum(), axes[:, kept]
    energy = np.sum((field @ axes) ** 2)
    if not energy:
        return float(LEVELS[0])
    variances = np.vecdot(axes.T, axes.T @ noise) + energy * (
        _STRENGTHS[:, None, None] * values + LEVELS[:, None] ** 2 / len(values)
    )
    costs = np.sum((field @ axes) ** 2 / variances + np.log(variances), axis=2) / 2
    possible = LEVELS[costs.min(axis=0) <= costs.min() + 1]
    is_clear = energy > _CLEAR * np.trace(noise)
    return float(possible.max() if is_clear else possible.min())


def nearest_loading(ratio: float) -> float:
    """Round the ratio of head error to noise down to one of `LOADINGS`."""
    return float(LOADINGS[np.less_equal(LOADINGS, ratio)].max())
