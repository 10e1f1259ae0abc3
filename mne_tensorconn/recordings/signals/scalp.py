"""Whether a recording is from the scalp, and on which side its channels lie."""

import mne
import numpy as np

from ..channels.info import channel_positions, position_frame
from ..channels.names import is_bipolar, name_key, scalp_sides, split_references
from .recording import Recording

_MIDLINE = 0.01  # metres


def is_scalp(info: mne.Info) -> bool:
    """Tell whether all channels are scalp EEG."""
    return _sides(info, info.ch_names) is not None


def channel_sides(recording: Recording) -> np.ndarray | None:
    """Give -1 for left, 1 for right and 0 for neither; None if not on the scalp."""
    return _sides(recording.info, recording.names)


def _sides(info: mne.Info, names: list[str]) -> np.ndarray | None:
    if set(info.get_channel_types(names)) != {"eeg"}:
        return None
    named = scalp_sides(info.ch_names)
    # Clinical files type every contact as EEG, so the names or the places must tell.
    if sum(name in named for name in names) >= 0.7 * len(names):
        return np.array([named.get(name, 0) for name in names])
    positions = channel_positions(info, names)
    if position_frame(info, names) != "head" or not _is_cap(positions):
        return None
    return np.sign(positions[:, 0]).astype(int) * (np.abs(positions[:, 0]) > _MIDLINE)


def _is_cap(positions: np.ndarray) -> bool:
    """Tell whether positions lie on both sides, and further out than brain."""
    if np.isnan(positions).any():
        return False
    across = positions[:, 0]
    radii = np.linalg.norm(positions - (0, 0.01, 0.04), axis=1)
    return bool(
        min(across.max(), -across.min()) > 0.065 and np.quantile(radii, 0.1) > 0.07
    )


def is_referential(recording: Recording) -> bool:
    """Tell by their names whether the channels share a reference."""
    contacts = split_references(recording.info.ch_names)
    return not any(is_bipolar(contacts[name][0]) for name in recording.names)


def near_eyes(recording: Recording) -> np.ndarray:
    """Mark the frontopolar channels, which show the eyes more than the brain."""
    return np.array([name_key(name).startswith("fp") for name in recording.names])
