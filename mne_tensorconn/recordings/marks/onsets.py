"""Finding seizures among a recording's annotations."""

import re
from typing import NamedTuple

from ...support.messages import listing
from .annotations import Mark
from .words import LATE, MENTION, SURE, goes_on, grade, is_bare_start, is_end

#: Seconds after which an annotation is a new seizure's: if it repeats an earlier one's
#: words, if it states an onset in other words, and whatever it says.
_SOONEST, _UNLIKE_WORDS, _LATEST = 10.0, 30.0, 120.0
#: In seconds: a longer annotation covers its whole seizure, and a longer gap separates
#: two such seizures.
_WHOLE, _SEAMLESS = 5.0, 1.0
_OPENING = 5.0  # seconds, in which "start EEG" is the start of the recording


class Onset(NamedTuple):
    """Seconds from the recording's start, and how they were found.

    ``end`` is this seizure's, and ``previous_end`` that of the one before it.
    """

    time: float
    source: str
    end: float | None = None
    previous_end: float | None = None


def find_onsets(marks: list[Mark], wanted: str | None, every: bool) -> list[Onset]:
    """Find each seizure that is marked, or only the first of the surest.

    Of one seizure's marks, the earliest that states an electrographic onset counts,
    then the earliest that only mentions it, and last a clinical one.
    """
    marks = sorted(marks)
    found = _asked(marks, wanted) if wanted else _graded(marks)
    ends = [mark.onset for mark in marks if is_end(mark.description)]
    groups = _by_seizure(found, ends)
    leads = [min(group, key=found.__getitem__) for group in groups]
    starts = [group[0].onset for group in groups[1:]] + [float("inf")]
    onsets, previous = {}, None
    for lead, following in zip(leads, starts, strict=False):
        stated = lead.onset + lead.duration if lead.duration > 1 else None
        end = next((time for time in ends if lead.onset < time <= following), stated)
        among = f", one of {len(leads)} seizures" if len(leads) > 1 else ""
        source = f"from the annotation {lead.description!r}{among}"
        onsets[lead], previous = Onset(lead.onset, source, end, previous), end
    if every or not onsets:
        return list(onsets.values())
    return [onsets[min(leads, key=found.__getitem__)]]


def own_onset(marks: list[Mark]) -> float | None:
    """Find the onset of a Raw in hand, where ``onset`` has the last word."""
    exact = [x.onset for x in marks if x.description == "onset" and not x.channels]
    times = exact or [onset.time for onset in find_onsets(marks, None, every=False)]
    return min(times, default=None)


def marks_eeg_onset(marks: list[Mark]) -> bool:
    """Tell whether a seizure is marked by more than its clinical signs."""
    return any(own != LATE for own in _graded(marks).values())


def _graded(marks: list[Mark]) -> dict[Mark, int]:
    # A mark on some channels may only tag them, as one at the very start surely does.
    found = {
        x: max(own, MENTION) if x.channels else own
        for x in marks
        if (own := grade(x.description)) is not None
        and not (x.channels and x.onset <= 0)
    }
    plain = [mark.onset for mark in found if not is_bare_start(mark.description)]

    def is_onset(time: float) -> bool:
        is_near = any(abs(other - time) < _LATEST / 2 for other in plain)
        return time > _OPENING and (is_near or not plain)

    return {x: own for x, own in found.items() if x.onset in plain or is_onset(x.onset)}


def _asked(marks: list[Mark], wanted: str) -> dict[Mark, int]:
    for pattern in (f"^{re.escape(wanted)}$", re.escape(wanted)):
        if found := [
            mark for mark in marks if re.search(pattern, mark.description, re.I)
        ]:
            return dict.fromkeys(found, SURE)
    texts = [repr(text) for text in dict.fromkeys(mark.description for mark in marks)]
    raise LookupError(
        f"No annotation contains {wanted!r}; there are {listing(texts) or 'none'}. "
        "Give `onset` one of them, or a time in seconds."
    )


def _by_seizure(grades: dict[Mark, int], ends: list[float]) -> list[list[Mark]]:
    groups: list[list[Mark]] = []
    for mark in grades:
        if groups and not _is_new(mark, groups[-1], grades, ends):
            groups[-1].append(mark)
        else:
            groups.append([mark])
    return groups


def _is_new(
    mark: Mark, group: list[Mark], grades: dict[Mark, int], ends: list[float]
) -> bool:
    """Tell whether a mark belongs to a later seizure than a group's."""
    first, wording = group[0], re.sub(r"\d", "", mark.description)
    if any(first.onset < end <= mark.onset for end in ends):
        return True
    if stated := [x.onset + x.duration for x in group if x.duration > _WHOLE]:
        return mark.onset > max(stated) + _SEAMLESS
    if mark.onset < first.onset + first.duration:
        return False
    is_sequel = goes_on(mark.description) and not goes_on(first.description)
    for other in () if is_sequel else group:
        gap = mark.onset - other.onset
        if gap > _SOONEST and re.sub(r"\d", "", other.description) == wording:
            return True
        if gap > _UNLIKE_WORDS and grades[mark] == grades[other] == SURE:
            return True
    return mark.onset - group[-1].onset > _LATEST
