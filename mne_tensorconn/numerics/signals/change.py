"""Change-point detection: when each channel departs from its baseline for good.

``levels`` are log-power features, (n_channels, n_windows, n_features), in windows
`STEP` apart; the last feature measures flattening. A ``place`` is a window's index,
"rest" is the baseline, and evidence is in the baseline's standard deviations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WINDOW, STEP = 1.0, 0.25  # seconds
NEAR = 5.0  # seconds by which a marked onset may well be wrong
#: This many windows before a change overlap it, and are left out of the baseline.
_GUARD = 2
#: In windows: the shortest baseline, and the length past which more adds little.
MIN_REST, _LONG_REST = 5, 40
#: Windows per block (2.5 s, whose median rejects a spike), and the most blocks tested.
_BLOCK, _N_BLOCKS = 10, 5
_BRIEF = 3 * _BLOCK  # windows; a change that ends sooner is only a burst
_OPENING = 8  # windows from the first change, over which the channels are compared
#: The evidence needed to detect a seizure or a clear change, and to count a channel as
#: recruited once there is a seizure. Chosen on simulated seizures in real background.
_SEIZURE, _JOINS = 2.7, 1.8
#: Detection averages the evidence of three channels, so that one artefact is not
#: enough, but of no more than one channel in two.
_N_FIRST, _AMONG = 3, 2
#: A slight change on this fraction of the channels is a change of state, such as an
#: arousal. The first value applies during detection; the second afterwards, when the
#: seizure itself may reach most channels.
_MOST, _NEARLY_ALL = 0.6, 0.8
_MAX_SHARED = 2.0  # standard deviations; a larger shared change is taken as ictal
_DIP = 1.0  # in log power: how far a baseline may well dip below its median
_TO_DEVIATION = 1.4826  # a normal variable's SD over its median absolute deviation


class Rest(NamedTuple):
    """A baseline's median and variance, (n_channels, 1, n_features), and its length."""

    centre: np.ndarray
    variance: np.ndarray
    n_windows: int

    def scores(self, levels: np.ndarray, usual: np.ndarray | float) -> np.ndarray:
        """Convert levels to z-scores.

        A short baseline gives a poor variance for one channel and band, so half of it
        is added to ``usual``, the variance pooled over channels.
        """
        return (levels - self.centre) / np.sqrt(self.variance / 2 + usual)

    @property
    def caution(self) -> float:
        """The factor by which a short baseline raises the evidence that is needed."""
        return ((1 + _LONG_REST / min(self.n_windows, _LONG_REST)) / 2) ** 0.5


class Change(NamedTuple):
    """A seizure's first window, and its evidence relative to the threshold.

    ``rival`` is that ratio for the strongest earlier change, which was too faint or too
    brief to count.
    """

    first: int
    margin: float
    rival: float
    is_brief: bool


def describe_rest(levels: np.ndarray) -> Rest:
    """Estimate a baseline by its median and MAD, which spikes hardly affect."""
    centre = _median(levels)
    variance = (_TO_DEVIATION * _median(np.abs(levels - centre))) ** 2
    # The end of an artefact must not look like flattening, so the reference level is
    # kept close to that of the baseline's first windows.
    at_first = levels[:, :_GUARD, -1].mean(axis=1, keepdims=True)
    centre[..., -1] = np.maximum(centre[..., -1], at_first - _DIP)
    return Rest(centre, variance, levels.shape[1])


