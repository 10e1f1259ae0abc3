"""A template head that is built offline from files that MNE and nilearn install."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from ..io.files import atomic_path
from ..recordings.channels.positions import channel_positions
from ..support.caches import user_cache
from ..support.checks import check_option
from ..support.messages import Verbose, logger, with_verbose
from .lead_field import Job, write_forward
from .placement import Montage, place_sensors
from .surfaces import SUBJECT, write_subject


@dataclass(frozen=True, repr=False)
class TemplateHead:
    """Sensors on the fsaverage head, from :func:`make_template_head`.

    Attributes
    ----------
    info : mne.Info
        The sensors, with the electrodes on the scalp.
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
            f"<TemplateHead | {self.info['nchan']} sensors, "
            f"{self.forward['nsource']} vertices>"
        )


@with_verbose
def make_template_head(
    montage: Montage = "fsaverage_1010",
    *,
    spacing: str = "ico4",
    conductivity: tuple[float, float, float] = (0.3, 0.006, 0.3),
    cache_dir: str | Path | None = None,
    verbose: Verbose = None,
) -> TemplateHead:
    """Build a head model for EEG or MEG on the fsaverage template, with no download.

    The cortex is fsaverage5. The boundary element model has 642 vertices a layer, and
    three layers, or one for MEG alone. Sensors are aligned by the fiducials, and
    electrodes are moved to the nearest point of the scalp. The head is not scaled, so
    it suits adults. The result is cached on disk.

    Parameters
    ----------
    montage : str | mne.channels.DigMontage | mne.Info
        The name of one of MNE's standard montages, a montage, or an Info with the
        positions of its EEG or MEG channels. Keep CTF's reference sensors in it: the
        Forward is made for its grade of compensation.
    spacing : str
        ``"ico3"``, ``"ico4"`` or ``"ico5"``: 1,284, 5,124 or 20,484 vertices.
    conductivity : tuple of float
        Conductivities of brain, skull and scalp in S/m.
    cache_dir : path-like | None
        Where to keep the head. By default ``MNE_TENSORCONN_CACHE`` if that
        environment variable is set, and otherwise the user's cache folder, or a
        temporary one if that cannot be written.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    head : TemplateHead
        The sensors, the Forward and a ``subjects_dir``.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> mtc.make_template_head()
    <TemplateHead | 70 sensors, 5124 vertices>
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
    info = place_sensors(montage, subjects_dir)
    layers = tuple(float(value) for value in conductivity)
    path = subjects_dir / SUBJECT / "bem" / f"{_key(info, spacing, layers)}-fwd.fif"
    if not path.exists():
        logger.info("Computing the template's lead field, which is then cached")
        with atomic_path(path) as temporary:
            write_forward(Job(info, subjects_dir / SUBJECT, spacing, layers, temporary))
    forward = mne.read_forward_solution(path, verbose="error")
    forward = mne.convert_forward_solution(
        forward, surf_ori=True, force_fixed=True, copy=False, verbose="error"
    )
    return TemplateHead(info, forward, SUBJECT, subjects_dir)


def template_forward(info: mne.Info) -> mne.Forward:
    """Make the template's Forward for a recording's good sensors."""
    if np.isnan(channel_positions(info, info.ch_names)).all():
        raise ValueError(
            "The electrodes have no positions. Give `electrodes` a table or the name "
            "of the net, such as GSN-HydroCel-128; or give `forward`."
        )
    good = mne.pick_channels(info.ch_names, [], info["bads"], ordered=False)
    references = mne.pick_types(info, ref_meg=True, exclude=())
    sensors = mne.pick_info(info, np.union1d(good, references).astype(int))
    return make_template_head(sensors).forward


def _cache_folder(cache_dir: str | Path | None) -> Path:
    root = cache_dir or os.environ.get("MNE_TENSORCONN_CACHE")
    folder = Path(root or user_cache("mne-tensorconn")).expanduser()
    folder = folder.resolve() / "subjects-v1"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _key(info: mne.Info, spacing: str, conductivity: tuple[float, ...]) -> str:
    microns = np.rint(channel_positions(info, info.ch_names) * 1e6).astype(int).tolist()
    text = repr((info.ch_names, microns, conductivity))
    if set(info.get_channel_types()) != {"eeg"}:
        # A coil's type also holds the grade of its compensation.
        coils = [(int(ch["coil_type"]), ch["loc"].tolist()) for ch in info["chs"]]
        weights = [each["data"]["data"].tolist() for each in info["comps"]]
        text += repr((coils, weights, info["dev_head_t"]["trans"].tolist()))
    return f"{spacing}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
