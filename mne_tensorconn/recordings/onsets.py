"""Finding a seizure's onset, and the span to analyse around it."""

import re
from typing import NamedTuple

import mne

from ..support.messages import listing
from .annotations import read_marks

#: Seconds before and after the onset, by default.
DEFAULT_SPAN = (-10.0, 20.0)
_MAX_WHOLE = 300.0  # seconds

_SEIZURE = r"(?<![a-z])(seiz|sz|ictal|crise|anfall)"
_START = r"onset|start|begin|d[ée]but"
#: The surest wording comes first.
_WORDINGS = (
    rf"(?=.*({_SEIZURE}|(eeg|electrographic) onset))(?=.*({_START}))",
    r"onset",
    _SEIZURE,
)
#: An end, a denial, the time around a seizure, or the onset of something else.
_NOT_ONSET = (
    r"^bad|(?<![a-z])(end(s|ed|ing)?(?![a-z])|offset|off\b|stop|over\W*$"
    r"|(no|not|not a|pre|post|inter)[\W_]*(ictal|seiz|sz|onset)"
    r"|(sleep|rem|arousal|hyperventilation|hv|photic|art[ei]fact)[\W_]*onset|stim)"
)


class Onset(NamedTuple):
    """Seconds from the start of the recording, and how they were found."""

    time: float | None
    source: str


def find_onset(raw: mne.io.BaseRaw, wanted: str | None) -> Onset:
    """Take the time or the annotation asked for, or else the likeliest annotation."""
    if wanted is not None and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", wanted.strip()):
        if not 0 <= float(wanted) <= raw.times[-1]:
            raise ValueError(
                f"--onset {wanted} is outside the recording. Give a time from 0 to "
                f"{raw.times[-1]:g} s."
            )
        return Onset(float(wanted), "as given")
    marks = sorted(read_marks(raw, raw.ch_names))
    if wanted is None:
        marks = [m for m in marks if not re.search(_NOT_ONSET, m.description, re.I)]
    patterns = (
        _WORDINGS if wanted is None else (f"^{re.escape(wanted)}$", re.escape(wanted))
    )
    for pattern in patterns:
        if found := [m for m in marks if re.search(pattern, m.description, re.I)]:
            among = f", the first of {len(found)}" if len(found) > 1 else ""
            return Onset(
                found[0].onset, f"from the annotation {found[0].description!r}{among}"
            )
    if wanted is None:
        return Onset(None, "no annotation names one")
    texts = [repr(text) for text in dict.fromkeys(mark.description for mark in marks)]
    raise ValueError(
        f"No annotation holds {wanted!r}; there are {listing(texts) or 'none'}. Give "
        "--onset one of them, or a time in seconds."
    )


def common_span(
    raws: list[mne.io.BaseRaw],
    onsets: list[Onset],
    tmin: float | None,
    tmax: float | None,
) -> tuple[float, float]:
    """Fit the span, counted from each onset, to what all the recordings hold."""
    known = [onset.time is not None for onset in onsets]
    if any(known) and not all(known):
        raise ValueError(
            f"Recording {known.index(False) + 1} has no onset, so the seizures cannot "
            "be aligned. Annotate it, or give --onset for each file."
        )
    origins = [onset.time or 0.0 for onset in onsets]
    first = -min(origins)
    last = min(
        (raw.n_times - 1) / raw.info["sfreq"] - t
        for raw, t in zip(raws, origins, strict=True)
    )
    default = DEFAULT_SPAN if all(known) else (first, last)
    low = max(default[0] if tmin is None else tmin, first)
    high = min(default[1] if tmax is None else tmax, last)
    if not low < high:
        raise ValueError(
            "--tmin and --tmax leave no data. They count from the "
            f"{'onset' if all(known) else 'start'}, and the data run from "
            f"{first + 0:g} to {last:g} s."
        )
    if tmax is None and high - low > _MAX_WHOLE:
        raise ValueError(
            f"The recording lasts {last / 60:.0f} minutes and no annotation names an "
            "onset. Give --onset, or a range with --tmin and --tmax."
        )
    return low + 0.0, high
