"""One view of any input for every measure, read in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy import fft

from ...numerics.signals.soundness import piece_spectra
from ...support.checks import check_memory, check_span
from ..marks.annotations import Mark, clean_stretches
from ..marks.onsets import own_onset
from .pieces import Aligned

#: Values read at once (16 MB), so that memory does not follow the recording's length.
BLOCK_SIZE = 2**21
#: In Hz. Above it, a few lags of a model span too little time.
MAX_RATE = 1100.0
_MIN_SEGMENT = 64  # samples; a shorter stretch would cap the order of a pooled model
_MAX_PIECES = 30


@dataclass(frozen=True)
class Recording:
    """Some channels of an input, over a span. A Raw is one epoch.

    ``mixing`` mends the channels as they are read, and ``digest`` tells the clean
    samples of one recording from another's.
    """

    source: Aligned
    names: list[str]
    span: slice
    marks: list[Mark]
    passband: tuple[float, float]
    mixing: np.ndarray | None = None
    digest: str = ""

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

    def segments(
        self, size: int, step: int, *, check: bool = True
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        """Yield the epoch, start and samples of clean windows with no flat channel.

        Without ``check``, a window that holds NaN is skipped rather than refused.
        """
        for epoch, start, stop in self.stretches():
            for first in range(start, stop - size + 1, step):
                data = self.read(epoch, first, first + size, check=check)
                if np.isfinite(data).all() and np.ptp(data, axis=1).all():
                    yield epoch, first, data

    def sample(self) -> np.ndarray:
        """Read pieces of up to 2 s from all over, (n_pieces, n_channels, n_times)."""
        size = min(fft.next_fast_len(round(2 * self.sfreq), True), self.longest // 2)
        size = max(fft.prev_fast_len(max(size, 1), True), 2)
        places = [
            (epoch, first, first + size)
            for epoch, start, stop in self.stretches()
            for first in range(start, stop - size + 1, size // 2)
        ]
        places = places[:: len(places) // _MAX_PIECES + 1]
        pieces, count = np.empty((len(places), len(self.names), size)), 0
        with np.errstate(invalid="ignore"):
            for place in places:
                pieces[count] = self.read(*place, check=False)
                count += bool(np.isfinite(pieces[count].sum()))
        return pieces[:count]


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
