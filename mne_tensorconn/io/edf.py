"""EDF and BDF files, read record by record.

MNE's reader ignores the gaps of EDF+D, gives all channels the fastest one's rate and
the narrowest filter, and takes a unit that it does not know for volts. edfio does not
tell where a gap is, loads a BDF whole, refuses a decimal comma in the header, and
decodes annotations as UTF-8 alone.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .text import decode

SUFFIXES = (".edf", ".bdf", ".rec")
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_CHUNK_BYTES = 2**23
_TIME = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d*\.?\d*))?")


class Signal(NamedTuple):
    """A channel's header. ``columns`` are its samples' places in a record."""

    label: str
    unit: str
    gain: float
    offset: float
    highpass: float
    lowpass: float
    rate: float
    columns: slice


class Note(NamedTuple):
    """An annotation, in seconds on the clock from the first sample."""

    onset: float
    duration: float
    text: str


class Run(NamedTuple):
    """Records that follow one another with no gap, and the time of the first."""

    records: range
    start: float


@dataclass(frozen=True)
class EdfFile:
    """The header of a file, and access to what follows it."""

    path: Path
    signals: dict[str, Signal]
    note_columns: list[slice]
    record_seconds: float
    record_size: int  # in samples
    sample_bytes: int
    header_bytes: int
    n_records: int
    n_declared: int
    may_have_gaps: bool

    def read(self, names: list[str], records: range) -> Iterator[np.ndarray]:
        """Yield channels in their own unit, each at its own rate."""
        signals = [self.signals[name] for name in names]
        step = max(_CHUNK_BYTES // (self.record_size * self.sample_bytes), 1)
        parts: list[list[np.ndarray]] = [[] for _ in names]
        for first in range(0, len(records), step):
            digits = self._digits(records[first : first + step])
            for own, signal in zip(parts, signals, strict=True):
                own.append(digits[:, signal.columns].flatten())
        for own, signal in zip(parts, signals, strict=True):
            yield np.concatenate(own) * signal.gain + signal.offset

    def timeline(self, expected: Collection[str] = ()) -> tuple[list[Run], list[Note]]:
        """Find the runs and the annotations; ``expected`` words settle the encoding."""
        starts = np.arange(self.n_records) * self.record_seconds
        notes = []
        for record, content in enumerate(self._note_blocks()):
            entries = list(_entries(content))
            if entries and not entries[0][2] and (self.may_have_gaps or not record):
                starts[record] = entries[0][0]
            elif record:
                starts[record] = starts[record - 1] + self.record_seconds
            notes += [entry for entry in entries if entry[2]]
        return self._runs(starts - starts[0]), [
            Note(onset - starts[0], duration, decode(text, expected).strip())
            for onset, duration, text in notes
        ]

    def _runs(self, starts: np.ndarray) -> list[Run]:
        # Time stamps are rounded, so a gap must exceed a sample and their last digit.
        slack = max(1.5 / max(each.rate for each in self.signals.values()), 0.0015)
        jumps = np.diff(starts) - self.record_seconds
        if (jumps < -max(slack, self.record_seconds / 2)).any():
            raise ValueError("its records run backwards in time")
        firsts = [0, *(np.flatnonzero(jumps > slack) + 1).tolist()]
        stops = [*firsts[1:], self.n_records]
        return [
            Run(range(first, stop), float(starts[first]))
            for first, stop in zip(firsts, stops, strict=True)
        ]

    def _place(self, record: int, column: int = 0) -> int:
        return (
            self.header_bytes + (record * self.record_size + column) * self.sample_bytes
        )

    def _digits(self, records: range) -> np.ndarray:
        size = len(records) * self.record_size * self.sample_bytes
        content = np.fromfile(self.path, np.uint8, size, offset=self._place(records[0]))
        if self.sample_bytes == 3:
            padded = np.pad(content.reshape(-1, 3), ((0, 0), (1, 0)))
            return (padded.view("<i4") >> 8).reshape(len(records), -1)
        return content.view("<i2").reshape(len(records), -1)

    def _note_blocks(self) -> Iterator[bytes]:
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.n_records if self.note_columns else 0):
                blocks = []
                for span in self.note_columns:
                    file.seek(self._place(record, span.start))
                    blocks.append(
                        file.read((span.stop - span.start) * self.sample_bytes)
                    )
                yield b"\0".join(block.rstrip(b"\0") for block in blocks)


def open_edf(path: Path) -> EdfFile:
    """Read a file's header. A ValueError says what is wrong with it."""
    with path.open("rb") as file:
        head = file.read(256)
        if not re.fullmatch(rb"[ \0]*[1-9]\d*[ \0]*", head[252:]):
            raise ValueError("it does not start with an EDF header")
        count = int(_number(head[252:]))
        fields = [[file.read(width) for _ in range(count)] for width in _WIDTHS]
    if not (seconds := _number(head[244:252])) > 0:
        raise ValueError("it holds annotations, but no signals")
    ends = np.cumsum([0, *(int(_number(each)) for each in fields[-1])]).tolist()
    signals = [
        _signal(own, slice(ends[k], ends[k + 1]), seconds)
        for k, own in enumerate(zip(*fields, strict=True))
    ]
    notes = [
        x for x in signals if x.label.lower() in ("edf annotations", "bdf annotations")
    ]
    data = [x for x in signals if x not in notes and x.rate]
    width, header_bytes = 2 + (head[0] == 255), 256 * (count + 1)
    n_records = (path.stat().st_size - header_bytes) // max(ends[-1] * width, 1)
    if n_records < 1 or not data:
        raise ValueError("it holds no samples")
    return EdfFile(
        path,
        dict(zip(_unique([x.label for x in data]), data, strict=True)),
        [x.columns for x in notes],
        record_seconds=seconds,
        record_size=ends[-1],
        sample_bytes=width,
        header_bytes=header_bytes,
        n_records=n_records,
        n_declared=int(_number(head[236:244].strip() or b"-1")),
        may_have_gaps=head[195:197] == b"+D",
    )


