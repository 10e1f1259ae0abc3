"""The background between marked spikes, with unmarked discharges left out."""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.sources.alignment import Template, in_band
from ..numerics.sources.background import shrinkage_for, shrunk, whitener
from .marks.annotations import Mark
from .signals.recording import Recording

#: Seconds from its peak that a spike and its slow wave may fill.
_DISCHARGE = (-0.1, 0.5)
_PIECE = 0.08  # seconds: short, so that pieces still fit between frequent spikes
_RATE = 100.0  # Hz, which is ample for the spikes' band
_LEAST_SHRINKAGE = 0.02  # keeps the whitener stable when the data have low rank
#: An unmarked discharge has this share of its focus's height, and is this many of the
#: background's standard deviations. An artefact has this many times the usual power.
_LEAST_HEIGHT, _UNUSUAL, _GROSS = 0.4, 4.0, 10.0
_MIN_PIECES = 8  # with fewer, the margin kept clear around each marker is narrowed


@dataclass(frozen=True)
class Background:
    """Pieces (n_pieces, n_channels, n_times) as recorded, and in the spikes' band.

    The latter are decimated, and divided by ``scales`` (n_channels, 1). ``kept`` marks
    the pieces that count.
    """

    pieces: np.ndarray
    filtered: np.ndarray
    scales: np.ndarray
    kept: np.ndarray

    @property
    def samples(self) -> np.ndarray:
        """The filtered pieces that are kept, end to end."""
        return np.hstack(list(self.filtered[self.kept]))

    def whitener(self) -> np.ndarray:
        """Whiten in the spikes' band."""
        samples = self.samples
        weight = max(shrinkage_for(*samples.shape), _LEAST_SHRINKAGE)
        return whitener(shrunk(samples @ samples.T / samples.shape[1], weight))

    def without_discharges(self, templates: list[Template]) -> "Background":
        """Leave out what is like the marked spikes, and gross artefacts.

        Blinks, slowing and muscle stay: they are in the average too, and only a
        covariance that holds them can tell them from the spike.
        """
        white = self.whitener() @ self.filtered
        powers = np.sum(white**2, axis=1)
        is_large = powers.max(axis=1) > _GROSS * np.median(powers)
        for field, _, height, _ in templates:
            course = field @ white
            usual = np.median(np.abs(course)) / 0.6745
            is_large |= course.max(axis=1) > max(
                _LEAST_HEIGHT * height, _UNUSUAL * usual
            )
        before, after = (round(abs(time) / _PIECE) for time in _DISCHARGE)
        is_near = np.convolve(is_large, np.ones(before + after + 1))[before:-after] > 0
        # Where discharges are dense, their slow waves have to stay.
        for kept in (~is_near, ~is_large):
            if kept.sum() >= max(len(kept) / 4, 2):
                return replace(self, kept=kept)
        return self

    def covariance(
        self, spikes: np.ndarray, times: np.ndarray, foci: np.ndarray
    ) -> tuple[np.ndarray, int]:
        """Give the covariance as recorded, and its degrees of freedom.

        Where the background is scarce, as in short Epochs, it also takes how aligned
        ``spikes`` differ from the average of their focus, away from the peak.
        """
        parts = list(self.pieces[self.kept])
        n_free = len(parts) * self.pieces.shape[2] - 1
        for focus in range(
            foci.max() + 1 if shrinkage_for(len(parts[0]), n_free) else 0
        ):
            own = spikes[foci == focus][..., np.abs(times) > -_DISCHARGE[0]]
            parts += list(own - own.mean(axis=0))
            n_free += (len(own) - 1) * own.shape[2]
        joined = np.hstack(parts)
        return joined @ joined.T / n_free, n_free


def read_background(
    recording: Recording, times: np.ndarray | None, max_shift: float
) -> Background:
    """Cut what is clear of marks. Each epoch has one at 0 s, at ``times`` of a file."""
    sfreq = recording.sfreq
    size = max(round(_PIECE * sfreq), 2)
    for slack in (max_shift, 0.0):  # less of it where spikes are dense or Epochs short
        free = replace(
            recording, marks=recording.marks + _busy(recording, times, slack)
        )
        spans = [each for each in free.stretches() if each[2] - each[1] >= size]
        count = sum((stop - start) // size for _, start, stop in spans)
        if count >= max(recording.n_epochs, _MIN_PIECES):
            break
    if count < 2:
        raise ValueError(
            "There is no background between the spikes. Cut longer Epochs."
        )
    step, cut = max(int(sfreq / _RATE), 1), []
    for epoch, first, last in recording.stretches():
        # Filtered whole: a short piece alone would lose its slow waves.
        data = recording.read(epoch, first, last)
        both = data, in_band(data, sfreq)
        cut += [
            [_cut(x[:, start - first : stop - first], size) for x in both]
            for k, start, stop in spans
            if k == epoch and first <= start < last
        ]
    pieces = np.vstack([plain for plain, _ in cut])
    filtered = np.vstack([banded[..., ::step] for _, banded in cut])
    kinds = np.array(recording.info.get_channel_types(recording.names))
    scales = np.array([[filtered[:, kinds == kind].std()] for kind in kinds])
    return Background(pieces, filtered / scales, scales, np.ones(count, bool))


def _cut(block: np.ndarray, size: int) -> np.ndarray:
    count = block.shape[1] // size
    return block[:, : count * size].reshape(len(block), count, size).swapaxes(0, 1)


def _busy(recording: Recording, times: np.ndarray | None, slack: float) -> list[Mark]:
    """Cover the discharges, and what an earlier epoch of the same file holds too."""
    first, last = recording.first_time, recording.last_time
    start, length = _DISCHARGE[0] - slack, np.ptp(_DISCHARGE) + 2 * slack
    marks = []
    for k in range(recording.n_epochs):
        gaps = np.zeros(1) if times is None else times - times[k]
        near = gaps[np.abs(gaps) < last - first]
        marks += [Mark(gap + start, length, "BAD", k) for gap in near.tolist()]
        if (near < 0).any():
            marks.append(Mark(first, near[near < 0].max() + last - first, "BAD", k))
    return marks
