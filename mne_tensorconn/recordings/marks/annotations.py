"""Annotations on the data's own time axis, and the stretches free of BAD ones."""

from copy import copy
from typing import NamedTuple

import mne
import numpy as np

from .words import not_brain, span_edge

_AT_EVENT = 0.01  # seconds


class Mark(NamedTuple):
    """An annotation, in seconds on the axis of ``inst.times``, and its own channels."""

    onset: float
    duration: float
    description: str
    epoch: int = 0
    channels: tuple[str, ...] = ()

    @property
    def is_bad(self) -> bool:
        """Whether the span is not to be analysed."""
        return self.description.lower().startswith("bad")

    def bears_on(self, names: list[str]) -> bool:
        """Tell whether it concerns any of some channels."""
        return not self.channels or not set(self.channels).isdisjoint(names)


def read_marks(inst: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> list[Mark]:
    """List the annotations that bear on the named channels."""
    if (own := inst.annotations) is None:
        return []
    marks = [
        Mark(float(onset), float(duration), str(text), 0, tuple(channels))
        for onset, duration, text, channels in zip(
            own.onset, own.duration, own.description, own.ch_names, strict=True
        )
    ]
    if isinstance(inst, mne.io.BaseRaw):
        marks = [x._replace(onset=x.onset - float(inst.first_time)) for x in marks]
        return [mark for mark in with_bad_spans(marks) if mark.bears_on(names)]
    relevant = [k for k, mark in enumerate(marks) if mark.bears_on(names)]
    if len(relevant) < len(marks):  # a shallow copy shares the data
        inst = copy(inst).set_annotations(own[np.array(relevant, int)], "ignore")
    found = []
    for epoch, items in enumerate(inst.get_annotations_per_epoch()):
        marks = [Mark(float(x[0]), float(x[1]), str(x[2]), epoch) for x in items]
        # The stimulus around which an epoch was cut is what is studied.
        events = [mark for mark in marks if abs(mark.onset) < _AT_EVENT]
        found += events + with_bad_spans([x for x in marks if x not in events])
    return found


def with_bad_spans(marks: list[Mark]) -> list[Mark]:
    """Make a BAD span of each event that is not brain, and of two that enclose one."""
    marks, opened = sorted(marks), dict[str, int]()
    for k, mark in enumerate(marks):
        kind = None if mark.is_bad else not_brain(mark.description)
        if kind is None or (kind in ("join", "pause") and mark[:2] == (0, 0)):
            continue
        # The duration of EEGLAB's boundary is that of the data which were cut out.
        duration = 0.0 if kind == "join" else mark.duration
        marks[k] = mark._replace(
            duration=duration, description=f"BAD_{mark.description}"
        )
        topic, edge = span_edge(mark.description, kind)
        if edge > 0:
            opened[topic] = k
        elif edge < 0 and (j := opened.pop(topic, None)) is not None:
            marks[j] = marks[j]._replace(duration=mark.onset - marks[j].onset)
    return marks


def annotate(raw: mne.io.BaseRaw, marks: list[Mark]) -> mne.io.BaseRaw:
    """Set the marks that reach into a Raw, tied to no channel."""
    end, rows = raw.n_times / raw.info["sfreq"], []
    for onset, duration, text, *_ in marks:
        if (low := max(onset, 0.0)) <= (high := min(onset + duration, end)):
            rows.append((low, high - low, text))
    columns = zip(*rows, strict=True) if rows else ([], [], [])
    return raw.set_annotations(mne.Annotations(*columns), emit_warning=False)


def clean_stretches(
    marks: list[Mark], first_time: float, n_times: int, sfreq: float
) -> list[tuple[int, int]]:
    """Split ``n_times`` samples at BAD marks, those of zero length too."""
    stretches, start = [], 0
    for mark in sorted(marks):
        if not mark.is_bad:
            continue
        begin = round((mark.onset - first_time) * sfreq)
        stretches.append((start, min(begin, n_times)))
        start = max(start, round((mark.onset + mark.duration - first_time) * sfreq))
    stretches.append((start, n_times))
    return [(start, stop) for start, stop in stretches if stop > start]
