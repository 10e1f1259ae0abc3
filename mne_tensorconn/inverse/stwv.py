"""STWV-DA: space-time-wave-vector analysis and the disk algorithm."""

import mne

from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.messages import Verbose, with_verbose
from .choices import MAX_AREA_CM2, Choices, NSources, check_choices
from .patches import Patches
from .scoring import Scorer, as_stc, disk_algorithm, threshold_patches
from .separation import StwvSeparator
from .source_model import SourceModel, prepare_model


@with_verbose
def stwv_da(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    n_sources: NSources = "auto",
    max_area_cm2: float = MAX_AREA_CM2,
    pooling: str = "likelihood",
    radius: float | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Localise a spike's patches by STWV-DA.

    A local Fourier transform over the sensors gives a space-time-wave-vector tensor,
    whose CP decomposition yields each source's time course, and from them its
    topography :math:`h`. Every cortical disk, of lead field :math:`d`, is then scored
    by

    .. math:: (h^T d)^2 / (\|h\|^2 \|d\|^2)

    after whitening, and each patch takes the extent that minimises the residual. With
    several sensor types, one type is used to separate the sources and all are used to
    localise them.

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
    radius : float | None
        Radius of the spatial window in metres; by default it holds about ten sensors.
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
    Becker et al. (2014), NeuroImage 96, 143-157, Sections 2.2.3, 2.3.1 and 2.6.
    """
    model = prepare_model(inst, forward, noise_cov, picks, tmin, tmax, n_jobs)
    choices = check_choices(model, n_sources, max_area_cm2)
    return as_stc(stwv_patches(model, choices, pooling=pooling, radius=radius))


def stwv_patches(
    model: SourceModel,
    choices: Choices,
    *,
    pooling: str = "likelihood",
    radius: float | None = None,
) -> Patches | list[Patches]:
    """Run STWV-DA on a prepared model."""
    separator = StwvSeparator(model.spikes, radius)

    def prepare(model: SourceModel) -> Scorer:
        return disk_algorithm(model, separator, choices.max_area_cm2, pooling)

    return threshold_patches(model, choices, prepare, "stwv-da")
