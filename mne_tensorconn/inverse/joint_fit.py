"""The joint fit, as a function that returns a source estimate."""

import mne

from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.checks import Rng
from ..support.messages import Verbose, with_verbose
from .choices import MAX_AREA_CM2, NSources, check_choices
from .joint import N_ROUNDS, joint_patches
from .scoring import as_stc
from .source_model import prepare_model


@with_verbose
def joint_fit(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    n_sources: NSources = "auto",
    max_area_cm2: float = MAX_AREA_CM2,
    n_rounds: int = N_ROUNDS,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Localise all of a spike's patches at once, allowing for forward-model error.

    The spike's principal topographies :math:`Y` are modelled as

    .. math:: Y = \sum_k d(P_k) \, s_k^T + E,

    where :math:`d(P)` is the summed lead field of a patch :math:`P`, and :math:`E`
    holds the background and the errors in the head model and the cortical folding. The
    patches are sampled from their posterior, and each is given its posterior median
    area. This is the recommended method. It is our own, and has not been published.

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
    n_sources : int | "auto"
        Number of sources; by default estimated as in :func:`localize_patches`.
    max_area_cm2 : float
        Limits the size of a patch to three times this area, in cm².
    n_rounds : int
        The length of the sampling chains, 32 or more.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        The time window to fit, in seconds on the axis of ``inst.times``. By default it
        is chosen around the spike, as in :func:`localize_patches`.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is a fixed seed, so results are
        reproducible.
    n_jobs : int | None
        Number of joblib workers over Epochs, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    stc : mne.SourceEstimate | list of mne.SourceEstimate
        Dipole moments in Am, zero outside the patches; a list for Epochs.

    See Also
    --------
    localize_patches : The same with labels, probabilities and intervals.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> head = mtc.make_template_head()
    >>> patch = mtc.simulation.simulate_patch(head.forward, (-0.06, -0.02, 0), rng=0)
    >>> evoked, cov, _ = mtc.simulation.simulate_spike(
    ...     head.info, head.forward, patch, rng=0
    ... )
    >>> stc = mtc.joint_fit(evoked, head.forward, cov)
    >>> bool(stc.lh_data.any()), bool(stc.rh_data.any())
    (True, False)
    """
    model = prepare_model(inst, forward, noise_cov, picks, tmin, tmax, n_jobs)
    choices = check_choices(model, n_sources, max_area_cm2)
    return as_stc(joint_patches(model, choices, n_rounds=n_rounds, rng=rng))
