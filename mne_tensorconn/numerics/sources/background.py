"""Correcting a noise covariance for reduced rank, few samples and discharges."""

import numpy as np
from scipy import linalg, optimize

#: With this many samples per channel or more, a covariance is not shrunk.
_AMPLE_SAMPLES = 30
#: EEG is autocorrelated, so about this many samples are worth one independent sample.
_SAMPLES_PER_DRAW = 4
#: A covariance is contaminated if its variance along a spike's topography exceeds that
#: of its other main components by this factor.
_MAX_EXCESS = 8.0


def shrinkage_for(n_channels: int, n_samples: float) -> float:
    """Choose the shrinkage towards the diagonal, from the number of samples."""
    weight = _SAMPLES_PER_DRAW * n_channels
    lack = max(1 - n_samples / (_AMPLE_SAMPLES * n_channels), 0)
    return lack * weight / (weight + n_samples)


def shrunk(covariance: np.ndarray, shrinkage: float) -> np.ndarray:
    """Move a covariance towards its own diagonal."""
    return (1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance))


def cleaned_directions(
    covariance: np.ndarray, n_samples: float, data: np.ndarray
) -> np.ndarray:
    """List, as rows, the dimensions that ICA, SSS or interpolation has removed.

    They are the covariance's null space, unless that is due to too few samples. It must
    be found before re-referencing, which leaves it only nearly null. The channels must
    be all EEG or all MEG, on one scale. ``data`` is (n_channels, n_times).
    """
    values, vectors = np.linalg.eigh(covariance)
    null = vectors[:, ~_is_resolved(values)]
    # Trust the null space if the covariance had ample samples, or if the data share it
    # and the rank is lower than the number of samples explains.
    is_long = n_samples >= _AMPLE_SAMPLES * len(values)
    is_shared = np.sum((null.T @ data) ** 2) < 1e-10 * np.sum(data**2)
    if not null.size or not (
        is_long or (is_shared and len(values) - null.shape[1] < n_samples - 1)
    ):
        return np.empty((0, len(values)))
    if _holds_reference(null):  # skip it: the average reference removes it anyway
        null = null @ linalg.null_space(null.sum(axis=0)[None])
    return null.T


def _holds_reference(basis: np.ndarray) -> bool:
    """Tell whether a subspace contains a reference: a vector of one sign."""
    # Look for non-negative weights that sum to 1 and have no part outside the subspace.
    outside = np.eye(len(basis)) - basis @ basis.T
    system = np.vstack([outside, np.ones(len(basis))])
    return bool(optimize.nnls(system, np.eye(len(system))[-1])[1] < 1e-4)


def _is_resolved(values: np.ndarray) -> np.ndarray:
    """Mark the eigenvalues, in ascending order, that exceed rounding error."""
    # Single precision leaves negative eigenvalues as large as the false positive ones.
    return values > max(1e-10 * values[-1], -10 * values[0])


def without_discharges(covariance: np.ndarray, field: np.ndarray) -> np.ndarray | None:
    """Remove a spike's topography from a covariance that it dominates; else None.

    Whitening by such a covariance would suppress the spike. The variance along the
    topography is set to the third largest eigenvalue of the remainder, since a slow
    wave may account for one of the first two.
    """
    unit = field / np.linalg.norm(field)
    others = np.eye(len(unit)) - np.outer(unit, unit)
    rest = others @ covariance @ others
    usual = np.linalg.eigvalsh(rest)[-3]
    # The spike must also exceed two standard deviations along its topography; otherwise
    # that topography belongs to the background.
    if not 0 < _MAX_EXCESS * usual < unit @ covariance @ unit < field @ field / 4:
        return None
    return rest + usual * np.outer(unit, unit)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Whiten on the covariance's own rank; the channels must be on one scale.

    MNE's ``compute_whitener`` takes the rank from projectors, and so misses a reference
    that was applied directly. Nor could it treat the forward-model error as noise.
    """
    values, vectors = np.linalg.eigh(covariance)
    kept = _is_resolved(values)
    return (vectors[:, kept] / np.sqrt(values[kept])).T[::-1]
