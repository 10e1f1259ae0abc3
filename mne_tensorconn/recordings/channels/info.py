"""Choosing channels, and what an Info says of them."""

from collections.abc import Sequence
from typing import TypeAlias

import mne
import numpy as np

from ...support.messages import listing, logger

Picks: TypeAlias = str | int | Sequence[str] | Sequence[int] | np.ndarray | slice | None

FIFF = mne.io.constants.FIFF
_FRAMES = {
    FIFF.FIFFV_COORD_HEAD: "head",
    FIFF.FIFFV_COORD_MRI: "mri",
    FIFF.FIFFV_COORD_DEVICE: "meg",
}


def pick_channels(info: mne.Info, picks: Picks) -> list[str]:
    """Resolve MNE's ``picks`` to names.

    Bad channels and MEG reference sensors count only when they are asked for.
    """
    dummy = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    try:
        dummy.pick("data" if picks is None else picks, exclude=())
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"picks={picks!r} does not match the data, whose channels are "
            f"{listing(info.ch_names)}, of type "
            f"{listing(info.get_channel_types(unique=True))}. Pass names, indices or "
            "types from among these."
        ) from error
    if is_by_name(info, picks) or isinstance(picks, slice):
        return list(dummy.ch_names)
    if bads := [name for name in dummy.ch_names if name in info["bads"]]:
        logger.info("Leaving out bad channels: %s", listing(bads))
    has_references = not {"ref_meg", "all"}.isdisjoint(
        np.ravel(np.array(picks, object))
    )
    return [
        name
        for name, kind in zip(dummy.ch_names, dummy.get_channel_types(), strict=True)
        if name not in bads and (kind != "ref_meg" or has_references)
    ]


def pending_projector(info: mne.Info) -> np.ndarray | None:
    """Return the matrix that ``apply_proj`` would apply, if anything is pending."""
    if all(proj["active"] for proj in info["projs"]):
        return None
    identity = mne.EvokedArray(np.eye(info["nchan"]), info, verbose="error")
    return identity.apply_proj(verbose="error").data


def channel_positions(info: mne.Info, names: list[str]) -> np.ndarray:
    """Return positions in metres, of shape (n_channels, 3), NaN where unknown."""
    index = {name: k for k, name in enumerate(info.ch_names)}
    positions = np.full((len(names), 3), np.nan)
    for row, name in zip(positions, names, strict=True):
        if name in index and info["chs"][index[name]]["loc"][:3].any():
            row[:] = info["chs"][index[name]]["loc"][:3]
    return positions


def unplaced(names: list[str], positions: np.ndarray) -> list[str]:
    """Name the channels whose position is unknown."""
    return np.array(names)[np.isnan(positions).any(axis=1)].tolist()


def position_frame(info: mne.Info, names: list[str]) -> str:
    """Name the coordinate frame that the channels' positions share."""
    frames = {ch["coord_frame"] for ch in info["chs"] if ch["ch_name"] in names}
    return _FRAMES.get(frames.pop(), "unknown") if len(frames) == 1 else "unknown"


def new_info(
    names: list[str], sfreq: float, kinds: list[str], passband: tuple[float, float]
) -> mne.Info:
    """Describe channels whose filters are known."""
    info = mne.create_info(names, sfreq, kinds, verbose="error")
    return mne.Info(
        {**info, "highpass": passband[0], "lowpass": min(passband[1], sfreq / 2)}
    )


def is_by_name(info: mne.Info, picks: Picks) -> bool:
    """Tell whether ``picks`` lists the channels themselves, rather than their types."""
    if picks is None or isinstance(picks, slice):
        return False
    wanted = np.atleast_1d(np.array(picks, object))
    return all(not isinstance(pick, str) or pick in info.ch_names for pick in wanted)
