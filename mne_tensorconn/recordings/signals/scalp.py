"""Whether a recording is from the scalp, and on which side its channels lie."""

from dataclasses import replace

import mne
import numpy as np

from ..channels.names import name_key, scalp_sides
from ..channels.positions import is_cap, locate
from .recording import Recording

_MIDLINE = 0.01  # metres


def is_scalp(info: mne.Info, names: list[str]) -> bool:
    """Tell whether some channels are all scalp EEG."""
    return _sides(info, names) is not None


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
    positions, frame, _ = locate(info, names)
    if frame != "head" or not is_cap(positions):
        return None
    across = np.nan_to_num(positions[:, 0])
    return np.sign(across).astype(int) * (np.abs(across) > _MIDLINE)


def against_average(recording: Recording) -> Recording:
    """Take the EEG against its average, and leave other channels as they are."""
    is_eeg = np.equal(recording.info.get_channel_types(recording.names), "eeg")
    to_average = np.eye(len(is_eeg)) - np.outer(is_eeg, is_eeg) / max(is_eeg.sum(), 1)
    mixing = to_average if recording.mixing is None else to_average @ recording.mixing
    return replace(recording, mixing=mixing)


def near_eyes(recording: Recording) -> np.ndarray:
    """Mark the frontopolar channels, which show the eyes more than the brain."""
    return np.array([name_key(name).startswith("fp") for name in recording.names])
