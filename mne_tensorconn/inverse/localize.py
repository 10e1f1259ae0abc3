"""One entry to every patch method."""

import inspect
from collections.abc import Callable
from typing import Any

import mne

from ..io.channels import Picks
from ..io.checks import Rng, check_option
from ..io.messages import Verbose, listing, with_verbose
from ..io.sensors import SpikeInstance
from .exso import exso_patches
from .joint import joint_patches
from .loreta import cloreta_patches, sloreta_patches
from .patches import Patches
from .scoring import MAX_AREA_CM2, NSources
from .source_model import prepare_model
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
    rng: Rng = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Patches | list[Patches]:
    r"""Find the cortical patches behind a spike, and their extent.

    A patch is a set of vertices with one time course. The paper's methods score every
    vertex, and each patch grows from a peak, along falling scores, to the extent that
    minimises the residual

    .. math:: \|X - D D^+ X\|_F / \|X\|_F,

    for whitened data :math:`X` and the patches' summed lead fields :math:`D`.

    ``"joint"`` instead samples all patches at once from a posterior that allows for a
    wrong head model. Its ``scores`` are probabilities, its labels grow along them to
    the median area, and it warns when its chains disagree.

    Parameters
    ----------
    inst : mne.Evoked | mne.Epochs | mne.io.Raw
        The spike, in EEG, MEG or both. Epochs are localised one by one. The data are
        not demeaned, so high-pass or baseline-correct them first.
    forward : mne.Forward
        A lead field on a surface source space. Dipoles are taken normal to the cortex.
    noise_cov : mne.Covariance | None
        Covariance of the background. With None, it is taken to be white, at MNE's ad
        hoc level for each sensor type.
    method : str
        ``"joint"``, which is the most accurate in simulations, or one of the paper's:
        ``"stwv-da"``, ``"stf-da"``, ``"exso-music"``, ``"sloreta"`` or ``"cloreta"``.
    n_sources : int | "auto"
        Number of sources. By default, the number of principal components of the
        whitened data that stand out from the others. ``"joint"`` compares models
        instead, and may find no source.
    max_area_cm2 : float
        Area of the largest disk, in cm². A patch may be three times as large.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels of the Forward.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    rng : int | numpy.random.Generator | None
        The source of randomness. The default is a fixed seed, so that a call repeats.
    n_jobs : int | None
        Number of joblib workers over Epochs, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.
    **options : dict
        The method's own arguments: see :func:`stwv_da`, :func:`stf_da`,
        :func:`exso_music`, :func:`sloreta` and :func:`cloreta`. ``"joint"`` takes
        ``n_rounds``, 192 by default, the length of its chains.

    Returns
    -------
    patches : Patches | list of Patches
        The patches; a list for Epochs, whose head model is prepared once.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Section 2.6.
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
    model = prepare_model(inst, forward, noise_cov, picks, tmin, tmax, n_jobs)
    return METHODS[method](model, n_sources, max_area_cm2, **options)
