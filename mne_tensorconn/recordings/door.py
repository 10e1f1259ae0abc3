"""A recording in any format, with its sidecars, from which spans are read on demand."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import signal

from ..io.edf import SUFFIXES, EdfFile, Run, open_edf
from ..support.messages import listing, warn
from .channels.info import new_info, pending_projector
from .channels.units import volts
from .formats import bids
from .marks.annotations import Mark
from .marks.edf_gaps import edf_behind, raw_marks
from .marks.onsets import marks_eeg_onset
from .marks.words import TELLING_WORDS
from .signals.edf_header import foreign_units, mend_from_header
from .signals.opening import view
from .signals.pieces import align

#: The file that MNE opens, for the one that holds the samples.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".lay", ".fdt": ".set"}
_SLOWEST = 100.0  # Hz, below which a channel beside faster ones is no EEG
_LARGEST = 0.02  # volts, above which no typical channel is EEG


@dataclass
class Source:
    """A file's channels and marks; ``faults`` say why a channel is not to be used."""

    name: str
    path: Path | None
    info: mne.Info
    duration: float
    faults: dict[str, str]
    notes: list[str] = field(default_factory=list)
    events: list[Mark] = field(default_factory=list)

    def marks(self, names: list[str]) -> list[Mark]:
        """List some channels' marks. The seizures of BIDS outrank the file's."""
        own = self._marks(names)
        if marks_eeg_onset(self.events):
            own = [mark for mark in own if mark.is_bad]
        return sorted({*own, *self.events})

    def read(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, mne.Info, float]:
        """Read at least a span, NaN where it is BAD; also give its first time."""
        raise NotImplementedError

    def _marks(self, names: list[str]) -> list[Mark]:
        raise NotImplementedError


class _RawSource(Source):
    def __init__(self, raw: mne.io.BaseRaw, name: str, path: Path | None) -> None:
        faults = dict.fromkeys(raw.info["bads"], "marked bad")
        if file := edf_behind(raw):
            faults |= foreign_units(file, raw.ch_names)
        super().__init__(
            name, path, raw.info.copy(), raw.n_times / raw.info["sfreq"], faults
        )
        self.raw = raw

    def _marks(self, names: list[str]) -> list[Mark]:
        return raw_marks(self.raw, names)

    def read(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, mne.Info, float]:
        info, aligned = self.info.copy(), align(self.raw)
        # So that a pending average reference leaves them out too.
        info["bads"] = [name for name in self.faults if name not in names]
        aligned.pieces[0] = replace(
            aligned.pieces[0], projector=pending_projector(info)
        )
        span = view(aligned, names, start, min(stop, self.duration))
        span = replace(mend_from_header(span)[0], marks=self.marks(names))
        data = np.full((len(names), span.n_times), np.nan)
        for _, first, last in span.stretches():
            block = span.read(0, first, last, check=False)
            is_empty = np.isnan(block).all(axis=1)  # such a channel is screened later
            is_sound = np.isfinite(block[~is_empty]).all() and not is_empty.all()
            data[:, first:last] = block if is_sound else span.read(0, first, last)
        info = mne.pick_info(
            info, [info.ch_names.index(x) for x in names], verbose="error"
        )
        for projector in info["projs"]:
            projector["active"] = True
        return data, info, span.first_time


