"""When each channel starts to differ lastingly from its baseline.

``levels`` are features, (n_channels, n_windows, n_features), in windows `STEP` apart;
the last feature is the flattening. Places are counted in windows, and evidence in the
baseline's standard deviations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WINDOW, STEP = 1.0, 0.25  # seconds
NEAR = 5.0  # seconds, by which a mark may well err
#: Windows that overlap the one centred on a change, and so are no baseline.
_GUARD = 2
#: In windows: the least baseline, and one after which more adds little certainty.
MIN_REST, _LONG_REST = 5, 40
#: A change must hold in each of up to five blocks of 2.5 s.
_BLOCK, _N_BLOCKS = 10, 5
_BRIEF = 3 * _BLOCK  # windows, within which a mere burst is over
_OPENING = 8  # windows from the first change, over which the channels are compared
#: The evidence for a seizure or a sure change, and for a channel to take part in one.
_SEIZURE, _JOINS = 2.7, 1.8
#: So many channels' mean evidence makes a seizure, but at most one in so many.
_N_FIRST, _AMONG = 3, 2
#: A change that this share of the channels have is one of state, as at an arousal: in
#: the search for a seizure, and once there is one, which may well reach most of them.
_MOST, _NEARLY_ALL = 0.6, 0.8
_MAX_SHARED = 2.0  # deviations, beyond which it is the seizure's
_DIP = 1.0  # in log power: how far a baseline may well dip below its median
_TO_DEVIATION = 1.4826  # from a normal variable's median absolute deviation


class Rest(NamedTuple):
    """A baseline's median and variance, (n_channels, 1, n_features), and its length."""

    centre: np.ndarray
    variance: np.ndarray
    n_windows: int

    def scores(self, levels: np.ndarray, usual: np.ndarray | float) -> np.ndarray:
        """Express levels in deviations.

        A few seconds say little of how one channel varies in one band, so the ``usual``
        variance is added to half of its own.
        """
        return (levels - self.centre) / np.sqrt(self.variance / 2 + usual)

    @property
    def caution(self) -> float:
        """The factor by which a short baseline raises the evidence that is needed."""
        return ((1 + _LONG_REST / min(self.n_windows, _LONG_REST)) / 2) ** 0.5


class Change(NamedTuple):
    """A seizure's first window, and its evidence over what was needed.

    ``rival`` is that ratio for the best change before it, which was faint or brief.
    """

    first: int
    margin: float
    rival: float
    is_brief: bool


def describe_rest(levels: np.ndarray) -> Rest:
    """Measure a baseline, robustly against its spikes."""
    centre = _median(levels)
    variance = (_TO_DEVIATION * _median(np.abs(levels - centre))) ** 2
    # The end of an artefact is no flattening, if the trace was as quiet before it.
    at_first = levels[:, :_GUARD, -1].mean(axis=1, keepdims=True)
    centre[..., -1] = np.maximum(centre[..., -1], at_first - _DIP)
    return Rest(centre, variance, levels.shape[1])


