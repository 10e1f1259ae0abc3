"""Mending a background's covariance: its rank, its shortness, and discharges in it."""

import numpy as np
from scipy import linalg, optimize

#: From this many samples a channel, a covariance is taken as it is.
_AMPLE_SAMPLES = 30
#: EEG is smooth, so about this many samples are worth one that is independent.
_SAMPLES_PER_DRAW = 4
#: A background may hold this much more of a spike's field than of other patterns.
_MAX_EXCESS = 8.0


def shrinkage_for(n_channels: int, n_samples: float) -> float:
    """Weigh the diagonal against a covariance that was estimated from few samples."""
    weight = _SAMPLES_PER_DRAW * n_channels
    lack = max(1 - n_samples / (_AMPLE_SAMPLES * n_channels), 0)
    return lack * weight / (weight + n_samples)


def shrunk(covariance: np.ndarray, shrinkage: float) -> np.ndarray:
    """Move a covariance towards its own diagonal."""
    return (1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance))


def cleaned_directions(
    covariance: np.ndarray, n_samples: float, data: np.ndarray
) -> np.ndarray:
    """List, as rows, the directions that ICA, SSS or interpolation has emptied.

    They are the covariance's null space, unless it is null for want of samples. It
    must be found before any change of reference, which leaves it only nearly null.
    Channels are all EEG or all MEG, on one scale, and
    ``data`` is (n_channels, n_times).
    """
    values, vectors = np.linalg.eigh(covariance)
    null = vectors[:, ~_is_resolved(values)]
    is_long = n_samples >= _AMPLE_SAMPLES * len(values)
    is_shared = np.sum((null.T @ data) ** 2) < 1e-10 * np.sum(data**2)
    if not null.size or not (
        is_long or (is_shared and len(values) - null.shape[1] < n_samples - 1)
    ):
        return np.empty((0, len(values)))
    if _holds_reference(null):  # which is no loss: the common mode goes in any case
        null = null @ linalg.null_space(null.sum(axis=0)[None])
    return null.T


def _holds_reference(basis: np.ndarray) -> bool:
    """Tell whether a span holds a mean of some channels: weights of one sign."""
    outside = np.eye(len(basis)) - basis @ basis.T
    system = np.vstack([outside, np.ones(len(basis))])
    return bool(optimize.nnls(system, np.eye(len(system))[-1])[1] < 1e-4)


def _is_resolved(values: np.ndarray) -> np.ndarray:
    """Tell which of a covariance's rising eigenvalues are more than rounding."""
    # Single precision leaves negative eigenvalues as large as the false positive ones.
    return values > max(1e-10 * values[-1], -10 * values[0])


def without_discharges(covariance: np.ndarray, field: np.ndarray) -> np.ndarray | None:
    """Take a spike's own field out of a covariance that is ruled by it; else None.

    Whitening by such a covariance would remove the spike. Along the field, the variance
    becomes that of the third pattern: a slow wave may hold one of the first two.
    """
    unit = field / np.linalg.norm(field)
    others = np.eye(len(unit)) - np.outer(unit, unit)
    rest = others @ covariance @ others
    usual = np.linalg.eigvalsh(rest)[-3]
    # A field that is no higher in the spike than usual is the background's own.
    if not 0 < _MAX_EXCESS * usual < unit @ covariance @ unit < field @ field / 4:
        return None
    return rest + usual * np.outer(unit, unit)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Whiten on the covariance's own rank; the channels must be on one scale.

    MNE's ``compute_whitener`` takes the rank from projectors, and so misses a reference
    that was applied directly. It also could not take the head's error as noise.
    """
    values, vectors = np.linalg.eigh(covariance)
    kept = _is_resolved(values)
    return (vectors[:, kept] / np.sqrt(values[kept])).T[::-1]
