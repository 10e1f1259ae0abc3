"""The data that a seizure is compared with."""

from dataclasses import replace
from typing import Literal, TypeAlias

import mne
import numpy as np

from ...support.checks import is_auto
from .opening import named_recording
from .recording import Recording

Baseline: TypeAlias = (
    Literal["auto"] | tuple[float | None, float | None] | mne.io.BaseRaw | None
)

#: In seconds: the shortest and the longest automatic baseline.
_SHORTEST, _LONGEST = 2.0, 60.0
#: A seizure often starts before its marked onset. So the baseline ends early, by this
#: fraction of the data before the mark or by these seconds, whichever is less.
_MARGIN, _MAX_MARGIN = 0.2, 5.0


def open_baseline(recording: Recording, baseline: Baseline) -> Recording | None:
    """Open a recording's baseline on the same channels, or find that it has none."""
    if baseline is None:
        return None
    if is_auto(baseline):
        return _before_onset(recording)
    if isinstance(baseline, mne.io.BaseRaw):
        other = named_recording(baseline, recording.names, recording.sfreq, "baseline")
        found = replace(other, mixing=recording.mixing)
    elif np.array(baseline, object).shape == (2,):
        found = recording.over(*baseline)
    else:
        raise ValueError(
            "baseline must be 'auto', a start and a stop in seconds, another Raw, or "
            f"None; got {baseline!r}."
        )
    if found.longest < found.sfreq / 2:
        raise ValueError(
            "baseline has no half second free of BAD spans. Give a longer one."
        )
    return found


def describe_baseline(
    recording: Recording, baseline: Recording | None
) -> list[float] | str | None:
    """Give a baseline's span, for the record."""
    if baseline is None:
        return None
    if baseline.source is not recording.source:
        return "another recording"
    return [baseline.first_time, baseline.last_time]


def _before_onset(recording: Recording) -> Recording | None:
    onset, origin = recording.onset, recording.source.origin
    if onset is None:
        return None
    stop = onset - min(_MARGIN * (onset - origin), _MAX_MARGIN)
    if stop - origin < _SHORTEST:
        return None
    whole = recording.over(None, None)
    found = recording.over(max(origin, stop - _LONGEST), min(stop, whole.last_time))
    return found if found.longest >= _SHORTEST * found.sfreq else None
