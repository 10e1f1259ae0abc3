"""Each channel's recruitment time, and a baseline that excludes the seizure."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ..numerics.signals import change, features
from ..numerics.signals.change import MIN_REST, STEP, WINDOW
from ..recordings.marks.annotations import Mark
from ..recordings.signals.baseline import Baseline, open_baseline
from ..recordings.signals.opening import view
from ..recordings.signals.pieces import Instance, align
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import channel_sides
from ..support.checks import is_auto
from ..support.workers import map_threads

#: Seconds from the marked onset: the span searched for the first ictal change, and the
#: span that is read.
_SOUGHT, _READ = (-30.0, 20.0), (-60.0, 60.0)
_LATE = 1.5  # seconds; a span that begins later than this in a seizure misses its onset
_MIN_TOP = 10.0  # Hz; a slower recording has too few bands


class Starts(NamedTuple):
    """One seizure's first change and recruitment ``times``, on the input's time axis.

    ``times`` is NaN for a channel that is never recruited, and ``is_sure`` marks clear
    changes. ``opening`` is the size of each channel's change in the first 2 s.
    ``margin`` is the seizure's evidence relative to the threshold, and ``rival`` that
    of the strongest earlier change. ``rest``, ``unseen`` and ``seen`` are the seconds
    of baseline, of BAD data around the first change, and of data after it. The seizure
    ``is_under_way`` if it began before the span that was searched.
    """

    first: float
    times: np.ndarray
    is_sure: np.ndarray
    opening: np.ndarray
    margin: float
    rival: float
    rest: float
    unseen: float
    seen: float
    is_brief: bool
    is_under_way: bool


class _Powers(NamedTuple):
    """An epoch's clean windows: their centres, and (n_channels, n_windows, n_bands)."""

    times: np.ndarray
    values: np.ndarray


def settle_baseline(recording: Recording, baseline: Baseline) -> Recording | None:
    """Open a baseline; an automatic one ends before each seizure's first change."""
    rest = open_baseline(recording, baseline)
    if rest is None or not is_auto(baseline):
        return rest
    return _before_starts(rest, _own_starts(recording.over(None, None)))


def time_seizures(
    recording: Recording, baseline: Baseline, tmin: float | None, tmax: float | None
) -> tuple[Recording | None, dict[int, Starts] | None]:
    """Choose the baseline, and find recruitment times in a span where possible."""
    if (rest := open_baseline(recording, baseline)) is None:
        return None, None
    if not is_auto(baseline):
        return rest, _find_starts(recording.over(tmin, tmax), rest)
    whole = _own_starts(recording.over(None, tmax))
    rest = _before_starts(rest, whole)
    if tmin is None or whole is None:
        return rest, whole
    missed = {epoch for epoch, own in whole.items() if own.first < tmin - _LATE}
    starts = _find_starts(recording.over(tmin, tmax), rest)
    return rest, starts and {
        epoch: own._replace(is_under_way=epoch in missed)
        for epoch, own in starts.items()
    }


def starts_before(inst: Instance, time: float) -> bool:
    """Tell whether any seizure's first change precedes a time, with no screening."""
    source = align(inst)
    found = _own_starts(view(source, source.info.ch_names)) or {}
    return any(own.first < time for own in found.values())


def _before_starts(rest: Recording, starts: dict[int, Starts] | None) -> Recording:
    """Cut from a baseline what follows each seizure's first change."""
    stops = {
        epoch: own.first - WINDOW / 2
        for epoch, own in (starts or {}).items()
        if own.first - WINDOW / 2 < rest.last_time
    }
    marks = [
        Mark(stop, rest.last_time + 1 - stop, "BAD_ictal", epoch)
        for epoch, stop in stops.items()
    ]
    cut = replace(rest, marks=rest.marks + marks)
    if cut.longest < WINDOW * rest.sfreq:
        return rest
    last = max(stop for _, _, stop in cut.stretches())
    return replace(cut, span=slice(rest.span.start, rest.span.start + last))