@dataclass(frozen=True)
class Search:
    """The search in one seizure's levels, against a ``baseline`` if one is given.

    Otherwise each window is tried against all that precedes it, so that neither a late
    nor an early mark spoils the baseline. ``offsets`` are the windows' seconds from the
    mark, and NaN where no seizure is sought.
    """

    levels: np.ndarray
    offsets: np.ndarray
    baseline: Rest | None = None

    @cached_property
    def usual(self) -> np.ndarray:
        """Each feature's variance between windows that share no sample, on average.

        Differences hardly see a lasting change, so the seizure does not raise it.
        """
        lag = min(3 * _GUARD, self.levels.shape[1] - 1)
        steps = _median(np.abs(self.levels[:, lag:] - self.levels[:, :-lag]))
        variances = np.mean((_TO_DEVIATION * steps) ** 2, axis=(0, 1)) / 2
        # Levels are logarithms, so this floor, for signals with no noise, has no unit.
        return np.maximum(variances, 1e-4)

    @cached_property
    def blocks(self) -> np.ndarray:
        """The median of the block that starts at each window, which drops spikes."""
        length = min(_BLOCK - 1, self.levels.shape[1])
        runs = sliding_window_view(self.levels, length, axis=1)
        return np.stack([np.sort(own)[..., length // 2] for own in runs])

    @property
    def n_first(self) -> int:
        """The channels that a seizure needs. Among a few sources, it starts on one."""
        return min(max(len(self.levels) // _AMONG, 1), _N_FIRST)

    def rest_before(self, place: int) -> Rest:
        """Give the baseline for a change at a window."""
        return self.baseline or describe_rest(self.levels[:, : place - _GUARD])

    def first_change(self) -> Change | None:
        """Find the first window from which a few channels differ lastingly.

        A burst that is over before a lasting change begins is passed over.
        """
        earliest = 0 if self.baseline else MIN_REST + _GUARD
        sought = np.flatnonzero(np.isfinite(self.offsets[: self.blocks.shape[1]]))
        margins: list[float] = []
        # The first brief change, and the blocks in which its channels are active.
        burst: tuple[Change, np.ndarray] | None = None
        for place in sought[sought >= earliest][::2]:
            ratios = self._ratios(place, _MOST)
            best = np.argsort(-ratios, kind="stable")[: self.n_first]
            margins.append(ratios[best].mean())
            if margins[-1] < 1:
                continue
            clear = best[ratios[best] >= ratios.max() / 2]
            first = int(np.clip(self._shared_edge(place, clear), earliest, sought[-1]))
            active = self._activity(first, clear)
            tail = active[first + _BRIEF : first + _BRIEF + _BLOCK + 1]
            rival = max(margins[: -_BLOCK // 2], default=0)
            is_brief = bool(len(tail)) and not tail.any()
            found = Change(first, self._margin(first, sought[-1]), rival, is_brief)
            if not is_brief:
                return burst[0] if burst and burst[1][first - _GUARD] else found
            burst = burst or (found, active)
        return burst[0] if burst else None

    def channel_starts(self, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Find the window in which each channel joins, or -1; and if it surely does."""
        rest = self.rest_before(first)
        evidence = self._evidence_from(first, rest)
        peaks, places = evidence.max(axis=1), np.full(len(evidence), -1)
        scores = self._scores(rest, self.levels)
        for row in np.flatnonzero(peaks >= _JOINS):
            # A channel that changes much is not timed by a faint change before that.
            joined = evidence[row] >= np.clip(peaks[row] / 2, _JOINS, _SEIZURE)
            places[row] = _edge(scores[row], first + joined.argmax(), max(first - 1, 0))
        return places, peaks >= _SEIZURE

    def opening(self, first: int) -> np.ndarray:
        """Measure how far each channel departs in the seizure's first 2 s.

        That the change lasts is settled, so each feature counts by its own variance.
        Fast activity then weighs more than slow waves of the same fold.
        """
        levels = self.levels[:, first : first + _OPENING].mean(axis=1, keepdims=True)
        scores = self.rest_before(first).scores(levels, self.usual)
        return _evidence(scores, _NEARLY_ALL)[:, 0]

    def _evidence_from(self, first: int, rest: Rest) -> np.ndarray:
        """Weigh a lasting change of each channel, at each window from the first."""
        scores = self._scores(rest, self.blocks)
        blocks, places = _evidence(scores, _NEARLY_ALL), np.arange(scores.shape[1])
        # A chance burst just before a true change would pass for its beginning, so the
        # first block counts only in features that still hold half a block later.
        later = scores[:, np.minimum(places + _BLOCK // 2, places[-1])]
        firsts = _evidence(np.minimum(scores, later), _NEARLY_ALL)
        evidence = []
        for place in range(first, len(places)):
            run = blocks[:, place::_BLOCK][:, :_N_BLOCKS].copy()
            run[:, 0] = firsts[:, place]
            # In a seizure, what has held for two blocks may well outlast the data.
            evidence.append(_lasting(run, max(self._trusted(place), run.shape[1] > 1)))
        return np.transpose(evidence) / rest.caution**0.5

    def _activity(self, first: int, rows: np.ndarray) -> np.ndarray:
        """Tell for each block whether some channels differ from rest in it."""
        scores = self._scores(self.rest_before(first), self.blocks)[rows]
        return np.median(scores.max(axis=2), axis=0) >= _SEIZURE

    def _scores(self, rest: Rest, levels: np.ndarray) -> np.ndarray:
        # Fast bands vary least between windows, but drift as much as the others.
        return rest.scores(levels, self.usual.mean())

    def _trusted(self, place: int) -> int:
        """Count the blocks past the data's end for which a change is taken to last."""
        return 2 if self.offsets[place] < _BLOCK * STEP else 0

    def _ratios(self, place: int, most: float) -> np.ndarray:
        """Give each channel's evidence over what a seizure at a window needs."""
        rest, blocks = self.rest_before(place), self.blocks[:, place::_BLOCK]
        evidence = _evidence(self._scores(rest, blocks[:, :_N_BLOCKS]), most)
        # A change that is far from the mark must be clearer.
        far = 1 + max(abs(self.offsets[place]) - NEAR, 0) / 30
        return _lasting(evidence, self._trusted(place)) / (
            _SEIZURE * rest.caution * far
        )

    def _margin(self, first: int, last: int) -> float:
        """Weigh a change, which is confirmed if it grows on the same channels."""
        places = range(first, min(first + _BLOCK, last) + 1, 2)
        ratios = np.array([self._ratios(place, _NEARLY_ALL) for place in places])
        best = np.argsort(ratios[0])[-self.n_first :]
        return float(ratios[:, best].mean(axis=1).max())

    def _shared_edge(self, place: int, rows: np.ndarray) -> int:
        """Take the median of some channels' steps near a window."""
        scores = self._scores(self.rest_before(place), self.levels)[rows]
        return sorted(_edge(own, place, 0) for own in scores)[(len(rows) - 1) // 2]


def _evidence(scores: np.ndarray, most: float) -> np.ndarray:
    """Take the feature that rises most, less a slight rise of most channels."""
    shared = np.sort(scores, axis=0)[int((1 - most) * (len(scores) - 1))]
    return (scores - np.clip(shared, 0, _MAX_SHARED)).max(axis=2)


def _lasting(blocks: np.ndarray, trusted: int) -> np.ndarray:
    """Score (n_channels, n_blocks) evidence by what holds from the first block on.

    The least of the first n blocks counts n / 5, so a weak change must last 12.5 s and
    a strong one 5 s. One block alone counts for nothing.
    """
    counts = np.arange(1.0, blocks.shape[1] + 1)
    counts[-1] = min(counts[-1] + trusted, _N_BLOCKS)
    shares = np.where(counts > 1, counts / _N_BLOCKS, 0)
    return (np.minimum.accumulate(blocks, axis=1) * shares).max(axis=1)


def _edge(scores: np.ndarray, near: int, earliest: int) -> int:
    """Place the step near a window, in one channel's (n_windows, n_features) scores.

    Only the features that have changed are followed, so that a burst of another kind
    just before the step does not pass for its beginning.
    """
    stop = near + _GUARD + _BLOCK
    after = scores[min(near + _GUARD, len(scores) - _GUARD) : stop]
    weights = np.maximum(np.median(after, axis=0), 0) ** 2
    half, low = np.median(after @ weights) / 2, max(near - _OPENING, earliest)
    votes = np.clip(scores[low:stop] @ weights - half, -half, half)
    return int(low + np.argmax(np.cumsum(votes[::-1])[::-1]))


def _median(levels: np.ndarray) -> np.ndarray:
    """Take the median over windows; sorting is several times as fast as NumPy's."""
    ordered, last = np.sort(levels, axis=1), levels.shape[1] - 1
    return (ordered[:, [last // 2]] + ordered[:, [-(-last // 2)]]) / 2
