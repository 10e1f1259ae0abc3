"""EDF and BDF, whose channels each have their own rate, unit and filters."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from ...io.edf import EdfFile, Note, Run, open_edf
from ...support.messages import listing, warn
from ..channels.units import volts
from ..marks.annotations import Mark, with_bad_spans
from ..marks.words import TELLING_WORDS
from ..signals.edf_header import foreign_units
from .source import Passband, Source

_SLOWEST = 100.0  # Hz, below which a channel beside faster ones is no EEG
_LARGEST = 0.02  # volts, above which no typical channel is EEG
_JUDGED = 10_000  # samples, on which a channel's size is measured


class EdfSource(Source):
    """A file, read by its clock. Expected ``words`` tell its annotations' encoding."""

    def __init__(self, path: Path, words: Sequence[str]) -> None:
        self.file: EdfFile = open_edf(path)
        self.runs, notes = self.file.timeline([*TELLING_WORDS, *words])
        signals, last = self.file.signals, self.runs[-1]
        rate = Counter(each.rate for each in signals.values()).most_common(1)[0][0]
        info = mne.create_info(list(signals), rate, "eeg", verbose="error")
        super().__init__(path.name, path, info, self._end(last), [])
        self.marks = with_bad_spans(self._marks(notes))
        self._read_units()
        fastest = [x.rate for n, x in signals.items() if n not in self.faults]
        usual = np.quantile(fastest or [rate], 0.75, method="lower")
        for name, own in signals.items():
            if own.rate < max(min(usual, _SLOWEST), min(usual / 4, 2 * _SLOWEST)):
                self.faults.setdefault(name, f"sampled at {own.rate:g} Hz")
        if len(self.runs) > 1:
            self.notes.append(
                f"{self.name}: times include its gaps, which are marked BAD"
            )
        if self.file.n_records < self.file.n_declared:
            warn(f"{self.name} is cut short, at {self.duration:g} s. Copy it again.")

    def _read_units(self) -> None:
        """Find each channel's volts. One with no unit takes that of most others."""
        units = {name: each.unit for name, each in self.file.signals.items()}
        stated = Counter(filter(None, map(volts, units.values())))
        usual = stated.most_common(1)[0][0] if stated else 1e-6
        self.volts = {name: volts(unit) or usual for name, unit in units.items()}
        self.faults |= foreign_units(self.file, list(units))
        if blank := [name for name, unit in units.items() if not unit]:
            self.notes.append(f"No unit, so taken as {usual:g} V: {listing(blank)}")

    def state_unit(self, name: str, volts: float) -> None:
        """Take a sidecar's unit for a channel whose header has none."""
        if not self.file.signals[name].unit:
            self.volts[name] = volts

    def _end(self, run: Run) -> float:
        return run.start + len(run.records) * self.file.record_seconds

    def _marks(self, notes: list[Note]) -> list[Mark]:
        marks = [
            Mark(self._end(run), following.start - self._end(run), "BAD_gap")
            for run, following in zip(self.runs, self.runs[1:], strict=False)
        ]
        for onset, duration, text in notes:
            text, _, channel = text.partition("@@")  # as MNE ties one to a channel
            tied = (channel,) * (channel in self.file.signals)
            marks.append(Mark(onset, duration, text, 0, tied))
        return marks

    def _samples(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, float, Passband, float]:
        signals = [self.file.signals[name] for name in names]
        seconds = self.file.record_seconds
        rate = min(each.rate for each in signals)
        n_times, start = round((stop - start) * rate) + 1, round(start * rate) / rate
        data, is_read = np.empty((len(names), n_times)), np.zeros(n_times, bool)
        for run in self.runs:
            first = max(int((start - run.start) // seconds), 0)
            last = max(int((stop - run.start) // seconds) + 1, 0)
            if records := run.records[first:last]:
                shift = round((run.start + first * seconds - start) * rate)
                is_read[self._fill(data, shift, names, records, rate)] = True
        data[:, ~is_read] = np.nan
        passband = max(x.highpass for x in signals), min(x.lowpass for x in signals)
        return data[:, : round((self.duration - start) * rate)], rate, passband, start

    def _fill(
        self,
        data: np.ndarray,
        shift: int,
        names: list[str],
        records: range,
        rate: float,
    ) -> slice:
        """Write records in volts from the column ``shift`` on; give those that fit."""
        sizes, rows = [], self.file.read(names, records)
        for out, name, row in zip(data, names, rows, strict=True):
            ratio = Fraction(rate / self.file.signals[name].rate)
            up, down = ratio.limit_denominator(10**5).as_integer_ratio()
            if up != down:
                row = row[0] + signal.resample_poly(
                    row - row[0], up, down, padtype="edge"
                )
            sizes.append(row[:: len(row) // _JUDGED + 1].std() * self.volts[name])
            row = row[max(-shift, 0) : max(len(out) - shift, 0)]
            columns = slice(max(shift, 0), max(shift, 0) + len(row))
            np.multiply(row, self.volts[name], out=out[columns])
        if (size := np.median(sizes)) > _LARGEST:
            gain = 1e3 ** -np.ceil(np.log10(size / 2e-3) / 3)
            warn(
                f"The unit in {self.name} is implausible, so it is multiplied by "
                f"{gain:g}."
            )
            self.volts = {name: gain * each for name, each in self.volts.items()}
            data[:, columns] *= gain
        return columns
