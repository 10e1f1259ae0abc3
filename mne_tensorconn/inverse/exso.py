"""ExSo-MUSIC: a scan of disks against the signal subspace."""

from functools import partial

import mne
import numpy as np

from ..containers.details import Details
from ..numerics.sources.cumulants import cumulant_subspace, kurtosis_z
from ..recordings.channels.info import Picks
from ..recordings.sensors import SpikeInstance
from ..support.messages import Verbose, warn, with_verbose
from .choices import MAX_AREA_CM2, Choices, NSources, check_choices
from .disk_search import POOLINGS
from .patches import Patches
from .scoring import Scorer, as_stc, model_disks, threshold_patches
from .source_model import SourceModel, prepare_model

_N_COMPONENTS = 8
_MIN_SAMPLES = 50
_MIN_KURTOSIS_Z = 2.5


@with_verbose
def exso_music(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    n_sources: NSources = "auto",
    max_area_cm2: float = MAX_AREA_CM2,
    pooling: str = "likelihood",
    order: int = 4,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    r"""Localise a spike's patches by 4-ExSo-MUSIC.

    The leading :math:`R (R + 1) / 2` eigenvectors :math:`E` of the whitened data's
    fourth-order cumulant matrix span :math:`R` correlated sources. Every cortical disk,
    of lead field :math:`d`, is scored by

    .. math:: \|E^T (d \otimes d)\|^2 / \|d\|^4,

    and patches grow from the peaks of that map to the extent that minimises the
    residual. There is a warning if the data are too short or too nearly Gaussian for
    cumulants to be estimated.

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
    order : 2 | 4
        The order of the statistics. With 2, :math:`d` is compared with the :math:`R`
        leading principal components, which needs neither many samples nor a
        non-Gaussian signal.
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
    Becker et al. (2014), NeuroImage 96, 143-157, Sections 2.3.4 and 2.6.
    """
    model = prepare_model(inst, forward, noise_cov, picks, tmin, tmax, n_jobs)
    choices = check_choices(model, n_sources, max_area_cm2)
    return as_stc(exso_patches(model, choices, pooling=pooling, order=order))


def exso_patches(
    model: SourceModel,
    choices: Choices,
    *,
    pooling: str = "likelihood",
    order: int = 4,
) -> Patches | list[Patches]:
    """Run ExSo-MUSIC on a prepared model."""
    if order not in (2, 4):
        raise ValueError(f"order must be 2 or 4; got {order!r}.")
    prepare = partial(_scorer, choices.max_area_cm2, pooling, order)
    return threshold_patches(model, choices, prepare, "exso-music")


def _scorer(
    max_area_cm2: float, pooling: str, order: int, model: SourceModel
) -> Scorer:
    disks = model_disks(model, max_area_cm2, pooling)

    def score(data: np.ndarray, count: int) -> tuple[list[np.ndarray], Details]:
        whitened = model.whiten(data)
        whitened /= np.linalg.norm(whitened)
        basis = np.linalg.svd(whitened, full_matrices=False)[0].T
        if order == 2:
            metric = disks.span_match(basis[:count])
        else:
            # Cumulants grow as the fourth power of the dimension, so reduce it first.
            basis = basis[: max(_N_COMPONENTS, count + 2)]
            _check_cumulants(basis[:count] @ whitened)
            subspace = cumulant_subspace(basis @ whitened, count)
            metric = disks.square_match(basis, subspace)
        scores = POOLINGS[pooling](disks, metric)
        return [scores], {"order": order, "pooling": pooling}

    return score


def _check_cumulants(courses: np.ndarray) -> None:
    n_times = courses.shape[1]
    if n_times < 4 or not np.ptp(courses[0]) > 1e-12:
        raise ValueError(
            "Cumulants need data that vary over four samples or more; the span has "
            f"{n_times}. Widen it, or use order=2."
        )
    if n_times < _MIN_SAMPLES:
        doubt = f"{n_times} samples are too short"
    elif kurtosis_z(courses[0]) < _MIN_KURTOSIS_Z:
        doubt = "The data are too near Gaussian"
    else:
        return
    warn(
        f"{doubt} for fourth-order cumulants. Include the background before and "
        "after the spike, or use order=2."
    )
