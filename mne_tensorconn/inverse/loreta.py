"""sLORETA and cortical LORETA."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import mne
import numpy as np

from ..containers.details import Details
from ..numerics.sources.minimum_norm import LinearInverse, minimum_norm, smoothest
from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.checks import check_memory, check_number, is_auto
from ..support.messages import Verbose, logger, with_verbose
from ..support.workers import one_blas_thread
from .choices import Choices
from .patches import Patches
from .scoring import Scorer, threshold_patches
from .source_model import Share, SourceModel, prepare_model

_DEPTH = 0.4
Snr = float | Literal["auto"]
#: From whitened data and λ to values on the vertices.
_Estimator = Callable[[np.ndarray, float], np.ndarray]


@with_verbose
def sloreta(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    snr: Snr = 3.0,
    shrinkage: Share = "auto",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Compute the standardised minimum-norm estimate, sLORETA.

    For the whitened gain :math:`G` and :math:`Q = G^T (G G^T + \lambda I)^{-1}`, vertex
    :math:`i` has the value :math:`(Q x)_i / \sqrt{(Q G)_{ii}}`. The scale is that of
    MNE's sLORETA with fixed orientations and no depth weighting.

    Parameters
    ----------
    inst : mne.Evoked | mne.Epochs | mne.io.Raw
        The spike, in EEG, MEG or both. Epochs are localised one by one. The data are
        not demeaned, so high-pass or baseline-correct them first.
    forward : mne.Forward
        A forward solution on a surface source space. Dipoles are fixed normal to the
        cortex.
    noise_cov : mne.Covariance | None
        Noise covariance of the background activity. With None, the noise is assumed to
        be white, at MNE's ad hoc level for each sensor type.
    snr : float | "auto"
        The amplitude signal-to-noise ratio: ``lambda2 = 1 / snr ** 2`` as in MNE. With
        ``"auto"`` it is found by generalised cross-validation.
    shrinkage : float | "auto"
        How far to shrink the covariance towards its diagonal, from 0 to 1. By default
        it is 0 with 30 or more samples per channel, and approaches 1 with few.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        The time window in seconds, on the axis of ``inst.times``; by default all the
        data.
    n_jobs : int | None
        Number of joblib workers over Epochs, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    stc : mne.SourceEstimate | list of mne.SourceEstimate
        Signed values without unit; a list for Epochs.

    See Also
    --------
    localize_patches : Patches from this estimate.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Section 2.3.2.
    """
    model = prepare_model(
        inst, forward, noise_cov, picks, tmin, tmax, n_jobs, shrinkage
    )
    return _time_courses(model, *_sloreta(model), snr)