@dataclass(frozen=True)
class Search:
    """The search for a seizure's onset, against ``baseline`` if one is given.

    Otherwise each window is tested against all earlier data, so that the baseline does
    not depend on the marked onset. ``offsets`` are the windows' times in seconds from
    the marked onset, and NaN outside the span that is searched.
    """

    levels: np.ndarray
    offsets: np.ndarray
    baseline: Rest | None = None

    @cached_property
    def usual(self) -> np.ndarray:
        """Each feature's variance, pooled over channels.

        It is estimated from differences between non-overlapping windows, which a
        sustained change hardly affects, so the seizure does not inflate it.
        """
        lag = min(3 * _GUARD, self.levels.shape[1] - 1)
        steps = _median(np.abs(self.levels[:, lag:] - self.levels[:, :-lag]))
        variances = np.mean((_TO_DEVIATION * steps) ** 2, axis=(0, 1)) / 2
        # The floor guards noise-free signals. Levels are logs, so it has no unit.
        return np.maximum(variances, 1e-4)

    @cached_property
    def blocks(self) -> np.ndarray:
        """The median of the block that starts at each window, which rejects spikes."""
        length = min(_BLOCK - 1, self.levels.shape[1])
        runs = sliding_window_view(self.levels, length, axis=1)
        return np.stack([np.sort(own)[..., length // 2] for own in runs])

    @property
    def n_first(self) -> int:
        """The number of channels needed for detection; fewer if there are few."""
        return min(max(len(self.levels) // _AMONG, 1), _N_FIRST)

    def rest_before(self, place: int) -> Rest:
        """Give the baseline for a change at a window."""
        return self.baseline or describe_rest(self.levels[:, : place - _GUARD])

    def first_change(self) -> Change | None:
        """Find the first window at which a few channels begin a sustained change.

        A burst that ends before a sustained change begins is skipped.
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
            # Time the change on the channels with at least half the best evidence.
            clear = best[ratios[best] >= ratios.max() / 2]
            first = int(
                np.clip(self._median_change_point(place, clear), earliest, sought[-1])
            )
            active = self._activity(first, clear)
            tail = active[first + _BRIEF : first + _BRIEF + _BLOCK + 1]
            rival = max(margins[: -_BLOCK // 2], default=0)
            is_brief = bool(len(tail)) and not tail.any()
            found = Change(first, self._margin(first, sought[-1]), rival, is_brief)
            if not is_brief:
                # A burst that is still active at this change was its beginning.
                return burst[0] if burst and burst[1][first - _GUARD] else found
            burst = burst or (found, active)
        return burst[0] if burst else None

    def channel_starts(self, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Find each channel's recruitment window, or -1, and whether it is clear."""
        rest = self.rest_before(first)
        evidence = self._evidence_from(first, rest)
        peaks, places = evidence.max(axis=1), np.full(len(evidence), -1)
        scores = self._scores(rest, self.levels)
        for row in np.flatnonzero(peaks >= _JOINS):
            # Scale the threshold with the peak, so that an earlier faint change does
            # not set the time of a strong one.
            joined = evidence[row] >= np.clip(peaks[row] / 2, _JOINS, _SEIZURE)
            places[row] = _change_point(
                scores[row], first + joined.argmax(), max(first - 1, 0)
            )
        return places, peaks >= _SEIZURE

    def opening(self, first: int) -> np.ndarray:
        """Measure the size of each channel's change in the seizure's first 2 s.

        The change is already known to last, so each feature is scaled by its own
        variance. Fast activity then counts more than an equal rise in slow waves.
        """
        levels = self.levels[:, first : first + _OPENING].mean(axis=1, keepdims=True)
        scores = self.rest_before(first).scores(levels, self.usual)
        return _evidence(scores, _NEARLY_ALL)[:, 0]

    def _evidence_from(self, first: int, rest: Rest) -> np.ndarray:
        """Compute each channel's evidence at each window from ``first`` on."""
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
            # During a seizure, a change that has held for two blocks is assumed to
            # continue past the end of the data.
            evidence.append(
                _sustained_evidence(run, max(self._trusted(place), run.shape[1] > 1))
            )
        return np.transpose(evidence) / rest.caution**0.5

    def _activity(self, first: int, rows: np.ndarray) -> np.ndarray:
        """Tell for each block whether the given channels differ from baseline."""
        scores = self._scores(self.rest_before(first), self.blocks)[rows]
        return np.median(scores.max(axis=2), axis=0) >= _SEIZURE

    def _scores(self, rest: Rest, levels: np.ndarray) -> np.ndarray:
        # One variance for all bands: fast ones vary least between windows, but drift as
        # much as the others.
        return rest.scores(levels, self.usual.mean())

    def _trusted(self, place: int) -> int:
        """Count the blocks past the data's end for which a change is taken to last."""
        return 2 if self.offsets[place] < _BLOCK * STEP else 0

    def _ratios(self, place: int, most: float) -> np.ndarray:
        """Return each channel's evidence at a window, relative to the threshold."""
        rest, blocks = self.rest_before(place), self.blocks[:, place::_BLOCK]
        evidence = _evidence(self._scores(rest, blocks[:, :_N_BLOCKS]), most)
        # The threshold rises with the distance from the marked onset.
        far = 1 + max(abs(self.offsets[place]) - NEAR, 0) / 30
        return _sustained_evidence(evidence, self._trusted(place)) / (
            _SEIZURE * rest.caution * far
        )

    def _margin(self, first: int, last: int) -> float:
        """Return a change's peak relative evidence within its first block."""
        places = range(first, min(first + _BLOCK, last) + 1, 2)
        ratios = np.array([self._ratios(place, _NEARLY_ALL) for place in places])
        best = np.argsort(ratios[0])[-self.n_first :]
        return float(ratios[:, best].mean(axis=1).max())

    def _median_change_point(self, place: int, rows: np.ndarray) -> int:
        """Return the median of some channels' change points near a window."""
        scores = self._scores(self.rest_before(place), self.levels)[rows]
        return sorted(_change_point(own, place, 0) for own in scores)[
            (len(rows) - 1) // 2
        ]


def _evidence(scores: np.ndarray, most: float) -> np.ndarray:
    """Take each channel's largest z-score, minus any slight rise that most share."""
    shared = np.sort(scores, axis=0)[int((1 - most) * (len(scores) - 1))]
    return (scores - np.clip(shared, 0, _MAX_SHARED)).max(axis=2)


def _sustained_evidence(blocks: np.ndarray, trusted: int) -> np.ndarray:
    """Score (n_channels, n_blocks) evidence by how long it holds from the first block.

    The score is the minimum of the first n blocks times n / 5, for the best n from 2
    up. A weak change must therefore last 12.5 s, and a strong one 5 s. ``trusted``
    further blocks are assumed to continue the last one.
    """
    counts = np.arange(1.0, blocks.shape[1] + 1)
    counts[-1] = min(counts[-1] + trusted, _N_BLOCKS)
    shares = np.where(counts > 1, counts / _N_BLOCKS, 0)
    return (np.minimum.accumulate(blocks, axis=1) * shares).max(axis=1)


def _change_point(scores: np.ndarray, near: int, earliest: int) -> int:
    """Locate the change point near a window, in one channel's z-scores.

    ``scores`` is (n_windows, n_features). Only the features that changed are used, so
    that a different kind of burst just before the change is not taken for its start.
    """
    stop = near + _GUARD + _BLOCK
    after = scores[min(near + _GUARD, len(scores) - _GUARD) : stop]
    weights = np.maximum(np.median(after, axis=0), 0) ** 2
    half, low = np.median(after @ weights) / 2, max(near - _OPENING, earliest)
    # Each window votes for being above or below half the ictal level, clipped against
    # outliers. The change point maximises the sum of the votes that follow it.
    votes = np.clip(scores[low:stop] @ weights - half, -half, half)
    return int(low + np.argmax(np.cumsum(votes[::-1])[::-1]))


def _median(levels: np.ndarray) -> np.ndarray:
    """Take the median over windows; sorting is several times as fast as NumPy's."""
    ordered, last = np.sort(levels, axis=1), levels.shape[1] - 1
    return (ordered[:, [last // 2]] + ordered[:, [-(-last // 2)]]) / 2
