"""Where a result's channels lie."""

from pathlib import Path

import mne
import numpy as np

from ..containers.details import Details
from ..recordings.channels.names import split_references
from ..recordings.channels.positions import locate, unplaced
from ..recordings.channels.standard import standard_places
from ..support.messages import listing, warn
from .spaces import Trans, head_to_mri, is_scanner, scanner_to_surface, subject_folder
from .surfaces import coarse_pial

_MAX_VERTICES, _CELL = 20_000, 0.005  # of a surface that is drawn whole; metres
_UNKNOWN_FRAME = (
    "For MNI positions on fsaverage, or positions in the subject's surface frame, "
    "pass trans='identity'. Otherwise pass the Transform that takes them to the MRI "
    "frame."
)


def contact_positions(
    names: list[str], details: Details, info: mne.Info | None
) -> np.ndarray:
    """Give positions in metres, from ``info`` or the result; NaN if unknown."""
    if info is not None:
        return locate(info, names).positions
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
    folder: Path | None,
) -> np.ndarray:
    """Give positions for a 3D view; with a subject's folder, in its surfaces' frame."""
    points = contact_positions(names, details, info)
    missing = unplaced(names, points)
    if len(missing) > len(names) - 2:
        raise ValueError(
            "The channels have no positions. Call set_montage before computing "
            "connectivity, or pass info."
        )
    if missing:
        warn(
            f"Not drawing {listing(missing)}, which have no positions. Add them to "
            "the montage."
        )
    placed = [name for name in names if name not in missing]
    if info is not None:
        details = locate(info, placed)._asdict()
    frame = details.get("frame", "unknown")
    if folder is not None and is_scanner(details.get("space", "")):
        return scanner_to_surface(points, folder)
    if frame == "mri" or (trans is None and folder is None):
        return points
    if frame == "unknown" and trans is None:
        raise ValueError(f"The positions' frame is unknown. {_UNKNOWN_FRAME}")
    if frame == "unknown" and isinstance(trans, str) and trans == "fsaverage":
        warn(
            "trans='fsaverage' assumes positions in the head frame and moves them by "
            f"5 cm, but the frame of these positions is unknown. {_UNKNOWN_FRAME}"
        )
    if trans is None or frame == "meg":
        raise ValueError(
            f"The positions are in the {frame} frame, but the cortex is in the MRI "
            "frame. Pass the head-to-MRI trans, or trans='fsaverage' for MNE's "
            "standard montages."
        )
    return mne.transforms.apply_trans(head_to_mri(trans), points)


def surface_files(folder: Path) -> list[Path]:
    """List a subject's pial surfaces, or else its white ones."""
    pial, white = (sorted(folder.glob(f"surf/[lr]h.{x}")) for x in ("pial", "white"))
    return pial or white


def read_pial(
    subject: str, subjects_dir: str | Path | None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Read each hemisphere's outer surface: points in metres, and triangles."""
    folder = subject_folder(subject, subjects_dir)
    if surfaces := [mne.read_surface(path) for path in surface_files(folder)]:
        return [_thinned(points / 1000, triangles) for points, triangles in surfaces]
    if subject == "fsaverage" and subjects_dir is None:
        return coarse_pial()
    raise FileNotFoundError(
        f"{folder} has no pial or white surface. Check subject and subjects_dir."
    )


def _thinned(
    points: np.ndarray, triangles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the vertices in each small cube, as a page cannot hold a full surface."""
    if len(points) <= _MAX_VERTICES:
        return points, triangles
    cells = np.unique(points // _CELL, axis=0, return_inverse=True)[1].ravel()
    merged = np.transpose(
        [np.bincount(cells, x) / np.bincount(cells) for x in points.T]
    )
    corners = cells[triangles]
    return merged, corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
