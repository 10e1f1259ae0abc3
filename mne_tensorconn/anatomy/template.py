"""A template head that is built offline from files that MNE and nilearn install."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import platformdirs
from scipy.spatial import KDTree

from ..io.channels import channel_positions, unplaced
from ..io.checks import check_option, check_type
from ..io.files import atomic_path
from ..io.messages import Verbose, listing, logger, with_verbose
from .surfaces import FSAVERAGE, SUBJECT, write_subject


@dataclass(frozen=True, repr=False)
class TemplateHead:
    """EEG electrodes on the fsaverage head, from :func:`make_template_head`.

    Attributes
    ----------
    info : mne.Info
        The electrodes, on the scalp.
    forward : mne.Forward
        The lead field, with dipoles normal to the white surface.
    subject : str
        The subject's name in ``subjects_dir``.
    subjects_dir : pathlib.Path
        A FreeSurfer folder for MNE's plotting and morphing.
    """

    info: mne.Info
    forward: mne.Forward
    subject: str
    subjects_dir: Path

    def __repr__(self) -> str:
        """Summarise the head."""
        return (
            f"<TemplateHead | {self.info['nchan']} electrodes, "
            f"{self.forward['nsource']} vertices>"
        )


@with_verbose
def make_template_head(
    montage: str | mne.channels.DigMontage | mne.Info = "fsaverage_1010",
    *,
    spacing: str = "ico4",
    conductivity: tuple[float, float, float] = (0.3, 0.006, 0.3),
    cache_dir: str | Path | None = None,
    verbose: Verbose = None,
) -> TemplateHead:
    """Build an EEG head model on the fsaverage template, with no download.

    The cortex is fsaverage5. The three-layer boundary element model has 642
    vertices a layer. Electrodes are aligned by their fiducials and moved to the
    nearest point of the scalp. The result is cached on disk.

    Parameters
    ----------
    montage : str | mne.channels.DigMontage | mne.Info
        The name of one of MNE's standard montages, a montage, or an Info whose EEG
        channels have positions.
    spacing : str
        ``"ico3"``, ``"ico4"`` or ``"ico5"``: 1,284, 5,124 or 20,484 vertices.
    conductivity : tuple of float
        Conductivities of brain, skull and scalp in S/m.
    cache_dir : path-like | None
        Where to keep the head. By default ``MNE_TENSORCONN_CACHE`` if that
        environment variable is set, and otherwise the user's cache folder.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    head : TemplateHead
        The electrodes, the Forward and a ``subjects_dir``.
    """
    check_option("spacing", spacing, ("ico3", "ico4", "ico5"))
    if np.shape(conductivity) != (3,) or not np.all(np.greater(conductivity, 0)):
        raise ValueError(
            "conductivity must hold three positive values, for brain, skull and scalp; "
            f"got {conductivity!r}."
        )
    subjects_dir = _cache_folder(cache_dir)
    if not (subjects_dir / SUBJECT).is_dir():
        with atomic_path(subjects_dir / SUBJECT) as folder:
            write_subject(folder)
    info = _electrodes(montage, subjects_dir)
    layers = tuple(float(value) for value in conductivity)
    path = subjects_dir / SUBJECT / "bem" / f"{_key(info, spacing, layers)}-fwd.fif"
    if not path.exists():
        logger.info("Computing the template's lead field, which is then cached")
        with atomic_path(path) as temporary, mne.use_log_level("error"):
            _compute_forward(info, spacing, layers, subjects_dir).save(temporary)
    forward = mne.read_forward_solution(path, verbose="error")
    forward = mne.convert_forward_solution(
        forward, surf_ori=True, force_fixed=True, copy=False, verbose="error"
    )
    return TemplateHead(info, forward, SUBJECT, subjects_dir)


def _cache_folder(cache_dir: str | Path | None) -> Path:
    root = cache_dir or os.environ.get("MNE_TENSORCONN_CACHE")
    folder = Path(root or platformdirs.user_cache_dir("mne-tensorconn")).expanduser()
    folder = folder.resolve() / "subjects-v1"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _key(info: mne.Info, spacing: str, conductivity: tuple[float, ...]) -> str:
    microns = np.rint(channel_positions(info, info.ch_names) * 1e6).astype(int).tolist()
    text = repr((info.ch_names, microns, conductivity))
    return f"{spacing}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _eeg_info(montage: str | mne.channels.DigMontage | mne.Info) -> mne.Info:
    check_type(
        "montage",
        montage,
        str | mne.channels.DigMontage | mne.Info,
        "a montage's name, a DigMontage or an Info",
    )
    if isinstance(montage, mne.Info):
        picks = mne.pick_types(montage, eeg=True, exclude=())
        if not len(picks):
            raise ValueError(
                "montage has no EEG channels. The template is for scalp EEG."
            )
        return mne.pick_info(montage, picks)
    if isinstance(montage, str):
        montage = mne.channels.make_standard_montage(montage)
    return mne.create_info(montage.ch_names, 256.0, "eeg").set_montage(montage)


def _electrodes(
    montage: str | mne.channels.DigMontage | mne.Info, subjects_dir: Path
) -> mne.Info:
    """Put the electrodes on the template's scalp, in its head frame."""
    source = _eeg_info(montage)
    names = source.ch_names
    positions = channel_positions(source, names)
    if missing := unplaced(names, positions):
        raise ValueError(
            f"montage has no position for {listing(missing)}. Call set_montage, or "
            "drop these channels."
        )
    to_mri = mne.read_trans(FSAVERAGE / "fsaverage-trans.fif", verbose="error")
    to_head = mne.transforms.invert_transform(to_mri)
    scalp, triangles = mne.read_surface(
        subjects_dir / SUBJECT / "bem" / "outer_skin.surf"
    )
    scalp = mne.transforms.apply_trans(to_head, scalp / 1000)
    fiducials, _ = mne.io.read_fiducials(
        FSAVERAGE / "fsaverage-fiducials.fif", verbose="error"
    )
    lpa, nasion, rpa = mne.transforms.apply_trans(to_head, [f["r"] for f in fiducials])
    placed = mne.channels.make_dig_montage(
        dict(zip(names, _nearest_on(scalp[triangles], positions), strict=True)),
        nasion=nasion,
        lpa=lpa,
        rpa=rpa,
        coord_frame="head",
    )
    return mne.create_info(names, source["sfreq"], "eeg").set_montage(placed)


def _nearest_on(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Move points to a surface, sampled about every millimetre."""
    grid = np.array([(a, b, 12 - a - b) for a in range(13) for b in range(13 - a)]) / 12
    samples = (grid @ corners).reshape(-1, 3)
    return samples[KDTree(samples).query(points)[1]]


def _compute_forward(
    info: mne.Info, spacing: str, conductivity: tuple[float, ...], subjects_dir: Path
) -> mne.Forward:
    model = mne.make_bem_model(SUBJECT, None, conductivity, subjects_dir)
    src = mne.setup_source_space(
        SUBJECT, spacing, subjects_dir=subjects_dir, add_dist=False
    )
    trans = FSAVERAGE / "fsaverage-trans.fif"
    return mne.make_forward_solution(
        info, trans, src, mne.make_bem_solution(model), meg=False
    )
