"""One view of any input for every measure, read in pieces."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import mne
import numpy as np
from scipy import fft

from ...numerics.signals.soundness import piece_spectra
from ...support.checks import check_memory, check_span
from ...support.workers import map_threads
from ..marks.annotations import Mark, clean_stretches
from ..marks.onsets import own_onset
from .pieces import Aligned

#: Values read at once (16 MB), so that memory does not follow the recording's length.
BLOCK_SIZE = 2**21
#: In Hz. Above it, a few lags of a model span too little time.
MAX_RATE = 1100.0
_MIN_SEGMENT = 64  # samples; a shorter stretch would cap the order of a pooled model
#: A sample has at most so many pieces, and fewer where they hold over so many values.
_MAX_PIECES, _MIN_PIECES, _SAMPLE_SIZE = 30, 12, 6 * BLOCK_SIZE


@dataclass(frozen=True)
class Recording:
    """Some channels of an input, over a span. A Raw is one epoch.

    ``mixing`` corrects the channels as they are read.
    """

    source: Aligned
    names: list[str]
    span: slice
    marks: list[Mark]
    passband: tuple[float, float]
    mixing: np.ndarray | None = None

    @property
    def info(self) -> mne.Info:
        """The input's Info, which has all its channels."""
        return self.source.info

    @property
    def sfreq(self) -> float:
        """Sampling rate in Hz."""
        return float(self.info["sfreq"])

    @property
    def is_epoched(self) -> bool:
        """Whether the data are Epochs, or a list of seizures."""
        return self.source.events is not None

    @property
    def n_epochs(self) -> int:
        """Number of epochs."""
        return len(self.source.pieces)

    @property
    def n_times(self) -> int:
        """Number of samples in the span."""
        return self.span.stop - self.span.start

    @property
    def first_time(self) -> float:
        """Time of the span's first sample, on the input's own axis."""
        return self.source.origin + self.span.start / self.sfreq

    @property
    def last_time(self) -> float:
        """Time of the span's last sample."""
        return self.first_time + (self.n_times - 1) / self.sfreq

    @property
    def longest(self) -> int:
        """The samples of the longest stretch between BAD spans."""
        return max((stop - start for _, start, stop in self.stretches()), default=0)

    @property
    def onset(self) -> float | None:
        """The time of the seizure's onset, if it is known."""
        return 0.0 if self.is_epoched else own_onset(self.marks)

    @property
    def is_on_disk(self) -> bool:
        """Whether the samples stay in a file, from which a worker can read its own."""
        return not any(
            x.epoch is not None or x.inst.preload for x in self.source.pieces
        )

    @property
    def is_loaded(self) -> bool:
        """Whether all samples are in loaded Raws, which threads can read together."""
        return all(x.epoch is None and x.inst.preload for x in self.source.pieces)

    @property
    def extents(self) -> np.ndarray:
        """Where each epoch starts and stops in the span, (n_epochs, 2)."""
        ends = [(piece.first, piece.stop) for piece in self.source.pieces]
        return np.clip(np.subtract(ends, self.span.start), 0, self.n_times)

    @property
    def shortest(self) -> int:
        """The samples of the shortest epoch that reaches into the span."""
        lengths = np.diff(self.extents).ravel()
        return int(lengths[lengths > 1].min(initial=self.n_times))

    def over(self, tmin: float | None, tmax: float | None) -> "Recording":
        """Take the same channels over another span of the input."""
        source = self.source
        return replace(
            self, span=check_span(source.origin, source.n_times, self.sfreq, tmin, tmax)
        )

    def around(self, seconds: float) -> "Recording":
        """Widen the span on both sides, as far as the input goes."""
        reach, span = round(seconds * self.sfreq), self.span
        stop = min(span.stop + reach, self.source.n_times)
        return replace(self, span=slice(max(span.start - reach, 0), stop))

    def by_channels(self) -> Iterator["Recording"]:
        """Split unmixed channels into groups whose whole span fits in a block."""
        count = max(BLOCK_SIZE // self.n_times, 1)
        for first in range(0, len(self.names), count):
            yield replace(self, names=self.names[first : first + count])

    def stretches(self) -> Iterator[tuple[int, int, int]]:
        """Yield the epoch, start and stop of each stretch between BAD spans."""
        for epoch, (first, last) in enumerate(self.extents.tolist()):
            marks = [mark for mark in self.marks if mark.epoch == epoch]
            for start, stop in clean_stretches(
                marks, self.first_time, last, self.sfreq
            ):
                if stop > first:
                    yield epoch, max(start, first), stop

    def read(
        self, epoch: int, start: int, stop: int, *, check: bool = True
    ) -> np.ndarray:
        """Read (n_channels, stop - start) samples, counted from the span's start."""
        piece = self.source.pieces[epoch]
        stored = piece.needs(self.names)
        data = piece.read(stored, self.span.start + start, self.span.start + stop)
        if check:
            where = f" of epoch {epoch}" if self.is_epoched else ""
            check_finite(
                data, stored, self.first_time + start / self.sfreq, self.sfreq, where
            )
        data = piece.project(np.asarray(data, dtype=float), self.names)
        return data if self.mixing is None else self.mixing @ data

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield all clean samples, a block at a time."""
        length = max(BLOCK_SIZE // len(self.names), 1)
        for epoch, start, stop in self.stretches():
            for first in range(start, stop, length):
                yield self.read(epoch, first, min(first + length, stop))

    def digest(self) -> str:
        """Hash the clean samples as stored, to tell one recording from another."""
        own = {name: hashlib.sha1(usedforsecurity=False) for name in self.names}
        for data in replace(self, mixing=None).blocks():
            for name, row in zip(self.names, np.ascontiguousarray(data), strict=True):
                own[name].update(row)
        return hashlib.sha256(
            b"".join(own[x].digest() for x in sorted(own))
        ).hexdigest()

    def measure_windows(
        self,
        measure: Callable[[np.ndarray], np.ndarray],
        size: int,
        step: int,
        *,
        check: bool = True,
        name: str | None = None,
    ) -> dict[int, dict[int, np.ndarray]]:
        """Measure each clean window with no flat channel, by epoch and first sample.

        Without ``check``, a window that holds NaN is skipped rather than refused. A
        measure with a ``name`` is taken once for each window, whatever the span.
        """
        known: dict[tuple[int, int], np.ndarray] = {}
        if name is not None and self.mixing is None:
            known = self.source.windows.setdefault((name, size, *self.names), known)

        def measured(epoch: int, first: int, data: np.ndarray) -> np.ndarray:
            key = epoch, self.source.pieces[epoch].stop - self.span.start - first
            if key not in known:
                known[key] = measure(data)
            return known[key]

        def in_block(epoch: int, firsts: range) -> dict[int, np.ndarray]:
            block = self.read(epoch, firsts[0], firsts[-1] + size, check=check)
            windows = {k: block[:, k - firsts[0] :][:, :size] for k in firsts}
            is_finite = check or np.isfinite(block).all()
            return {
                first: measured(epoch, first, data)
                for first, data in windows.items()
                if (is_finite or np.isfinite(data).all()) and _all_vary(data)
            }

        count = max((BLOCK_SIZE // len(self.names) - size) // step, 1)
        found: dict[int, dict[int, np.ndarray]] = {}
        for epoch, start, stop in self.stretches():
            firsts = range(start, stop - size + 1, step)
            blocks = (firsts[k : k + count] for k in range(0, len(firsts), count))
            share = map_threads if self.is_loaded else map
            for own in filter(None, share(partial(in_block, epoch), blocks)):
                found.setdefault(epoch, {}).update(own)
        return found

    def sample(self) -> np.ndarray:
        """Read pieces of up to 2 s from all over, (n_pieces, n_channels, n_times)."""
        size = min(fft.next_fast_len(round(2 * self.sfreq), True), self.longest // 2)
        size = max(fft.prev_fast_len(max(size, 1), True), 2)
        places = [
            (epoch, first, first + size)
            for epoch, start, stop in self.stretches()
            for first in range(start, stop - size + 1, size // 2)
        ]
        room = _SAMPLE_SIZE // (len(self.names) * size)
        places = places[:: len(places) // np.clip(room, _MIN_PIECES, _MAX_PIECES) + 1]
        pieces, count = np.empty((len(places), len(self.names), size)), 0
        with np.errstate(invalid="ignore"):
            for place in places:
                pieces[count] = self.read(*place, check=False)
                count += bool(np.isfinite(pieces[count].sum()))
        return pieces[:count]


def _all_vary(data: np.ndarray) -> bool:
    """Tell that no channel is constant; most show it by their two ends."""
    return bool(np.ptp(data[data[:, 0] == data[:, -1]], axis=1).all())


def mean_spectrum(pieces: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the frequencies, and the channels' mean power, of a recording's sample."""
    freqs = np.fft.rfftfreq(pieces.shape[2], 1 / sfreq)
    power = np.zeros((pieces.shape[1], len(freqs)))
    for piece in pieces:  # one at a time stays in the processor's cache
        power += np.abs(piece_spectra(piece[None])[0]) ** 2
    return freqs, power / max(len(pieces), 1)


def read_segments(recording: Recording) -> list[np.ndarray]:
    """Read every clean stretch, for a model that pools them; scraps are left out."""
    check_memory(
        (3, recording.n_epochs, len(recording.names), recording.n_times),
        "Choose a span with tmin and tmax, or use a measure in sliding windows.",
    )
    stretches = list(recording.stretches())
    least = min(_MIN_SEGMENT, max(stop - start for _, start, stop in stretches))
    return [recording.read(*each) for each in stretches if each[2] - each[1] >= least]


def check_finite(
    data: np.ndarray, names: list[str], first_time: float, sfreq: float, where: str = ""
) -> None:
    """Refuse complex data, NaN and infinity, naming the first channel and time."""
    if np.iscomplexobj(data):
        raise ValueError(
            "inst holds complex data. Pass the signals before apply_hilbert."
        )
    if not np.isfinite(data).all():
        sample, channel = np.argwhere(~np.isfinite(data.T))[0]
        raise ValueError(
            f"Channel {names[channel]} holds NaN or infinity at "
            f"{first_time + sample / sfreq:.3f} s{where}. Cover the span with a BAD "
            "annotation, or add the channel to info['bads']."
        )
