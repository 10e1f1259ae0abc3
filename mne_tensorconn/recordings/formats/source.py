"""An opened recording: what is settled about it, and access to its samples."""

from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from ..channels.info import pick_names
from ..marks.annotations import Mark

Passband = tuple[float, float]


@dataclass
class Source:
    """A recording, whose spans are read on demand. Each format is a subclass.

    ``info`` has the types, the mains and the montage, and ``faults`` say why a channel
    is not to be used. The rest is what sidecars and names state beside that: which
    channels are brain, their references, their filters and the length of grids' rows.
    ``placed`` is the line that describes the positions.
    """

    name: str
    path: Path | None
    info: mne.Info
    duration: float
    marks: list[Mark]
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    placed: str | None = None
    mains: float | None = None
    brain: set[str] = field(default_factory=set)
    references: dict[str, str] = field(default_factory=dict)
    passbands: dict[str, Passband] = field(default_factory=dict)
    row_lengths: dict[str, int] = field(default_factory=dict)

    def read(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, mne.Info, float]:
        """Read at least a span, NaN where it is BAD; also give its first time."""
        start, stop = max(start, 0.0), min(stop, self.duration)
        data, sfreq, own, first = self._samples(names, start, stop)
        # A sidecar's filter outranks the header's, and NaN is one that it leaves open.
        stated = np.array([self.passbands.get(x, (np.nan, np.nan)) for x in names])
        low, high = np.where(np.isnan(stated), own, stated).T
        info = pick_names(self.info, names).set_meas_date(None)
        for projector in info["projs"]:
            projector["active"] = True
        edges = {"highpass": low.max(), "lowpass": min(high.min(), sfreq / 2)}
        return data, mne.Info({**info, **edges, "sfreq": sfreq, "bads": []}), first

    def state_unit(self, name: str, volts: float) -> None:
        """Take a sidecar's unit for a channel whose header has none."""

    def _samples(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, float, Passband, float]:
        """Give the samples, their rate, their filters and the first one's time."""
        raise NotImplementedError
