"""Where a result's channels lie."""

from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np

from ..containers.details import Details
from ..recordings.channels.info import channel_positions, position_frame, unplaced
from ..recordings.channels.names import split_references
from ..recordings.channels.standard import standard_places
from ..support.checks import check_type
from ..support.messages import listing, warn
from .surfaces import FSAVERAGE, coarse_pial

Trans: TypeAlias = mne.transforms.Transform | str | Path | None

_UNKNOWN_FRAME = (
    "For MNI positions on fsaverage, or positions in the subject's surface frame, pass "
    "trans='identity'. Otherwise pass the Transform that takes them to the MRI's."
)


def contact_positions(
    names: list[str], details: Details, info: mne.Info | None
) -> np.ndarray:
    """Give positions in metres, from ``info`` or the result; NaN if unknown."""
    if info is not None:
        return channel_positions(info, names)
    return np.array(
        details.get("positions", np.full((len(names), 3), np.nan)), dtype=float
    )


def with_standard_places(names: list[str]) -> Details:
    """Give scalp channels their usual places as details; other channels, no details."""
    contacts = {name: own for name, (own, _) in split_references(names).items()}
    ends = {name: own.split("-")[:2] for name, own in contacts.items()}
    known = standard_places(list({end for pair in ends.values() for end in pair}))
    places = [
        np.mean([known.get(end, np.full(3, np.nan)) for end in ends[x]], axis=0)
        for x in names
    ]
    is_scalp = np.isfinite(places).mean() > 0.5
    return {"positions": places, "frame": "head"} if is_scalp else {}


def flatten(positions: np.ndarray) -> np.ndarray:
    """Project positions onto the plane that spreads them most, within the unit disk."""
    known = positions[~np.isnan(positions).any(axis=1)]
    normal = np.linalg.svd(known - known.mean(axis=0))[2][-1]
    # Look from outside the head, with up as up, or with the nose as up from above.
    normal *= 1 if normal @ known.mean(axis=0) >= 0 else -1
    up = np.eye(3)[1 if abs(normal[2]) > 0.8 else 2]
    right = np.cross(up, normal) / np.linalg.norm(np.cross(up, normal))
    flat = (positions - known.mean(axis=0)) @ np.transpose(
        [right, np.cross(normal, right)]
    )
    return flat / np.nanmax(np.linalg.norm(flat, axis=1))


def placed_contacts(
    names: list[str],
    details: Details,
    info: mne.Info | None,
    trans: Trans,
    in_mri: bool,
) -> np.ndarray:
    """Give positions for a 3D view, in the MRI's frame if a cortex is drawn too."""
    points = contact_positions(names, details, info)
    missing = unplaced(names, points)
    if len(missing) > len(names) - 2:
        raise ValueError(
            "The channels have no positions. Call set_montage before computing "
            "connectivity, or pass info."
        )
    if missing:
        warn(
            f"Not drawing {listing(missing)}, for lack of positions. Add them to the "
            "montage."
        )
    placed = [name for name in names if name not in missing]
    frame = (
        details.get("frame", "unknown")
        if info is None
        else position_frame(info, placed)
    )
    if frame == "mri" or (trans is None and not in_mri):
        return points
    if frame == "unknown" and trans is None:
        raise ValueError(f"The positions' frame is unknown. {_UNKNOWN_FRAME}")
    if frame == "unknown" and _is_named(trans, "fsaverage"):
        warn(
            "trans='fsaverage' moves positions by 5 cm from the head's frame, and "
            f"these are in an unknown one. {_UNKNOWN_FRAME}"
        )
    if trans is None or frame == "meg":
        raise ValueError(
            f"The positions are in the {frame} frame, and the cortex is in the MRI's. "
            "Pass the head's trans, or trans='fsaverage' for MNE's standard montages."
        )
    return mne.transforms.apply_trans(_head_to_mri(trans), points)


def read_pial(
    subject: str, subjects_dir: str | Path | None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Read each hemisphere's outer surface: points in metres, and triangles."""
    folder = (
        Path(subjects_dir or mne.get_config("SUBJECTS_DIR", ".")).expanduser()
        / subject
        / "surf"
    )
    for name in ("pial", "white"):
        if paths := sorted(folder.glob(f"[lr]h.{name}")):
            return [
                (points / 1000, triangles)
                for points, triangles in map(mne.read_surface, paths)
            ]
    if subject == "fsaverage" and subjects_dir is None:
        return coarse_pial()
    raise FileNotFoundError(
        f"{folder} holds no pial or white surface. Check subject and subjects_dir."
    )


def _head_to_mri(trans: Any) -> mne.transforms.Transform:
    if _is_named(trans, "identity"):
        return mne.transforms.Transform("head", "mri")
    if isinstance(trans, str | Path):
        trans = mne.read_trans(
            FSAVERAGE / "fsaverage-trans.fif"
            if _is_named(trans, "fsaverage")
            else trans,
            verbose="error",
        )
    check_type(
        "trans", trans, mne.transforms.Transform, "a Transform, its file or its name"
    )
    if trans["from"] == mne.io.constants.FIFF.FIFFV_COORD_MRI:
        return mne.transforms.invert_transform(trans)
    return trans


def _is_named(trans: Trans, name: str) -> bool:
    return isinstance(trans, str) and trans == name
