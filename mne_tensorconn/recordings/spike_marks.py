"""Reading the data around each marked spike."""

from collections import Counter
from numbers import Real
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..support.checks import is_auto
from ..support.messages import listing, logger, warn
from . import cleaning
from .channels.info import Picks, names_of_type
from .door import choose_channels
from .formats.mne_objects import CutSource
from .formats.source import Source
from .marks.annotations import Mark, annotate, read_marks
from .marks.words import is_spike
from .sensors import outside_sensors
from .signals.opening import view
from .signals.pieces import Instance, align
from .signals.recording import Recording
from .signals.screening import announce, check_enough, find_dropouts, screen_amplitudes

Marks: TypeAlias = str | ArrayLike

#: Seconds within which two marks are of one spike, and beyond which a mark is a span.
_SAME, _SPAN = 0.1, 0.25
#: Seconds read on each side of a mark, of which the last is for the filters.
_REACH, _MARGIN = 4.0, 1.0
_HIGH_PASS = 1.0  # Hz: removes drift, and is low enough to keep a spike's shape


def spike_marks(marks: list[Mark], wanted: Marks) -> list[Mark]:
    """Find the annotations that are wanted, or make some of a list of times."""
    items = np.ravel(np.array(wanted, object)).tolist()
    if items and all(isinstance(item, Real) for item in items):
        return [Mark(float(time), 0.0, "spike") for time in items]
    if is_auto(wanted):
        found = [mark for mark in marks if is_spike(mark.description)]
    else:
        texts = [f"{x}{item}".casefold() for item in items for x in ("", "BAD_")]
        found = [mark for mark in marks if mark.description.casefold() in texts]
    if not found:
        texts = [
            repr(text) for text in dict.fromkeys(mark.description for mark in marks)
        ]
        raise ValueError(
            "No annotation "
            f"{'names a spike' if is_auto(wanted) else f'is {wanted!r}'}; there are "
            f"{listing(texts) or 'none'}. Set `marks` to one of them, or to times in "
            "seconds."
        )
    return found


def around_marks(
    source: Source, marks: list[Mark], picks: Picks
) -> tuple[Recording, np.ndarray]:
    """Read, screen and filter some seconds around each mark; also give their times."""
    if outside := [f"{x.onset:g}" for x in marks if not 0 <= x.onset < source.duration]:
        raise ValueError(
            f"The spike markers at {listing(outside)} s are outside the recording. "
            f"Set `marks` to times from 0 to {source.duration:g} s."
        )
    # An event that the user averages is not an artefact, even a stimulation.
    source.marks = [mark for mark in source.marks if mark not in marks]
    names, is_named = _sensors(source, picks)
    times = np.sort([_time_of(source, names, mark) for mark in marks])
    times = times[np.diff(times, prepend=-np.inf) > _SAME]
    read = names + compensating(source.info)
    raws = _without_dropouts([_piece(source, read, time) for time in times], names)
    recording = _screened(raws, [x for x in names if x in raws[0].ch_names], is_named)
    cleaning.remove_line_noise(raws, None, source.mains)
    for raw in raws:
        _high_pass(raw)
    first = max(recording.first_time, _MARGIN - _REACH)
    return recording.over(first, min(recording.last_time, _REACH - _MARGIN)), times


def around_epochs(source: CutSource, epochs: mne.BaseEpochs, picks: Picks) -> Recording:
    """Screen Epochs, whose marks are at time 0, and take their offsets away."""
    names, is_named = _sensors(source, picks)
    kept = source.settled(epochs)
    kept.info["bads"] = [name for name in kept.info["bads"] if name not in names]
    recording = _screened(kept.apply_proj(verbose="error"), names, is_named)
    # The time before the mark may be too short for a baseline, so both sides count.
    is_far = np.abs(kept.times) >= min(_SAME, np.abs(kept.times).max() / 2)
    kept.apply_function(
        lambda x: x - x[..., is_far].mean(axis=-1, keepdims=True),
        names + compensating(kept.info),
        channel_wise=False,
        verbose="error",
    )
    return recording


def compensating(info: mne.Info) -> list[str]:
    """Name the reference sensors that a Forward needs for CTF's compensation."""
    return names_of_type(info, ["ref_meg"]) if info["comps"] else []


def _screened(inst: Instance, names: list[str], is_named: bool) -> Recording:
    return screen_amplitudes(view(align(inst), names), {}, is_named)


def _sensors(source: Source, picks: Picks) -> tuple[list[str], bool]:
    """Choose the MEG sensors, and the scalp electrodes that have or can get a place."""
    names, is_named = choose_channels(source, picks, (), (0, source.duration))
    for note in source.notes:
        logger.info(note)
    names = outside_sensors(source.info, names)
    if len(references := {source.references.get(x, "") for x in names} - {""}) > 1:
        warn(
            "The electrodes have different references "
            f"({listing(sorted(references)).upper()}), which distorts the topography. "
            "Export them with a common reference."
        )
    return names, is_named


def _time_of(source: Source, names: list[str], mark: Mark) -> float:
    """Take a mark's middle, or the sharpest moment of one that is long."""
    if mark.duration > _SPAN:
        stop = mark.onset + mark.duration + _SAME
        data, info, first = source.read(names, mark.onset - _SAME, stop)
        lag = max(round(0.03 * info["sfreq"]), 1)
        bends = 2 * data[:, lag:-lag] - data[:, : -2 * lag] - data[:, 2 * lag :]
        if bends.size and np.isfinite(bends).all():
            kinds = np.array(info.get_channel_types())
            for kind in set(kinds):
                own = bends[kinds == kind] - np.median(bends[kinds == kind], axis=0)
                bends[kinds == kind] = own / max(np.median(np.abs(own)), 1e-30)
            power = np.sum(bends**4, axis=0)
            return first + (int(np.argmax(power)) + lag) / info["sfreq"]
    return mark.onset + mark.duration / 2


def _without_dropouts(
    raws: list[mne.io.BaseRaw], names: list[str]
) -> list[mne.io.BaseRaw]:
    """Leave out a channel that stalls at many marks, and else mark where it does."""
    found = [find_dropouts(view(align(raw), names)) for raw in raws]
    counts = Counter(name for _, faults in found for name in faults)
    dead = [name for name, count in counts.items() if count > len(raws) / 5]
    announce(dict.fromkeys(dead, "flat"))
    check_enough([name for name in names if name not in dead])
    for raw, (dropouts, faults) in zip(raws, found, strict=True):
        if set(faults) - set(dead):
            dropouts = [Mark(0.0, raw.times[-1], "BAD_flat")]
        marks = read_marks(raw, raw.ch_names) + dropouts
        cleaning.bridge_bad_spans(annotate(raw.drop_channels(dead), marks))
    return raws


def _piece(source: Source, names: list[str], time: float) -> mne.io.BaseRaw:
    raw, first = cleaning.read_span(source, names, time - _REACH, time + _REACH)
    marks = [mark for mark in read_marks(raw, names) if mark.is_bad]
    marks.append(Mark(time - first, 0.0, "onset"))
    return cleaning.bridge_bad_spans(annotate(raw, marks))


def _high_pass(raw: mne.io.BaseRaw) -> None:
    """Remove offsets and drift, gently, so that a spike keeps its shape."""
    sections = signal.butter(
        2, _HIGH_PASS, "highpass", fs=raw.info["sfreq"], output="sos"
    )
    raw[:, :] = signal.sosfiltfilt(
        sections, raw.get_data(), padlen=raw.n_times - 1, padtype="even"
    )