def _signal(fields: tuple[bytes, ...], columns: slice, seconds: float) -> Signal:
    label, _, unit, *limits, filters, _ = fields
    low, high, digital_low, digital_high = map(_number, limits)
    gain = ((high - low) or 1) / ((digital_high - digital_low) or 1)
    rate = (columns.stop - columns.start) / seconds
    highpass, lowpass = _cutoff("HP", filters), _cutoff("LP", filters)
    return Signal(
        _text(label),
        _text(
            unit.replace(b"\x83\xca", b"u").replace(b"\xe6V", b"uV")
        ),  # Shift JIS, DOS
        gain,
        low - digital_low * gain,
        highpass if highpass < min(lowpass or np.inf, rate / 2) else 0.0,
        min(lowpass if lowpass > highpass else np.inf, rate / 2),
        rate,
        columns,
    )


def _text(field: bytes) -> str:
    return decode(field.split(b"\0")[0]).strip()


def _number(field: bytes) -> float:
    try:
        return float(_text(field).replace(",", "."))
    except ValueError:
        raise ValueError(
            f"its header has {_text(field)!r} where a number is expected"
        ) from None


def _cutoff(kind: str, filters: bytes) -> float:
    """Read an edge in Hz, or a time constant in seconds; 0, -1 and "off" are none."""
    text = _text(filters).replace(",", ".")
    pattern = rf"{kind}F?-?\W*?(-?\d*\.?\d+) *(k|s\b)?(?:hz)?\W*(off\b)?"
    found = re.search(pattern, text, re.IGNORECASE)
    if not found or found[3] or (value := float(found[1])) <= 0:
        return 0.0
    scaled = {"k": 1e3 * value, "s": 1 / (2 * np.pi * value)}
    return scaled.get((found[2] or "").lower(), value)


def _unique(labels: list[str]) -> list[str]:
    """Add numbers to labels that repeat, as MNE does."""
    counts = Counter(labels)
    return [
        f"{label}-{labels[:k].count(label)}" if counts[label] > 1 else label or "-"
        for k, label in enumerate(labels)
    ]


def _entries(content: bytes) -> Iterator[tuple[float, float, bytes]]:
    """Yield each onset, duration and text; a record's time stamp has no text."""
    for group in filter(None, content.split(b"\0")):
        time, may_start = None, True
        for item in group.split(b"\x14")[:-1]:
            # Some exporters go on to the next onset without the zero between them.
            found = _TIME.fullmatch(item)
            if found and (may_start or b"." in item):
                time = (
                    float(found[1]),
                    float((found[2] or b"").strip(b".") and found[2] or 0),
                )
            elif time is not None:
                yield *time, item
            may_start = not item