@with_verbose
def cloreta(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    snr: Snr = 3.0,
    depth: float = _DEPTH,
    shrinkage: Share = "auto",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Compute the smoothest estimate on the cortex, cLORETA.

    For the whitened gain :math:`G` and the surface Laplacian :math:`L`, it minimises

    .. math::

        \|x - G c\|^2 + \lambda \|L W c\|^2,
        \quad W_{ii} = \|g_i\|^\mathrm{depth}.

    Parameters
    ----------
    inst : mne.Evoked | mne.Epochs | mne.io.Raw
        The spike, in EEG, MEG or both. Epochs are localised one by one. The data are
        not demeaned, so high-pass or baseline-correct them first.
    forward : mne.Forward
        A forward solution on a surface source space. Dipoles are fixed normal to the
        cortex.
    noise_cov : mne.Covariance | None
        Noise covariance of the background activity. With None, the noise is assumed to
        be white, at MNE's ad hoc level for each sensor type.
    snr : float | "auto"
        The amplitude signal-to-noise ratio: ``lambda2 = 1 / snr ** 2`` as in MNE. With
        ``"auto"`` it is found by generalised cross-validation.
    depth : float
        The exponent of the depth weights. 0 favours superficial sources and 1 deep
        ones. The weight in Becker et al. (2014) corresponds to -1.
    shrinkage : float | "auto"
        How far to shrink the covariance towards its diagonal, from 0 to 1. By default
        it is 0 with 30 or more samples per channel, and approaches 1 with few.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        The time window in seconds, on the axis of ``inst.times``; by default all the
        data.
    n_jobs : int | None
        Number of joblib workers over Epochs, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    stc : mne.SourceEstimate | list of mne.SourceEstimate
        Signed moments in Am; a list for Epochs.

    See Also
    --------
    localize_patches : Patches from this estimate.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Section 2.3.3.
    """
    model = prepare_model(
        inst, forward, noise_cov, picks, tmin, tmax, n_jobs, shrinkage
    )
    return _time_courses(model, *_cloreta(model, depth), snr)


def sloreta_patches(
    model: SourceModel, choices: Choices, *, snr: Snr = 3.0
) -> Patches | list[Patches]:
    """Threshold sLORETA on a prepared model."""

    def prepare(model: SourceModel) -> Scorer:
        return partial(_scores, model, *_sloreta(model), snr, {})

    return threshold_patches(model, choices, prepare, "sloreta")


def cloreta_patches(
    model: SourceModel, choices: Choices, *, snr: Snr = 3.0, depth: float = _DEPTH
) -> Patches | list[Patches]:
    """Threshold cLORETA on a prepared model."""

    def prepare(model: SourceModel) -> Scorer:
        return partial(_scores, model, *_cloreta(model, depth), snr, {"depth": depth})

    return threshold_patches(model, choices, prepare, "cloreta")


def _sloreta(model: SourceModel) -> tuple[LinearInverse, _Estimator]:
    inverse = minimum_norm(model.gain)
    return inverse, partial(inverse.standardized, gain=model.gain)


def _cloreta(model: SourceModel, depth: float) -> tuple[LinearInverse, _Estimator]:
    if not (isinstance(depth, int | float) and -2 <= depth <= 2):
        raise ValueError(f"depth must be an exponent from -2 to 2; got {depth!r}.")
    with one_blas_thread():
        inverse = smoothest(model.gain, model.mesh.adjacency, depth)
    return inverse, inverse.apply


def _lambda2(inverse: LinearInverse, whitened: np.ndarray, snr: Snr) -> float:
    if not is_auto(snr):
        return check_number("snr", snr, other="'auto'") ** -2
    lambda2 = inverse.cross_validated(whitened)
    logger.info("Using snr=%.3g", lambda2**-0.5)
    return lambda2


def _time_courses(
    model: SourceModel, inverse: LinearInverse, estimator: _Estimator, snr: Snr
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    n_spikes, _, n_times = model.spikes.data.shape
    check_memory(
        (n_spikes, model.mesh.n_sources, n_times), "Choose a span with tmin and tmax."
    )

    def estimate(data: np.ndarray) -> mne.SourceEstimate:
        whitened = model.whiten(data)
        return model.to_stc(estimator(whitened, _lambda2(inverse, whitened, snr)))

    return model.spikes.each(estimate)


def _scores(
    model: SourceModel,
    inverse: LinearInverse,
    estimator: _Estimator,
    snr: Snr,
    details: Details,
    data: np.ndarray,
    count: int,
) -> tuple[list[np.ndarray], Details]:
    """Score each vertex by its RMS estimate over the leading principal components."""
    whitened = model.whiten(data)
    lambda2 = _lambda2(inverse, whitened, snr)
    left, values, _ = np.linalg.svd(whitened, full_matrices=False)
    # Principal components pool the signal of all samples, so they need less
    # regularisation. λ is divided by the first one's energy over the noise's, which is
    # taken from the first discarded component.
    noise = max(
        np.append(values, values[0])[count] ** 2, values[0] ** 2 / data.shape[1]
    )
    estimate = estimator((left * values)[:, :count], lambda2 * noise / values[0] ** 2)
    rms = np.linalg.norm(estimate, axis=1) / np.sqrt(data.shape[1])
    return [rms], {**details, "snr": lambda2**-0.5}
