"""Tracking a scalp ictal rhythm: its start, and the fields recruited after it.

A "field" is a topography over the sensors, and a "rise" is power relative to baseline.
"""

from typing import NamedTuple

import numpy as np

from ..sources.alignment import unit
from .contrast import JOIN_SHARE, MIN_RISE, Band
from .handover import before_spread, brief_rise

#: A rhythm must hold `MIN_RISE` for about 6 s with one field. Activity that leads
#: directly into it, at a similar frequency, needs only this rise.
_FAINT_RISE = 4.0
#: A rhythm starts where the rise along its field stays above this.
_START_RISE = 3.0
#: A further field starts where it has this fraction of the earlier fields' power.
_START_SHARE = 0.04
MAX_FIELDS = 3
_MUSCLE = 14.0  # Hz, above which a stray rise is more likely a muscle's
_ALPHA, _BURST = (7.5, 13.0), 8.0  # Hz, and seconds
_MAX_GAP = 2  # steps of the search, for which an artefact may hide a rhythm
#: The spans, in window lengths, that are tried for estimating a field; and the cosine
#: between the fields of a span's halves at which the estimate is stable.
_LENGTHS, STEADY = (1.5, 2, 3, 4, 6), 0.9


class Rhythm(NamedTuple):
    """One field of a seizure, with its times in seconds."""

    start: float
    stop: float
    #: The first span that gives a good estimate; the frequency and field there; and the
    #: cosine between the whitened fields of the span's two halves.
    span: tuple[float, float]
    frequency: float
    field: np.ndarray
    agreement: float
    #: The highest sustained rise that it leads up to, and the field at that peak.
    rise: float
    peak_field: np.ndarray
    #: The highest rise just before it, and the seconds of any gap in the data there.
    precursor: float
    unseen: float
    #: Its frequency in each window, or NaN.
    track: np.ndarray

    @property
    def may_be_alpha(self) -> bool:
        """Whether it has the frequency of the normal alpha and mu."""
        return _ALPHA[0] < self.frequency < _ALPHA[1]

    @property
    def is_alpha_burst(self) -> bool:
        """Whether it is near 10 Hz and soon over, as is common before a seizure too."""
        is_over = np.isnan(self.track[-2:]).all()
        return self.may_be_alpha and bool(is_over) and self.stop - self.start < _BURST


class _Seed(NamedTuple):
    group: np.ndarray
    band: int
    rise: float
    peak_field: np.ndarray
    precursor: float


class _Track(NamedTuple):
    """A field's band and rise in each window, and its first and last window."""

    bands: np.ndarray
    rises: np.ndarray
    first: int
    last: int


