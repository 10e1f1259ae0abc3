"""Scores of estimated patches against the truth."""

from collections.abc import Sequence
from typing import TypeAlias

import mne
import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from ..anatomy.mesh import read_mesh
from ..support.checks import check_type, check_vertices

Scores: TypeAlias = mne.SourceEstimate | Sequence[mne.SourceEstimate]


def patch_fractions(
    truth: mne.SourceEstimate, estimate: mne.SourceEstimate
) -> tuple[float, float]:
    """Compute the true and false positive fractions of an estimate's active vertices.

    Parameters
    ----------
    truth, estimate : mne.SourceEstimate
        Estimates on the same vertices, zero outside their patches.

    Returns
    -------
    tpf : float
        The fraction of the truly active vertices that the estimate includes.
    fpf : float
        The fraction of the inactive vertices that the estimate includes.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Eqs. 20 and 21. Unlike Eq. 20 as
    printed, the TPF here is divided by the size of the true patch.
    """
    active, found = _active(truth, [estimate]), estimate.data.any(axis=1)
    return float(found[active].mean()), float(found[~active].mean())


def patch_roc(
    truth: mne.SourceEstimate, scores: Scores
) -> tuple[np.ndarray, np.ndarray]:
    """Trace the ROC curve of vertex scores.

    With one map per source, each threshold takes the same number of top-ranked vertices
    from every map.

    Parameters
    ----------
    truth : mne.SourceEstimate
        Zero outside the true patches.
    scores : mne.SourceEstimate | list of mne.SourceEstimate
        Larger where a source is more likely, as in ``Patches.scores``. For a map with
        several time points, each vertex's largest magnitude is used.

    Returns
    -------
    fpf, tpf : ndarray, shape (n_thresholds,)
        The false and true positive fractions, both rising from 0 to 1. The TPF at an
        FPF of 0.2% is ``numpy.interp(0.002, fpf, tpf)``.
    """
    maps = [scores] if isinstance(scores, mne.SourceEstimate) else list(scores)
    active = _active(truth, maps)
    values = [
        m.data[:, 0] if m.data.shape[1] == 1 else np.abs(m.data).max(axis=1)
        for m in maps
    ] or [np.zeros(len(active))]
    ranks = stats.rankdata(np.negative(values), "max", axis=1).min(axis=0)
    levels = np.unique(ranks, return_inverse=True)[1] + 1
    fpf, tpf = (
        np.cumsum(np.bincount(levels, side)) / side.sum() for side in (~active, active)
    )
    return fpf, tpf


def localization_error(
    truth: mne.SourceEstimate, estimate: mne.SourceEstimate, forward: mne.Forward
) -> float:
    """Compute the mean distance between the true and the estimated patches.

    The distance from each true vertex to the nearest estimated one is averaged, and so
    is the distance from each estimated vertex to the nearest true one.

    Parameters
    ----------
    truth, estimate : mne.SourceEstimate
        Estimates on the Forward's vertices, zero outside their patches.
    forward : mne.Forward
        The Forward.

    Returns
    -------
    error : float
        The mean of the two mean distances, in metres; infinite if nothing was found.
    """
    mesh = read_mesh(forward)
    active = _active(truth, [estimate, mesh.to_stc(np.zeros(mesh.n_sources), 0, 1)])
    points = mesh.points[: mesh.n_sources]
    distances = cdist(points[active], points[estimate.data.any(axis=1)])
    if not distances.size:
        return np.inf
    return float(distances.min(axis=0).mean() + distances.min(axis=1).mean()) / 2


def _active(
    truth: mne.SourceEstimate, others: Sequence[mne.SourceEstimate]
) -> np.ndarray:
    """Check that the estimates share their vertices, and mark the truly active ones."""
    check_type("truth", truth, mne.SourceEstimate, "an mne.SourceEstimate")
    for stc in others:
        check_vertices(stc, truth.vertices, "Morph it to those of truth.")
    active = truth.data.any(axis=1)
    if active.all() or not active.any():
        raise ValueError(
            "truth must be non-zero on the true patches, and zero elsewhere."
        )
    return active
