"""Scores, roles and a description of the onset, from the recruitment times."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..connectivity.changes import Starts
from ..containers.details import Details
from ..numerics.signals.pattern import onset_pattern
from ..recordings.signals.recording import Recording
from ..support.messages import listing, warn, warn_of_verdict

LOW_DRIVE = 1.15  # times the mean drive; less may be chance
#: The longest delay within the onset zone, in seconds. Recruitment times are only
#: accurate to about a second.
_ONSET = 1.1
#: A channel of the onset zone changes by at least this fraction of the three largest.
_FAINT = 0.35
#: A small exponent, so that the drive matters less than the recruitment time.
_DRIVE_POWER = 0.25
#: Evidence relative to the detection threshold. In simulations the onset was often
#: mistimed if an earlier change exceeded the first, or the chosen one was under the
#: second.
_RIVAL, _WEAK = 0.9, 1.4
_REST, _SEEN = 3.0, 5.0  # seconds of data needed before and after a change
_DIFFUSE, _FEW = 1 / 3, 12  # a diffuse onset exceeds this fraction and this count
_PATTERN_SPAN, _N_DESCRIBED = 3.0, 5  # seconds, and channels


def rank_by_start(
    table: pd.DataFrame,
    starts: dict[int, Starts],
    drives: dict[int, np.ndarray],
    recording: Recording,
    rest: Recording,
) -> np.ndarray:
    """Add recruitment times and roles to a table, and return the scores.

    The scores are (n_seizures, n_channels). Seizures with no sustained change are left
    out; if that is all of them, the drives are returned.
    """
    starts = {k: own for k, own in starts.items() if np.isfinite(own.times).any()}
    scores = {
        k: _score(own, drives.get(k, table["drive"].to_numpy()))
        for k, own in starts.items()
    }
    seizures = [
        _describe_onset(k, starts[k], scores[k], recording, rest) for k in starts
    ]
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
    """Assign roles: first by recruitment, then by the balance of flows."""
    is_sink = (table["role"] == "sink") & (table["drive"] < LOW_DRIVE)
    conditions = [np.fromiter(is_onset, bool), ~takes_part, is_sink]
    return np.select(conditions, ["onset", "isolated", "sink"], "propagation")


def _clarity(starts: Starts) -> np.ndarray:
    """Return each channel's early change, relative to the three largest."""
    opening = np.maximum(starts.opening, 0.5)
    return opening / np.sort(opening[np.isfinite(starts.times)])[-3:].mean()


def _onset_zone(starts: Starts) -> np.ndarray:
    """Mark the channels that are recruited first, with a change that is not faint."""
    first = max(starts.first, np.nanmin(starts.times))
    is_early, clarity = starts.times <= first + _ONSET, _clarity(starts)
    return is_early & (clarity >= _FAINT * min(clarity[is_early].max(), 1))


def _score(starts: Starts, drive: np.ndarray) -> np.ndarray:
    delays = np.maximum(starts.times - starts.first, 0)
    clarity = np.minimum(_clarity(starts), 1)
    # Recruited channels are scored by their delay, and the others rank below them all.
    scores = np.where(
        np.isnan(delays),
        _FAINT * clarity / (2 + np.nanmax(delays)),
        np.maximum(clarity, _FAINT) / (1 + delays),
    )
    scores *= drive**_DRIVE_POWER
    # However high its drive, no channel of the spread outranks the onset zone.
    if not (zone := _onset_zone(starts)).all():
        scores[~zone] *= min(0.9 * scores[zone].min() / scores[~zone].max(), 1)
    return scores / scores.mean()


def _describe_onset(
    epoch: int,
    starts: Starts,
    scores: np.ndarray,
    recording: Recording,
    rest: Recording,
) -> Details:
    """Describe where, when and how one seizure starts, and why that may be wrong."""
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
        "a BAD span hides the onset, so the order of recruitment is unknown": (
            starts.unseen > 1
        ),
        diffuse: is_diffuse,
        "only one channel changes clearly, which may be an artefact": is_alone,
        f"only {starts.rest:.1f} s of baseline precede it": starts.rest < _REST,
        f"the data end {starts.seen:.1f} s later, so it may be only a burst": (
            starts.seen < _SEEN
        ),
        "it ends within 8 s, so it may be only a burst": starts.is_brief,
        "the first change is weak, and may be background activity": (
            starts.margin < _WEAK
        ),
        "a faint or brief change precedes it, so it may be the spread": (
            starts.rival > _RIVAL
        ),
    }
    return next((text for text, holds in doubts.items() if holds), None)


def _typical_starts(seizures: list[Details], names: pd.Index) -> pd.Series:
    """Add each channel's median delay to the median onset time.

    Delays are used because each marked onset has its own error. A faint change may be
    chance, so it counts only if the channel is recruited in most seizures.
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
            "No channel shows a sustained change from its baseline, so the scores are "
            "the drive alone and may rank the background activity. Check the marked "
            "onset, `tmin` and `tmax`."
        )
    elif silent:
        warn(
            "There is no baseline, or no sustained change from it, in seizure "
            f"{listing([k + 1 for k in silent])}, which is left out of the score. "
            "Check its marked onset, and include more data before it."
        )
    for each in seizures:
        if each["doubt"]:
            which = f"seizure {each['seizure'] + 1}" if count > 1 else "the seizure"
            warn_of_verdict(f"The onset of {which} is in doubt: {each['doubt']}.")
