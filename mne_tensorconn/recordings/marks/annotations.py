"""Annotations on the data's own time axis, and the stretches free of BAD ones."""

from copy import copy
from typing import NamedTuple

import mne
import numpy as np


class Mark(NamedTuple):
    """An annotation, in seconds on the axis of ``inst.times``."""

    onset: float
    duration: float
    description: str
    epoch: int = 0

    @property
    def is_bad(self) -> bool:
        """Whether the span is not to be analysed."""
        return self.description.lower().startswith("bad")


def read_marks(inst: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> list[Mark]:
    """List the annotations that bear on the named channels."""
    if inst.annotations is None:
        return []
    relevant = np.array(
        [
            not own or not set(own).isdisjoint(names)
            for own in inst.annotations.ch_names
        ],
        dtype=bool,
    )
    if isinstance(inst, mne.io.BaseRaw):
        return [
            Mark(
                float(item["onset"] - inst.first_time),
                float(item["duration"]),
                str(item["description"]),
            )
            for item in inst.annotations[relevant]
        ]
    # A shallow copy takes the annotations that matter, and shares the data.
    view = (
        inst
        if relevant.all()
        else copy(inst).set_annotations(inst.annotations[relevant], "ignore")
    )
    return [
        Mark(float(onset), float(duration), str(description), epoch)
        for epoch, items in enumerate(view.get_annotations_per_epoch())
        for onset, duration, description, *_ in items
    ]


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
