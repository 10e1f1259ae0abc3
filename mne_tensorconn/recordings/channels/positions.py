"""Where channels lie, and in which space.

MNE keeps positions in the head's frame, and a saved file keeps no other. So positions
in an MRI's space are moved there as fsaverage's are, and a line of the Info's
description names the space, from which `locate` brings them back.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.transforms import apply_trans

from .info import FIFF, names_of_type
from .names import scalp_keys

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
#: Spaces beside those that BIDS names; ``MRI`` is some subject's surface RAS.
HEAD, MRI, UNKNOWN = "head", "MRI", "unknown"
_FRAMES = {
    FIFF.FIFFV_COORD_HEAD: "head",
    FIFF.FIFFV_COORD_MRI: "mri",
    FIFF.FIFFV_COORD_DEVICE: "meg",
}
#: The frames that a montage with no fiducials keeps, until it is saved.
_MONTAGE_SPACES = {
    FIFF.FIFFV_COORD_MRI: MRI,
    FIFF.FIFFV_MNE_COORD_MNI_TAL: "fsaverage",
    FIFF.FIFFV_MNE_COORD_RAS: "ScanRAS",
}
_LINE = (
    r"Positions for \d+ channels"
    r"(?:, in the space (\S+?)(?:, around \((.*?)\) mm)?)?(?:;|$)"
)
_CENTRE = (0, 0.01, 0.04)  # of a head, in metres in its own frame


class Located(NamedTuple):
    """Metres, (n_channels, 3) and NaN where unknown; MNE's frame; and the space."""

    positions: np.ndarray
    frame: str
    space: str


class Layout(NamedTuple):
    """Named positions in a space, any nasion, lpa and rpa, and each grid's row."""

    positions: dict[str, np.ndarray]
    space: str
    landmarks: dict[str, np.ndarray]
    row_lengths: dict[str, int]


def channel_positions(info: mne.Info, names: list[str]) -> np.ndarray:
    """Return positions as MNE keeps them, (n_channels, 3), NaN where unknown."""
    known = {x["ch_name"]: x["loc"][:3] for x in info["chs"] if x["loc"][:3].any()}
    return np.reshape([known.get(name, np.full(3, np.nan)) for name in names], (-1, 3))


def unplaced(names: list[str], positions: np.ndarray) -> list[str]:
    """Name the channels whose position is unknown."""
    return [x for x, own in zip(names, positions, strict=True) if np.isnan(own).any()]


def is_template(space: str) -> bool:
    """Tell a space that is MNI's, or within a few millimetres of it."""
    return space.lower().startswith(("fsaverage", "mni", "icbm", "ixi549", "colin"))


def locate(info: mne.Info, names: list[str]) -> Located:
    """Give positions in the MRI's space that they came from, or else as they are."""
    positions, dig = channel_positions(info, names), info["dig"] or []
    frames = {x["coord_frame"] for x in info["chs"] if x["ch_name"] in names}
    frame = _FRAMES.get(frames.pop(), UNKNOWN) if len(frames) == 1 else UNKNOWN
    line = re.search(_LINE, info["description"] or "", re.MULTILINE)
    if line and line[2] and dig:
        stated = np.array(line[2].split(","), float)
        # A montage that was set since then has another centre.
        if np.allclose(_centre(info), stated, atol=0.2):
            return Located(apply_trans(head_to_template(), positions), "mri", line[1])
    elif line and not dig and not is_cap(positions):  # with no montage, none has moved
        return Located(positions, "mri", line[1] or UNKNOWN)
    if frame == "mri":
        return Located(positions, frame, MRI)
    if dig and dig[0]["coord_frame"] in _MONTAGE_SPACES:
        return Located(positions, "mri", _MONTAGE_SPACES[dig[0]["coord_frame"]])
    is_average = has_fiducials(info, template_fiducials())
    return Located(positions, frame, "fsaverage" if is_average else HEAD)


