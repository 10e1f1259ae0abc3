"""Finding seizures among a recording's annotations."""

import re
from typing import NamedTuple

from ..support.messages import listing
from .annotations import Mark

#: Words beyond ASCII that tell the encoding of a file's annotations.
TELLING_WORDS = ("début", "początek", "начало", "приступ", "nöbet", "záchvat", "κρίσ")

_SEIZURE = (
    r"(?<![a-z])(seiz|sz(?![a-z])|sz(on|st|be)|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|ictal"
    r"|cris[ei]|convuls|aanval|napad|kohtau|nöbet|záchvat|roham)|anfal[ld]|приступ|κρίσ"
)
_START = (
    r"onset|start|begin|d[ée]but|in[ií][cz]io|comienzo|anfang|aanvang|pocz[aą]t|начало"
)
_CODE = r"(?<![a-z])(eec|ueo)(?![a-z])"
_ON_EEG = r"eeg|ecog|elec?k?tro|[ée]lectri|elettri|sub.?clinic"
_CLINICAL = (
    r"(?<![a-z])([ck]l[ií]ni|pb(?![a-z])|push|button|behav|semiol|video|aura|alarm)"
)
_END = (
    r"(?<![a-z])(end(s|ed|ing|e)?|off(set)?|stop(s|ped)?|fin[e]?|fim|einde?|koniec|slut"
    r"|terminat\w*|конец)(?![a-z])|over\W*$|anfallsende|(sz|seizure)(end|off|stop)"
)
#: A denial, the time around a seizure, talk of seizures, or the onset of another thing.
_NOT_ONSET = (
    r"^bad|(?<![a-z])(no|not|not an?|non|without|pre|post|inter|keine?n?|ohne|sans"
    r"|pas de|aucune|geen|sin|sem|senza|nessuna|ingen|bez|libre de|pseudo)"
    r"[\W_]*(epilep\w*\W*)?(ictal|seiz|sz|onset|cris|anfal|aanval|napad)"
    r"|(seizures?|sz|anfalls?|aanvals?)[\W_]*(free|frei|vrij|fri|precaution|med|histor"
    r"|test|risk|watch|protocol|diary)"
    r"|(sleep|rem|arousal|hyperventilation|hv|photic|art[ei]fact|trial|task|record\w*)"
    r"[\W_]*onset|stim"
)
#: In seconds: how soon another seizure may start, and how long its marks may trail.
_SOONEST, _UNLIKE_WORDS, _LATEST = 10.0, 30.0, 120.0
_SURE, _MENTION, _LATE = range(3)


class Onset(NamedTuple):
    """Seconds from the start of the recording, how they were found, and the end."""

    time: float
    source: str
    end: float | None = None


def find_onsets(marks: list[Mark], wanted: str | None, every: bool) -> list[Onset]:
    """Find each seizure that is marked, or only the first of the surest.

    Of one seizure's marks, the earliest that states an electrographic onset counts,
    then the earliest that only mentions it, and last a clinical one.
    """
    marks = sorted(marks)
    grades = (
        _asked(marks, wanted) if wanted else {m: _grade(m.description) for m in marks}
    )
    found = {mark: grade for mark, grade in grades.items() if grade is not None}
    ends = [mark.onset for mark in marks if _is_end(mark.description)]
    groups = _by_seizure(found, ends)
    leads = [min(group, key=found.__getitem__) for group in groups]
    starts = [group[0].onset for group in groups[1:]] + [float("inf")]
    onsets = {}
    for lead, following in zip(leads, starts, strict=False):
        stated = lead.onset + lead.duration if lead.duration > 1 else None
        end = next((time for time in ends if lead.onset < time <= following), stated)
        among = f", one of {len(leads)} seizures" if len(leads) > 1 else ""
        source = f"from the annotation {lead.description!r}{among}"
        onsets[lead] = Onset(lead.onset, source, end)
    if every or not onsets:
        return list(onsets.values())
    return [onsets[min(leads, key=found.__getitem__)]]


def own_onset(marks: list[Mark]) -> float | None:
    """Find the onset of a Raw in hand, where ``onset`` has the last word."""
    exact = [mark.onset for mark in marks if mark.description == "onset"]
    times = exact or [onset.time for onset in find_onsets(marks, None, every=False)]
    return min(times, default=None)


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE))


def _is_end(text: str) -> bool:
    return _has(_END, text) and _has(rf"{_SEIZURE}|^\W*offset|{_ON_EEG}", text)


def _grade(text: str) -> int | None:
    is_seizure, is_start = _has(_SEIZURE, text), _has(_START, text)
    on_eeg = _has(_ON_EEG, text)
    is_clinical = _has(_CLINICAL, text) and not on_eeg
    is_onset = _has(
        rf"{_CODE}|onset|(d[ée]but|in[ií][cz]io|beginn)\W*({_ON_EEG})", text
    )
    if not (is_seizure or is_onset) or _has(_NOT_ONSET, text) or _has(_END, text):
        return None
    if is_clinical:
        return _LATE
    is_plain = _has(rf"^[\W\d_]*onset[\W\d_]*$|{_CODE}|^(fn|gn)sz$", text)
    return _SURE if is_plain or on_eeg or (is_seizure and is_start) else _MENTION


def _asked(marks: list[Mark], wanted: str) -> dict[Mark, int | None]:
    for pattern in (f"^{re.escape(wanted)}$", re.escape(wanted)):
        if found := [mark for mark in marks if _has(pattern, mark.description)]:
            return dict.fromkeys(found, _SURE)
    texts = [repr(text) for text in dict.fromkeys(mark.description for mark in marks)]
    raise LookupError(
        f"No annotation holds {wanted!r}; there are {listing(texts) or 'none'}. Give "
        "`onset` one of them, or a time in seconds."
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
    if mark.onset < first.onset + first.duration:
        return False
    for other in group:
        gap = mark.onset - other.onset
        if gap > _SOONEST and re.sub(r"\d", "", other.description) == wording:
            return True
        if gap > _UNLIKE_WORDS and grades[mark] == grades[other] == _SURE:
            return True
    return mark.onset - group[-1].onset > _LATEST
