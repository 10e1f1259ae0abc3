"""From each channel's start to its score and its role, and an account of the onset."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..connectivity.changes import Starts
from ..containers.details import Details
from ..numerics.signals.pattern import onset_pattern
from ..recordings.signals.recording import Recording
from ..support.messages import listing, warn, warn_of_verdict

LOW_DRIVE = 1.15  # times the average channel's
#: In seconds: how late a start costs nothing, and how late it is still in the onset.
_TOGETHER, _ONSET = 0.75, 1.1
#: Shares of the three clearest channels' change: from which one is as clear as they,
#: and from which it is in the onset.
_CLEAR, _FAINT = 0.8, 0.35
_DRIVE_POWER = 0.25
#: Margins over the evidence that a seizure needs, between which virtual patients' first
#: changes were often mistimed: that of a change passed over, and of the one taken.
_RIVAL, _WEAK = 0.9, 1.4
_REST, _SEEN = 3.0, 5.0  # seconds before and after a change, with which it is judged
_DIFFUSE, _FEW = 1 / 3, 12  # of the channels, and channels
_PATTERN_SPAN, _N_DESCRIBED = 3.0, 5  # seconds, and channels


def rank_by_start(
    table: pd.DataFrame,
    starts: dict[int, Starts],
    drives: dict[int, np.ndarray],
    recording: Recording,
    rest: Recording,
) -> np.ndarray:
    """Add starts and roles to a table; give the scores, (n_seizures, n_channels).

    Seizures with no lasting change have no say, unless none has one.
    """
    starts = {k: own for k, own in starts.items() if np.isfinite(own.times).any()}
    scores = {
        k: _score(own, drives.get(k, table["drive"].to_numpy()))
        for k, own in starts.items()
    }
    seizures = [_account(k, starts[k], scores[k], recording, rest) for k in starts]
    votes = onset_votes(seizures)
    is_onset = table.index.isin([x for x in votes if votes[x] >= len(seizures) / 2])
    table["start"] = _typical_starts(seizures, table.index)
    table["role"] = seizure_roles(table, is_onset, table["start"].notna())
    table.attrs["seizures"] = seizures
    _warn_of_doubts(seizures, [k for k in drives if k not in starts], len(drives))
    return np.array(list((scores or drives).values()))


def onset_votes(seizures: list[Details]) -> Counter[str]:
    """Count for each channel the seizures that start on it."""
    return Counter(name for each in seizures for name in each["channels"])


def seizure_roles(
    table: pd.DataFrame, is_onset: Iterable[bool], takes_part: pd.Series
) -> np.ndarray:
    """Class the channels by their part in the seizure, and then by their balance."""
    is_sink = (table["role"] == "sink") & (table["drive"] < LOW_DRIVE)
    conditions = [np.fromiter(is_onset, bool), ~takes_part, is_sink]
    return np.select(conditions, ["onset", "isolated", "sink"], "propagation")


def _clarity(starts: Starts) -> np.ndarray:
    """Give each channel's change in the first seconds, over the clearest channels'."""
    opening = np.maximum(starts.opening, 0.5)
    return opening / np.sort(opening[np.isfinite(starts.times)])[-3:].mean()


def _onset_zone(starts: Starts) -> np.ndarray:
    """Mark the channels that start with the first, and not faintly."""
    first = max(starts.first, np.nanmin(starts.times))
    is_early, clarity = starts.times <= first + _ONSET, _clarity(starts)
    return is_early & (clarity >= _FAINT * min(clarity[is_early].max(), 1))


def _score(starts: Starts, drive: np.ndarray) -> np.ndarray:
    delays = np.maximum(starts.times - starts.first - _TOGETHER, 0)
    clarity = np.minimum(_clarity(starts) / _CLEAR, 1)
    # Those that join go by their delay, and those that never do come after them all.
    scores = np.where(
        np.isnan(delays),
        _FAINT * clarity / (2 + np.nanmax(delays)),
        np.maximum(clarity, _FAINT) / (1 + delays),
    )
    scores *= drive**_DRIVE_POWER
    # However hard the spread drives, it does not pass the onset zone.
    if not (zone := _onset_zone(starts)).all():
        scores[~zone] *= min(0.9 * scores[zone].min() / scores[~zone].max(), 1)
    return scores / scores.mean()


def _account(
    epoch: int,
    starts: Starts,
    scores: np.ndarray,
    recording: Recording,
    rest: Recording,
) -> Details:
    """Say where, when and how one seizure starts, and what speaks against that."""
    rows = np.argsort(-scores, kind="stable")[: _onset_zone(starts).sum()].tolist()
    start, mark = float(np.median(starts.times[rows])), recording.onset or 0.0
    pattern, frequency = _pattern(recording, rest, epoch, rows[:_N_DESCRIBED], start)
    joined = pd.Series(starts.times - mark, recording.names).dropna()
    clear = {recording.names[row] for row in (*rows, *np.flatnonzero(starts.is_sure))}
    return {
        "seizure": epoch,
        "start": start - mark,
        "channels": [recording.names[row] for row in rows],
        "pattern": pattern,
        "frequency": frequency,
        "starts": joined.sort_values(kind="stable").to_dict(),
        "faint": [x for x in joined.index if x not in clear],
        "doubt": _doubt(starts, len(rows)),
    }


def _pattern(
    recording: Recording, rest: Recording, epoch: int, rows: list[int], start: float
) -> tuple[str, float | None]:
    whole = recording.over(None, None)
    opening = whole.over(start, min(start + _PATTERN_SPAN, whole.last_time))
    ictal, resting = (_longest(x, epoch)[rows] for x in (opening, rest))
    return onset_pattern(ictal, resting, recording.sfreq, recording.passband[1])


def _longest(recording: Recording, epoch: int) -> np.ndarray:
    """Read an epoch's longest clean stretch; if it has none, another epoch's."""
    stretch = max(recording.stretches(), key=lambda x: (x[0] == epoch, x[2] - x[1]))
    return np.nan_to_num(recording.read(*stretch, check=False))


def _doubt(starts: Starts, n_onset: int) -> str | None:
    n_channels, is_alone = len(starts.times), max(n_onset, starts.is_sure.sum()) == 1
    is_diffuse = n_onset > max(_DIFFUSE * n_channels, _FEW)
    diffuse = (
        f"it reaches {n_onset} of {n_channels} channels at once, so it may have begun "
        "where there is no contact"
    )
    doubts = {
        "it began before the span that was searched": starts.is_under_way,
        "a BAD span hides the moment, so the order is unknown": starts.unseen > 1,
        diffuse: is_diffuse,
        "only one channel changes clearly, which may be an artefact": is_alone,
        f"only {starts.rest:.1f} s of baseline precede it": starts.rest < _REST,
        f"the data end {starts.seen:.1f} s later, so it may be a mere burst": (
            starts.seen < _SEEN
        ),
        "it is over within 8 s, so it may be a mere burst": starts.is_brief,
        "the first change is weak, and may be the background's": starts.margin < _WEAK,
        "a faint or brief change precedes it, so it may be the spread": (
            starts.rival > _RIVAL
        ),
    }
    return next((text for text, holds in doubts.items() if holds), None)


def _typical_starts(seizures: list[Details], names: pd.Index) -> pd.Series:
    """Add median delays to the median onset, since each mark has its own error.

    A faint change may be chance, so it counts only if most seizures have it.
    """
    if not seizures:
        return pd.Series(np.nan, names)
    delays = pd.DataFrame([pd.Series(x["starts"]) - x["start"] for x in seizures])
    clear = {name for x in seizures for name in x["starts"] if name not in x["faint"]}
    delays = delays.loc[:, delays.columns.isin(clear) | (delays.notna().mean() > 0.5)]
    return (delays.median() + np.median([x["start"] for x in seizures])).reindex(names)


def _warn_of_doubts(seizures: list[Details], silent: list[int], count: int) -> None:
    if not seizures:
        warn(
            "No channel differs lastingly from its baseline, so the scores are only "
            "the drive, and may rank the background. Check the onset, `tmin` and "
            "`tmax`."
        )
    elif silent:
        warn(
            "There is no baseline, or no lasting change from it, in seizure "
            f"{listing([k + 1 for k in silent])}, which is left out of the score."
        )
    for each in seizures:
        if each["doubt"]:
            which = f"seizure {each['seizure'] + 1}" if count > 1 else "the seizure"
            warn_of_verdict(f"The onset of {which} is in doubt: {each['doubt']}.")