def _own_starts(recording: Recording) -> dict[int, Starts] | None:
    """Search without a given baseline, caching the result for a report's steps."""
    memo = recording.source.memo if recording.mixing is None else {}
    key = "starts", *recording.names, recording.span.start, recording.span.stop
    if key not in memo:
        memo[key] = _find_starts(recording, None)
    return memo[key]


def _find_starts(
    recording: Recording, baseline: Recording | None
) -> dict[int, Starts] | None:
    """Time the seizure of each epoch that has one; None if the data allow no search.

    With no ``baseline``, each seizure is compared with what precedes its first change.
    """
    top = min(0.45 * recording.sfreq, recording.passband[1])
    if channel_sides(recording) is not None or top < _MIN_TOP:
        return None
    mark = recording.onset
    if mark is not None and recording.first_time < mark + _SOUGHT[1]:
        ends = np.clip(np.add(mark, _READ), recording.first_time, recording.last_time)
        recording = recording.over(*ends.tolist())
    else:
        mark = None
    rests = {} if baseline is None else _band_powers(baseline, top)
    epochs = _band_powers(recording, top)
    if baseline is None and mark is not None:
        # With no data before the marked onset, the onset itself would become the
        # baseline against which the spread is detected.
        epochs = {k: x for k, x in epochs.items() if x.times[MIN_REST - 1] < mark}
    if not epochs or (baseline is not None and not rests):
        return None
    # A seizure that has no baseline of its own borrows the first that there is.
    borrowed = next(iter(rests.values()), None)
    found = map_threads(
        lambda k: _time_seizure(epochs[k], rests.get(k, borrowed), mark), epochs
    )
    return {k: own for k, own in zip(epochs, found, strict=True) if own is not None}


def _band_powers(recording: Recording, top: float) -> dict[int, _Powers]:
    size = next_fast_len(round(WINDOW * recording.sfreq))
    table = features.band_table(size, recording.sfreq, top)
    step = round(STEP * recording.sfreq)
    measure, name = partial(features.own_powers, table=table), f"bands to {top} Hz"
    rows = recording.measure_windows(measure, size, step, check=False, name=name)
    return {
        epoch: _Powers(
            recording.first_time + (np.array(list(own)) + size / 2) / recording.sfreq,
            np.stack(list(own.values()), axis=1),
        )
        for epoch, own in rows.items()
        if len(own) >= MIN_REST
    }


def _time_seizure(
    powers: _Powers, baseline: _Powers | None, mark: float | None
) -> Starts | None:
    times = powers.times
    quiet = powers.values[:, : 2 * MIN_REST] if baseline is None else baseline.values
    resting = np.median(quiet, axis=1, keepdims=True)
    levels = features.log_features(features.without_white_noise(powers.values, resting))
    # With no mark, a seizure is as likely at any time.
    offsets = (
        np.minimum(times - times[0], change.NEAR) if mark is None else times - mark
    )
    offsets[(offsets < _SOUGHT[0]) | (offsets > _SOUGHT[1])] = np.nan
    rest = baseline and change.describe_rest(features.log_features(baseline.values))
    search = change.Search(levels, offsets, rest)
    if (found := search.first_change()) is None:
        return None
    places, is_sure = search.channel_starts(found.first)
    return Starts(
        float(times[found.first]),
        np.where(places >= 0, times[places], np.nan),
        is_sure,
        search.opening(found.first),
        found.margin,
        found.rival,
        WINDOW + STEP * (search.rest_before(found.first).n_windows - 1),
        float(np.diff(times[max(found.first - 2, 0) : found.first + 3]).max()) - STEP,
        float(times[-1] - times[found.first]) + WINDOW / 2,
        found.is_brief,
        mark is not None and times[found.first] - mark <= _SOUGHT[0],
    )
