"""What MNE reads or holds: a Raw, Epochs, or the Evoked of a file."""

from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from ..channels.info import pending_projector
from ..marks.edf_gaps import edf_behind, raw_marks
from ..signals.edf_header import correct_from_header, foreign_units
from ..signals.opening import view
from ..signals.pieces import align
from .source import Passband, Source

Cut: TypeAlias = mne.BaseEpochs | mne.Evoked


class RawSource(Source):
    """A Raw, which is never changed."""

    def __init__(self, raw: mne.io.BaseRaw, name: str, path: Path | None) -> None:
        duration, marks = raw.n_times / raw.info["sfreq"], raw_marks(raw, raw.ch_names)
        super().__init__(name, path, raw.info.copy(), duration, marks)
        if file := edf_behind(raw):
            self.faults |= foreign_units(file, raw.ch_names)
        self.raw = raw

    def _samples(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, float, Passband, float]:
        info, aligned = self.info.copy(), align(self.raw)
        # So that a pending average reference leaves them out too.
        info["bads"] = [name for name in self.faults if name not in names]
        aligned.pieces[0] = replace(
            aligned.pieces[0], projector=pending_projector(info)
        )
        span = correct_from_header(view(aligned, names, start, stop))[0]
        span = replace(span, marks=[x for x in self.marks if x.bears_on(names)])
        data = np.full((len(names), span.n_times), np.nan)
        for _, first, last in span.stretches():
            block = span.read(0, first, last, check=False)
            is_empty = np.isnan(block).all(axis=1)  # such a channel is screened later
            is_sound = np.isfinite(block[~is_empty]).all() and not is_empty.all()
            data[:, first:last] = block if is_sound else span.read(0, first, last)
        return data, span.sfreq, span.passband, span.first_time


class CutSource(Source):
    """Epochs, or each Evoked of a file: data that are cut around their events."""

    def __init__(self, parts: list[Cut], name: str, path: Path | None) -> None:
        super().__init__(name, path, parts[0].info.copy(), 0.0, [])
        self.parts = parts

    def settled(self, part: Cut) -> Cut:
        """Copy Epochs or an Evoked, with what is settled about their channels."""
        part = part.copy()
        if isinstance(part, mne.BaseEpochs):
            part.load_data()
        part.info = self.info.copy()
        part.info["bads"] = list(self.faults)
        return part
