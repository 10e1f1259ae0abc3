"""STF-DA: space-time-frequency analysis and the disk algorithm."""

import mne
from numpy.typing import ArrayLike

from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.messages import Verbose, with_verbose
from .choices import MAX_AREA_CM2, Choices, NSources, check_choices
from .patches import Patches
from .scoring import Scorer, as_stc, disk_algorithm, threshold_patches
from .separation import StfSeparator
from .source_model import SourceModel, prepare_model


@with_verbose
def stf_da(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    n_sources: NSources = "auto",
    max_area_cm2: float = MAX_AREA_CM2,
    pooling: str = "likelihood",
    freqs: ArrayLike | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Localise a spike's patches by STF-DA.

    Real Morlet wavelets give a space-time-frequency tensor, whose CP decomposition
    yields each source's topography :math:`h`. Every cortical disk, of lead field
    :math:`d`, is then scored by

    .. math:: (h^T d)^2 / (\|h\|^2 \|d\|^2)

    after whitening, and each patch takes the extent that minimises the residual.
    Sources with nearly the same waveform, as in propagation, are poorly separated.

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
        Area of the largest disk, in cm².
    pooling : "likelihood" | "best"
        How a vertex is scored: by the likelihood-weighted fraction of the disks that
        contain it or, as in Becker et al. (2014), by the best of those disks.
    freqs : array-like | None
        The wavelets' frequencies in Hz. By default 50 frequencies from 0.5 to 20 Hz,
        which are raised for data shorter than 0.4 s.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        The time window to fit, in seconds on the axis of ``inst.times``. By default it
        is chosen around the spike, as in :func:`localize_patches`.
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
    localize_patches : Also returns labels and scores, and has more options.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Sections 2.2.2, 2.3.1 and 2.6.
    """
    model = prepare_model(inst, forward, noise_cov, picks, tmin, tmax, n_jobs)
    choices = check_choices(model, n_sources, max_area_cm2)
    return as_stc(stf_patches(model, choices, pooling=pooling, freqs=freqs))


def stf_patches(
    model: SourceModel,
    choices: Choices,
    *,
    pooling: str = "likelihood",
    freqs: ArrayLike | None = None,
) -> Patches | list[Patches]:
    """Run STF-DA on a prepared model."""

    def prepare(model: SourceModel) -> Scorer:
        separator = StfSeparator(model.spikes, freqs)
        return disk_algorithm(model, separator, choices.max_area_cm2, pooling)

    return threshold_patches(model, choices, prepare, "stf-da")