class _EdfSource(Source):
    def __init__(self, path: Path, words: Sequence[str]) -> None:
        self.file: EdfFile = open_edf(path)
        self.runs, self.annotations = self.file.timeline([*TELLING_WORDS, *words])
        signals, last = self.file.signals, self.runs[-1]
        rate = Counter(each.rate for each in signals.values()).most_common(1)[0][0]
        info = mne.create_info(list(signals), rate, "eeg", verbose="error")
        super().__init__(path.name, path, info, self._end(last), {})
        self._read_units()
        fastest = [x.rate for n, x in signals.items() if n not in self.faults]
        usual = np.quantile(fastest or [rate], 0.75, method="lower")
        for name, own in signals.items():
            if own.rate < min(usual, _SLOWEST) or own.rate < min(
                usual / 4, 2 * _SLOWEST
            ):
                self.faults.setdefault(name, f"sampled at {own.rate:g} Hz")
        if len(self.runs) > 1:
            self.notes.append(
                f"{self.name}: times follow the clock, and its gaps are BAD"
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

    def _end(self, run: Run) -> float:
        return run.start + len(run.records) * self.file.record_seconds

    def _marks(self, names: list[str]) -> list[Mark]:
        marks = [
            Mark(self._end(run), following.start - self._end(run), "BAD_gap")
            for run, following in zip(self.runs, self.runs[1:], strict=False)
        ]
        for onset, duration, text in self.annotations:
            text, _, channel = text.partition("@@")  # as MNE ties one to a channel
            if channel in names or channel not in self.file.signals:
                marks.append(Mark(onset, duration, text))
        return marks

    def read(
        self, names: list[str], start: float, stop: float
    ) -> tuple[np.ndarray, mne.Info, float]:
        signals, seconds = (
            [self.file.signals[x] for x in names],
            self.file.record_seconds,
        )
        rate = min(each.rate for each in signals)
        data = np.full((len(names), round((stop - start) * rate) + 1), np.nan)
        start = round(start * rate) / rate
        for run in self.runs:
            first = max(int((start - run.start) // seconds), 0)
            if records := run.records[
                first : max(int((stop - run.start) // seconds) + 1, 0)
            ]:
                block = self._block(names, records, rate)
                shift = round((run.start + first * seconds - start) * rate)
                columns = np.arange(
                    max(shift, 0), min(shift + block.shape[1], data.shape[1])
                )
                data[:, columns] = block[:, columns - shift]
        passband = max(x.highpass for x in signals), min(x.lowpass for x in signals)
        info = new_info(names, rate, self.info.get_channel_types(names), passband)
        return data[:, : round((self.duration - start) * rate)], info, start

    def _block(self, names: list[str], records: range, rate: float) -> np.ndarray:
        rows = []
        for name, row in zip(names, self.file.read(names, records), strict=True):
            ratio = Fraction(rate / self.file.signals[name].rate).limit_denominator(
                10**5
            )
            if ratio != 1:
                row = (
                    signal.resample_poly(
                        row - row[0], *ratio.as_integer_ratio(), padtype="edge"
                    )
                    + row[0]
                )
            rows.append(row * self.volts[name])
        size = np.median(np.std(rows, axis=1))
        if size > _LARGEST:
            gain = 1e3 ** -np.ceil(np.log10(size / 2e-3) / 3)
            warn(
                f"The unit in {self.name} cannot be true, so it is multiplied by "
                f"{gain:g}."
            )
            self.volts = {name: gain * each for name, each in self.volts.items()}
            return gain * np.array(rows)
        return np.array(rows)


def open_source(given: Path | mne.io.BaseRaw, sought: object = None) -> Source:
    """Open a file and its sidecars, or a Raw. A text ``sought`` tells the encoding."""
    if isinstance(given, mne.io.BaseRaw):
        return _RawSource(given, "The recording", None)
    source = read_file(
        partial(_open, words=[sought] if isinstance(sought, str) else []),
        given,
        "a recording",
    )
    for table in bids.find_sidecars(given, "channels.tsv")[:1]:
        kinds, faults = bids.read_channels(table, source.info.ch_names)
        source.info.set_channel_types(kinds, on_unit_change="ignore", verbose="error")
        source.faults |= faults
    for table in bids.find_sidecars(given, "events.tsv")[:1]:
        source.events = bids.read_events(table)
    return source


def read_file(reader: Callable[[Path], Any], path: Path, kind: str) -> Any:
    """Read a file, turning many kinds of failure into one with a cause and a cure."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with mne.use_log_level("error"):  # MNE's remarks on headers do not bear on us
            return reader(path)
    except PermissionError:
        raise
    except Exception as error:
        raise ValueError(
            f"{path} cannot be read as {kind}: {_diagnose(path, error)}"
        ) from error


def _open(path: Path, words: Sequence[str]) -> Source:
    if path.suffix.lower() in SUFFIXES:
        return _EdfSource(path, words)
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    return _RawSource(
        mne.io.read_raw(header if header.exists() else path), path.name, path
    )


def _diagnose(path: Path, error: Exception) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    needed = (
        r"(?:No module named|[Tt]he module|pip install(?: -U)?|requires(?= \w+ to))"
    )
    if found := re.search(rf"{needed} ['\"]?([\w-]+)", text):
        return f"a reader is missing. Install it with: pip install {found[1]}"
    if path.is_file() and not path.stat().st_size:
        return "it is empty. Copy it again."
    if ".fif" in path.suffixes and (content := mne.what(path)) not in (
        "unknown",
        "raw",
    ):
        return f"it holds {content}. Give another file."
    # MNE's further sentences are cures for a script.
    cause = re.split(r"(?<=[a-z)'])[.:] (?=[A-Z])| Consider | Try ", text)[0].rstrip(
        "."
    )
    return f"{cause}. Check that it is whole, or export it again as EDF or FIF."