class Search:
    """The bands of one seizure, in windows of ``window`` seconds at ``times``."""

    def __init__(self, bands: list[Band], times: np.ndarray, window: float) -> None:
        self.bands, self.times, self.window = bands, times, window

    def rhythms(self, count: int, known: np.ndarray) -> list[Rhythm]:
        """Find the first field, however faint, and then those that clearly join it.

        ``known`` fields, (n, n_channels), are left out.
        """
        found: list[Rhythm] = []
        known_rise, is_open = np.zeros(len(self.times)), np.ones(len(self.times), bool)
        while len(found) < min(count, max(known.shape[1] // 4, 1)):
            seed = self._seed(known, known_rise, is_open)
            if found and seed.rise < MIN_RISE:
                break
            if not found:  # earlier activity was too weak to be called ictal
                is_open = self.times >= self.times[seed.group][0] - 2 * self.window
            rhythm, track = self._follow(seed, known, known_rise, is_open)
            found.append(rhythm)
            if seed.rise < MIN_RISE:
                break
            known, known_rise = (
                np.vstack([known, rhythm.field]),
                known_rise + track.rises,
            )
            latest = max(each.stop for each in found) + 2 * self.window
            is_open = (self.times >= found[0].start) & (self.times <= latest)
        return found

    def _seed(
        self, known: np.ndarray, known_rise: np.ndarray, is_open: np.ndarray
    ) -> _Seed:
        """Find the highest sustained rise, and trace it back to where it begins."""
        early, late = self._pairs(is_open)
        scores = np.transpose(
            [
                _cross_validated_rises(band, early, late, known, known_rise)
                for band in self.bands
            ]
        )
        pair, band = map(int, np.unravel_index(np.argmax(scores), scores.shape))
        rise, gap = float(scores[pair, band]), 0
        peak_field = self.bands[band].field(early[pair] | late[pair], known)
        for earlier in range(pair - 1, -1, -1):
            is_near = np.abs(np.arange(len(self.bands)) - band) <= 2
            # Activity at another frequency counts as the same seizure only if it is
            # strong and continues alongside this rhythm.
            is_rival = np.minimum(scores[earlier], scores[pair]) >= MIN_RISE
            is_rival &= scores[earlier] >= JOIN_SHARE * rise
            links = scores[earlier] * (is_near | is_rival) / _FAINT_RISE
            if links.max() >= 1:
                pair, band, gap = earlier, int(np.argmax(links)), 0
            elif (gap := gap + 1) > _MAX_GAP:
                break
        is_slow = [each.centre < _MUSCLE for each in self.bands]
        before = scores[max(pair - _MAX_GAP - 1, 0) : pair, is_slow]
        precursor = float(before.max(initial=0))
        return _Seed(early[pair] | late[pair], band, rise, peak_field, precursor)

    def _pairs(self, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mark pairs of consecutive groups of windows, for cross-validating a field."""
        times, window = self.times[is_open], self.window
        starts = np.arange(times[0], times[-1] - 2.2 * window, 0.75 * window)
        ages = (self.times - starts[:, None]) / window
        early, late = ((ages >= x) & (ages < x + 0.9) & is_open for x in (0, 1.5))
        if (is_whole := (early.sum(axis=1) > 1) & (late.sum(axis=1) > 1)).any():
            return early[is_whole], late[is_whole]
        first, second = self._halves(is_open)
        return first[None], second[None]

    def _halves(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle = np.median(self.times[group])
        return group & (self.times <= middle), group & (self.times >= middle)

    def _follow(
        self,
        seed: _Seed,
        known: np.ndarray,
        known_rise: np.ndarray,
        is_open: np.ndarray,
    ) -> tuple[Rhythm, _Track]:
        """Estimate a seed's start and its field alternately, each from the other."""
        group, band = seed.group, self.bands[seed.band]
        for _ in range(2):
            track = self._track(
                band.field(group, known), known, group, band, known_rise
            )
            first = max(track.first, int(np.argmax(is_open)))
            agreement, group, band = self._first_span(track, first, known)
        is_first, ages = not known_rise.any(), self._ages(first)
        if is_first and (early := before_spread(band, ages, known)).any():
            agreement, group = self._agreement(band, early, known), early
        field = band.field(group, known)
        track = self._track(field, known, group, band, known_rise)
        first = max(track.first, int(np.argmax(is_open)))
        freqs = self._frequencies(field, known, track)
        is_active = np.arange(len(freqs)) == np.arange(len(freqs)).clip(
            first, track.last
        )
        span = self.times[group][[0, -1]] + np.array([-0.25, 0.25]) * self.window
        # After a gap, the rhythm may have been present from the window's first sample.
        step = self.times[first] - self.times[first - 1] if first else np.inf
        unseen = float(step) * (step > self.window / 2)
        brief = brief_rise(band, self._ages(first), np.vstack([known, field]))
        rhythm = Rhythm(
            start=float(self.times[first] - (unseen > 0) * self.window / 2),
            stop=float(self.times[track.last]),
            span=(float(span[0]), float(span[1])),
            frequency=float(np.median(freqs[group])),
            field=field,
            agreement=agreement,
            rise=seed.rise,
            peak_field=seed.peak_field,
            precursor=max(seed.precursor, brief),
            unseen=unseen,
            track=np.where(is_active, freqs, np.nan),
        )
        return rhythm, track

    def _ages(self, first: int) -> np.ndarray:
        return (self.times - self.times[first]) / self.window

    def _track(
        self,
        field: np.ndarray,
        known: np.ndarray,
        group: np.ndarray,
        band: Band,
        known_rise: np.ndarray,
    ) -> _Track:
        """Follow a field both ways from some windows, as its frequency drifts."""
        filters = [each.filter_for(field, known) for each in self.bands]
        pairs = list(zip(self.bands, filters, strict=True))
        rises = np.hstack([each.rises(own[None]) for each, own in pairs])
        inside = np.flatnonzero(group)
        middle, rows = int(inside[len(inside) // 2]), np.arange(len(group))
        path = _ridge(rises, middle, self.bands.index(band))
        course = rises[rows, path]
        # A high-amplitude rhythm shows in a window before it reaches the centre, so the
        # threshold grows with the rise.
        floor = max(_START_RISE, np.cbrt(np.median(course[group])))
        evidence = np.log(course / np.maximum(floor, _START_SHARE * known_rise)).clip(
            -1, 1
        )
        # Extend each way to where the cumulative evidence peaks, bridging short dips.
        first = middle - int(np.argmax(np.cumsum(evidence[middle::-1])))
        last = middle + int(np.argmax(np.cumsum(evidence[middle:])))
        return _Track(path, course, first, last)

    def _first_span(
        self, track: _Track, first: int, known: np.ndarray
    ) -> tuple[float, np.ndarray, Band]:
        """Take the shortest span from the start that gives a stable field."""
        tried = []
        for length in self.window * np.array(_LENGTHS):
            start = min(self.times[first], self.times[-1] - length)
            group = (self.times >= start) & (self.times <= start + length)
            band = self.bands[round(np.median(track.bands[group]))]
            tried.append((self._agreement(band, group, known), group, band))
            if tried[-1][0] >= STEADY:
                break
        return max(tried, key=lambda each: each[0])

    def _agreement(self, band: Band, group: np.ndarray, known: np.ndarray) -> float:
        """Return the cosine between the whitened fields of a group's two halves."""
        fields = [band.field(half, known) for half in self._halves(group)]
        one, other = unit(fields @ band.beyond(known).T)
        return float(abs(one @ other))

    def _frequencies(
        self, field: np.ndarray, known: np.ndarray, track: _Track
    ) -> np.ndarray:
        """Take the mean frequency of a field's power in each window's band."""
        freqs = np.empty(len(self.times))
        for k in np.unique(track.bands):
            band = self.bands[k]
            powers = band.powers(band.filter_for(field, known))[track.bands == k]
            freqs[track.bands == k] = powers @ band.bins / powers.sum(axis=1)
        return freqs


def _cross_validated_rises(
    band: Band,
    early: np.ndarray,
    late: np.ndarray,
    known: np.ndarray,
    known_rise: np.ndarray,
) -> np.ndarray:
    """Score each pair of groups by the smaller of their cross-validated rises.

    Each group is measured with the other's best filter, because its own would fit
    noise.
    """
    rises = band.rises(band.best_filters(np.vstack([early, late]), known)).T
    rises *= rises > JOIN_SHARE * known_rise
    medians = np.nanmedian(np.where(np.vstack([late, early]), rises, np.nan), axis=1)
    return medians.reshape(2, -1).min(axis=0)


def _ridge(rises: np.ndarray, window: int, band: int) -> np.ndarray:
    """Find the best path through (n_windows, n_bands) rises that passes a given point.

    A step to the next band must be paid for by a doubling of the rise, so the path
    follows a rhythm and not the noise.
    """
    gains, places = np.log(np.maximum(rises, 1)), np.arange(rises.shape[1])
    costs = np.log(2) * (places - places[:, None]) ** 2
    path = np.full(len(rises), band)
    # Dynamic programming (Viterbi), once forwards and once backwards from the point.
    for rows in (np.arange(window, len(rises)), np.arange(window, -1, -1)):
        totals, choices = np.zeros(len(places)), []
        for row in rows[:0:-1]:
            options = totals + gains[row] - costs
            totals = options.max(axis=1)
            choices.append(options.argmax(axis=1))
        for before, row, choice in zip(rows, rows[1:], choices[::-1], strict=False):
            path[row] = choice[path[before]]
    return path
