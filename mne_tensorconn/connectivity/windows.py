"""The sliding windows that every measure runs on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..recordings.signals.recording import Recording
from ..support.checks import check_number, is_auto
from ..support.messages import logger

Window = float | Literal["auto"] | None
Step = float | Literal["auto"]


@dataclass(frozen=True)
class Windows:
    """A regular grid of windows over a recording; ``size`` and ``step`` in samples.

    If ``pool``, a window is measured once, over all epochs.
    """

    recording: Recording
    size: int
    step: int
    pool: bool = False

    @property
    def starts(self) -> np.ndarray:
        """First sample of each window."""
        return np.arange(0, self.recording.n_times - self.size + 1, self.step)

    @property
    def is_whole(self) -> bool:
        """Whether there is one window, which is then all that each epoch has."""
        return self.size == self.recording.n_times

    @property
    def least(self) -> int:
        """The samples of the shortest window."""
        return self.recording.shortest if self.is_whole else self.size

    @property
    def sizes(self) -> list[int]:
        """The samples of the segments of one fit; the evoked mean costs one epoch."""
        return [self.least] * (self.recording.n_epochs - 1 if self.pool else 1)

    @property
    def bounds(self) -> np.ndarray:
        """The start and stop of each window, (n_epochs, n_windows, 2)."""
        extents = self.recording.extents[:, None]
        regular = self.starts[:, None] + (0, self.size)
        return extents if self.is_whole else np.tile(regular, (len(extents), 1, 1))

    @property
    def present(self) -> np.ndarray:
        """Whether each epoch is long enough to have each window."""
        (starts, stops), (firsts, lasts) = self.bounds.T, self.recording.extents.T
        return ((starts >= firsts) & (stops <= lasts) & (stops > starts + 1)).T

    @property
    def times(self) -> np.ndarray:
        """Centre of each window in seconds."""
        recording = self.recording
        return recording.first_time + (self.starts + self.size / 2) / recording.sfreq


def make_windows(
    recording: Recording, window: Window, step: Step, auto_size: int
) -> Windows:
    """Lay windows over a recording; ``auto_size`` is the measure's own choice."""
    sfreq, n_times = recording.sfreq, recording.n_times
    if window is None:
        size = n_times
    elif is_auto(window):
        size = min(auto_size, recording.shortest)
    else:
        size = round(check_number("window", window, other="'auto' or None") * sfreq)
    if not 2 <= size <= n_times:
        raise ValueError(
            f"window={window} is {size} samples, and the data have {n_times} "
            f"({n_times / sfreq:g} s). Choose a window in seconds that is no longer "
            "than the data, or window=None for all of them."
        )
    if is_auto(step):
        stride = max(size // 4, 1)
    else:
        stride = round(check_number("step", step, other="'auto'") * sfreq)
    if stride < 1:
        raise ValueError(
            f"step={step} s is under one sample. Use {1 / sfreq:g} s or more."
        )
    windows = Windows(recording, size, stride)
    logger.info(
        "Using %d windows of %g s, every %g s",
        *(len(windows.starts), size / sfreq, stride / sfreq),
    )
    return windows