def set_layout(info: mne.Info, layout: Layout) -> str:
    """Set positions, named as the channels are, as a montage; say what space it is."""
    names, points = list(layout.positions), np.array(list(layout.positions.values()))
    in_head = points if layout.space == HEAD else _as_cap(info, layout)
    is_own = in_head is not None
    if in_head is None:
        in_head = apply_trans(
            mne.transforms.invert_transform(head_to_template()), points
        )
    montage = mne.channels.make_dig_montage(
        dict(zip(names, in_head, strict=True)),
        **_landmarks(info, layout),
        coord_frame="head",
    )
    info.set_montage(montage, on_missing="ignore", verbose="error")
    if is_own:
        return describe_positions(len(names))
    around = ", around ({:.1f}, {:.1f}, {:.1f}) mm".format(*_centre(info))
    return describe_positions(len(names), layout.space) + around


def describe_positions(count: int, space: str | None = None) -> str:
    """Begin the line of a description by which `locate` knows a space."""
    named = "" if space is None else ", in the space " + re.sub(r"[\s,;]", "_", space)
    return f"Positions for {count} channels{named}"


def is_cap(positions: np.ndarray, least: float = 0.07) -> bool:
    """Tell whether positions in the head's frame surround it, outside the brain."""
    known = positions[~np.isnan(positions).any(axis=1)]
    if len(known) < max(len(positions) / 2, 1):
        return False
    radii = np.linalg.norm(known - _CENTRE, axis=1)
    is_wide = min(known[:, 0].max(), -known[:, 0].min()) > 0.065
    return bool(is_wide and np.quantile(radii, 0.1) > least)


def has_fiducials(info: mne.Info, fiducials: dict[str, np.ndarray]) -> bool:
    """Tell whether an Info's fiducials are these, to within half a millimetre."""
    own = {
        x["ident"]: x["r"]
        for x in info["dig"] or []
        if x["kind"] == FIFF.FIFFV_POINT_CARDINAL
    }
    return all(
        np.allclose(own.get(k + 1, np.nan), fiducials[name], atol=5e-4)
        for k, name in enumerate(("lpa", "nasion", "rpa"))
    )


@cache
def head_to_template() -> mne.transforms.Transform:
    """Read the transform from the head's frame to fsaverage's."""
    return mne.read_trans(FSAVERAGE / "fsaverage-trans.fif", verbose="error")


@cache
def template_fiducials() -> dict[str, np.ndarray]:
    """Read fsaverage's lpa, nasion and rpa, in the head's frame."""
    path = FSAVERAGE / "fsaverage-fiducials.fif"
    points = mne.io.read_fiducials(path, verbose="error")[0]
    to_head = mne.transforms.invert_transform(head_to_template())
    places = apply_trans(to_head, [point["r"] for point in points])
    return dict(zip(("lpa", "nasion", "rpa"), places, strict=True))


def _landmarks(info: mne.Info, layout: Layout) -> dict[str, np.ndarray]:
    """Choose a new montage's fiducials, and keep a head shape that was digitised."""
    if is_template(layout.space):
        return template_fiducials()
    if layout.space != HEAD:
        return {}
    montage = info.get_montage() if info["dig"] else None
    old = montage.get_positions() if montage else {}
    keys = ("lpa", "nasion", "rpa", "hsp", "hpi") * (old.get("coord_frame") == "head")
    return {key: old[key] for key in keys if old[key] is not None} | layout.landmarks


def _centre(info: mne.Info) -> np.ndarray:
    """Give the mean of a montage's electrodes in mm, which no picking changes."""
    points = [x["r"] for x in info["dig"] if x["kind"] == FIFF.FIFFV_POINT_EEG]
    return 1e3 * apply_trans(head_to_template(), np.mean(points or [[np.nan] * 3], 0))


def _as_cap(info: mne.Info, layout: Layout) -> np.ndarray | None:
    """Bring scalp electrodes to the head's frame; None if they are contacts."""
    names, points = list(layout.positions), np.array(list(layout.positions.values()))
    if len(layout.landmarks) == 3:
        frame = mne.channels.make_dig_montage(**layout.landmarks)
        options = [apply_trans(mne.channels.compute_native_head_t(frame), points)]
    else:  # the origin is between the ears, or in the middle of the head
        to_head = mne.transforms.invert_transform(head_to_template())
        options = [apply_trans(to_head, points), points]
    best = min(options, key=lambda x: np.linalg.norm(x - _CENTRE, axis=1).std())
    is_eeg = set(names) <= set(names_of_type(info, ["eeg"]))
    is_named = len(scalp_keys(names)) > len(names) / 2
    return best if is_eeg and (is_named or is_cap(best, 0.075)) else None
