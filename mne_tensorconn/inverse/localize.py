"""The common entry point of all patch methods."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..anatomy.atlas import SubjectsDir
from ..numerics.sources.alignment import unit
from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.checks import Rng, check_option, check_span, check_type
from ..support.messages import Verbose, listing, with_verbose
from .choices import MAX_AREA_CM2, MAX_DENSITY, NSources, Span, check_choices
from .exso import exso_patches
from .joint import joint_patches
from .loreta import cloreta_patches, sloreta_patches
from .patches import Patches
from .source_model import Share, Spikes, prepare_model
from .stf import stf_patches
from .stwv import stwv_patches

METHODS: dict[str, Callable[..., Patches | list[Patches]]] = {
    "stwv-da": stwv_patches,
    "stf-da": stf_patches,
    "exso-music": exso_patches,
    "sloreta": sloreta_patches,
    "cloreta": cloreta_patches,
    "joint": joint_patches,
}
_MIN_LIKENESS = 0.7  # cosine with the spikes' mean, loose enough to allow filtering


@with_verbose
def localize_patches(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    method: str,
    n_sources: NSources = "auto",
    max_area_cm2: float = MAX_AREA_CM2,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    span: Span = "auto",
    shrinkage: Share = "auto",
    head_error: Share = "auto",
    max_density: float | None = MAX_DENSITY,
    avoid_medial_wall: bool = True,
    single_spikes: mne.BaseEpochs | None = None,
    subjects_dir: SubjectsDir = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Patches | list[Patches]:
    r"""Estimate the location and extent of the cortical patches that generate a spike.

    A patch is a set of vertices that share one time course. The methods of Becker et
    al. (2014) give every vertex a score. Each patch then grows from a peak, in order of
    falling score, to the extent that minimises the residual

    .. math:: \|X - D D^+ X\|_F / \|X\|_F,

    for whitened data :math:`X` and the patches' summed lead fields :math:`D`.

    ``"joint"`` instead samples all patches at once from a posterior that allows for
    errors in the forward model and in the cortical folding. Its ``scores`` are
    posterior probabilities, and its labels grow in order of falling probability to the
    posterior median area.

    Each source gets a verdict in :meth:`Patches.to_data_frame`, and a warning unless it
    is reliable. A source is in doubt if it is weak or poorly fitted, if it resembles an
    eye, muscle or single-sensor artefact, if the sampling chains or a plain sLORETA
    disagree on its location, or if there are under 32 channels.

    By default every method is adapted to real recordings. For the methods as they were
    published, pass ``span=None, shrinkage=0, head_error=0, max_density=None,
    avoid_medial_wall=False``.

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
        be white, at MNE's ad hoc level for each sensor type. A covariance from
        :func:`average_spikes` also implies that the spike is at time 0: give ``span``
        to fit another time.
    method : str
        ``"joint"``, the most accurate in simulations, or a method from Becker et al.
        (2014): ``"stwv-da"``, ``"stf-da"``, ``"exso-music"``, ``"sloreta"`` or
        ``"cloreta"``.
    n_sources : int | "auto"
        Number of sources. By default, the number of principal components that stand out
        from the background, rise during the spike, and exceed the forward-model error.
        ``"joint"`` also uses Bayes factors, and may find no source.
    max_area_cm2 : float
        Area of the largest disk, in cm². A patch may be three times as large.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        Crop the data to these times, in seconds on the axis of ``inst.times``. If
        either is given, all the cropped data are fitted, unless ``span`` is given too.
    span : tuple of float | "auto" | None
        The time window to fit, in seconds; the result still covers all times. None fits
        all the data. By default, if the data hold other activity such as a slow wave,
        one source is fitted from half amplitude to the spike's peak, and several
        sources from half amplitude before the peak to half amplitude after it. A
        sustained rhythm is fitted whole. If the data include time 0, the spike is
        sought there first.
    shrinkage : float | "auto"
        How far to shrink the covariance towards its diagonal, from 0 to 1. By default
        it is 0 with 30 or more samples per channel, and approaches 1 with few. The
        default also removes the spike's own topography from a covariance that is
        contaminated by discharges.
    head_error : float | "auto"
        The forward-model error that is independent between sensors, as a fraction of
        the topography's norm. It is added to the noise covariance, and limits the
        number of sources. By default it is estimated from the topography. ``"joint"``
        uses it as a starting value, and then fits its own.
    max_density : float | None
        The largest current density, in nAm per mm². A patch is made large enough to
        stay under it; ``"joint"`` treats it as the upper end of a prior. With None, the
        data's amplitude does not constrain the area. The same applies, with a warning,
        if the amplitude is physiologically impossible.
    avoid_medial_wall : bool
        Whether to keep patches off the surface that covers the thalamus and corpus
        callosum, unless it fits clearly better than any cortex. This needs an atlas.
        With no ``noise_cov``, a single patch is also kept out of deep cortex, unless
        sLORETA peaks there.
    single_spikes : mne.Epochs | None
        The spikes whose average is ``inst``. If they are given, a source is also in
        doubt when its topography differs between the odd and the even spikes.
    subjects_dir : path-like | None
        A FreeSurfer folder with the subject's ``aparc``; by default MNE's
        ``SUBJECTS_DIR``. The template and fsaverage need none.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is a fixed seed, so results are
        reproducible.
    n_jobs : int | None
        Number of joblib workers over Epochs, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.
    **options : dict
        The method's own arguments: see :func:`joint_fit`, :func:`stwv_da`,
        :func:`stf_da`, :func:`exso_music`, :func:`sloreta` and :func:`cloreta`.

    Returns
    -------
    patches : Patches | list of Patches
        The patches; a list for Epochs, whose head model is prepared once.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Section 2.6.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> head = mtc.make_template_head()
    >>> patch = mtc.simulation.simulate_patch(head.forward, (-0.06, -0.02, 0), rng=0)
    >>> evoked, cov, _ = mtc.simulation.simulate_spike(
    ...     head.info, head.forward, patch, rng=0
    ... )
    >>> patches = mtc.localize_patches(evoked, head.forward, cov, method="joint")
    >>> patches.to_data_frame().loc[0, ["hemisphere", "lobe"]].tolist()
    ['left', 'temporal']
    """
    check_option("method", method, METHODS)
    accepted = inspect.getfullargspec(METHODS[method]).kwonlyargs
    if unknown := sorted(set(options) - set(accepted)):
        raise TypeError(
            f"method={method!r} has no option {listing(unknown)}. It takes "
            f"{listing(accepted)}."
        )
    if "rng" in accepted:
        options["rng"] = rng
    model = prepare_model(
        inst, forward, noise_cov, picks, tmin, tmax, n_jobs, shrinkage
    )
    choices = check_choices(
        model,
        n_sources,
        max_area_cm2,
        span=span,
        head_error=head_error,
        max_density=max_density,
        avoid_medial_wall=avoid_medial_wall,
        subjects_dir=subjects_dir,
    )
    halves = _halves(single_spikes, inst, model.spikes, tmin, tmax)
    return METHODS[method](model, replace(choices, halves=halves), **options)


def _halves(
    singles: mne.BaseEpochs | None,
    inst: SpikeInstance,
    spikes: Spikes,
    tmin: float | None,
    tmax: float | None,
) -> np.ndarray | None:
    """Average the odd and the even spikes, on the channels and times of the fit."""
    check_type("single_spikes", singles, mne.BaseEpochs | None, "an mne.Epochs or None")
    if singles is None:
        return None
    names = spikes.info.ch_names
    if not (
        isinstance(inst, mne.Evoked)
        and set(names) <= set(singles.ch_names)
        and len(singles.times) == len(inst.times)
        and np.allclose(singles.times, inst.times, 0, spikes.tstep / 2)
    ):
        raise ValueError(
            "single_spikes must have the channels and the times of inst, which is "
            "their average. Crop both alike, or choose the span with tmin and tmax."
        )
    span = check_span(inst.tmin, len(inst.times), inst.info["sfreq"], tmin, tmax)
    data = singles.get_data(names)[..., span]
    if len(data) < 2:
        return None
    means = spikes.sensors @ np.array([data.mean(axis=0), spikes.data[0]])
    means = (means - means.mean(axis=2, keepdims=True)).reshape(2, -1)
    if data.shape[2] > 1 and np.vecdot(*unit(means)) < _MIN_LIKENESS:
        raise ValueError(
            "inst is not the average of single_spikes. Pass the spikes that were "
            "averaged, from that focus only."
        )
    return spikes.projector @ np.array([data[k::2].mean(axis=0) for k in (0, 1)])
