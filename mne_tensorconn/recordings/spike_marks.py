"""Reading the data around each marked spike."""

import re
from collections import Counter
from numbers import Real
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..support.checks import is_auto
from ..support.messages import counted, listing, logger, warn
from . import cleaning
from .channels.info import Picks
from .channels.names import split_references
from .channels.standard import place_electrodes
from .door import Source
from .marks.annotations import Mark, read_marks
from .sensors import NOISE_LEVELS
from .signals.opening import open_recording, view
from .signals.pieces import align
from .signals.recording import Recording
from .signals.screening import announce, check_enough, find_dropouts

Marks: TypeAlias = str | ArrayLike

_SPIKE = (
    r"(?<![a-z])(spi?ke?|spsw|spw|s?sw(?![a-z])|sharp|ieds?(?![a-z])|discharges?(?![a-z])"
    r"|epileptiform|pointe|spitze|steile|punta|onda aguda|piek|scherpe|ponta|iglica)"
    r"|spike|спайк"
)
_NOT_SPIKE = (
    r"^bad|(?<![a-z])(no|not|non|keine?|sans|sin|pas de|geen)[\W_]|free|wicket|art[ei]f"
    r"|vertex|benign|small sharp|positive spike|sw sleep|e[ck]g|pacemaker|seizure"
    r"|after.?discharge|detect(or|ion\W+(on|off|start))"
)
#: Seconds within which two marks are of one spike, and beyond which a mark is a span.
_SAME, _SPAN = 0.1, 0.25
#: Seconds read on each side of a mark, of which the last is for the filters.
_REACH, _MARGIN = 4.0, 1.0
_HIGH_PASS = 1.0  # Hz


def spike_marks(marks: list[Mark], wanted: Marks) -> list[Mark]:
    """Find the annotations that are wanted, or make some of a list of times."""
    items = np.ravel(np.array(wanted, object)).tolist()
    if items and all(isinstance(item, Real) for item in items):
        return [Mark(float(time), 0.0, "spike") for time in items]
    if is_auto(wanted):
        found = [
            mark
            for mark in marks
            if re.search(_SPIKE, mark.description, re.I)
            and not re.search(_NOT_SPIKE, mark.description, re.I)
        ]
    else:
        texts = [str(item).casefold() for item in items]
        found = [mark for mark in marks if mark.description.casefold() in texts]
    if not found:
        texts = [
            repr(text) for text in dict.fromkeys(mark.description for mark in marks)
        ]
        raise ValueError(
            "No annotation "
            f"{'names a spike' if is_auto(wanted) else f'is {wanted!r}'}; there are "
            f"{listing(texts) or 'none'}. Give `marks` one of them, or times."
        )
    return found


def around_marks(
    source: Source, marks: list[Mark], picks: Picks
) -> tuple[Recording, np.ndarray]:
    """Read, screen and filter some seconds around each mark; also give their times."""
    if outside := [f"{x.onset:g}" for x in marks if not 0 <= x.onset < source.duration]:
        raise ValueError(
            f"The marks at {listing(outside)} s are outside the recording. Give "
            f"`marks` from 0 to {source.duration:g} s."
        )
    names, is_named = cleaning.choose_channels(source, picks, ())
    names = _sensors(
        mne.pick_info(source.info, [source.info.ch_names.index(x) for x in names])
    )
    for note in source.notes:
        logger.info(note)
    times = np.sort([_time_of(source, names, mark) for mark in marks])
    times = times[np.diff(times, prepend=-np.inf) > _SAME]
    raws = _without_dropouts([_piece(source, names, time) for time in times])
    names = raws[0].ch_names
    recording = open_recording(
        raws, names if is_named else "all", None, None, amplitudes=True
    )
    cleaning.remove_line_noise(raws, None)
    for raw in raws:
        _high_pass(raw)
    first, last = recording.first_time, recording.last_time
    return recording.over(
        max(first, _MARGIN - _REACH), min(last, _REACH - _MARGIN)
    ), times


def around_epochs(epochs: mne.BaseEpochs, picks: Picks) -> Recording:
    """Screen Epochs, whose marks are at time 0."""
    source = Source(
        "The Epochs",
        None,
        epochs.info,
        0.0,
        dict.fromkeys(epochs.info["bads"], "marked bad"),
    )
    names, is_named = cleaning.choose_channels(source, picks, ())
    names = _sensors(
        mne.pick_info(epochs.info, [epochs.ch_names.index(x) for x in names])
    )
    kept = epochs.copy().load_data().apply_proj(verbose="error").pick(names)
    return open_recording(
        kept, names if is_named else "all", None, None, amplitudes=True
    )


def _sensors(info: mne.Info) -> list[str]:
    """Name the MEG sensors, and the scalp electrodes that have or can get a place."""
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    names = [name for name in place_electrodes(info) if kinds[name] in NOISE_LEVELS]
    if len(names) < 4:
        raise ValueError(
            f"There are only {counted(len(names), 'scalp electrode')} or MEG sensors, "
            "too few to localise. Give a recording from outside the head."
        )
    references = {own for _, own in split_references(names).values()}
    if len(references - {""}) > 1:
        warn(
            "The electrodes have different references "
            f"({listing(sorted(references)).upper()}), which bends the field. Export "
            "them against one."
        )
    return names


def _time_of(source: Source, names: list[str], mark: Mark) -> float:
    """Take a mark's middle, or the sharpest moment of one that is long."""
    if mark.duration > _SPAN:
        stop = min(mark.onset + mark.duration + _SAME, source.duration)
        data, info, first = source.read(names, max(mark.onset - _SAME, 0), stop)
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


def _without_dropouts(raws: list[mne.io.BaseRaw]) -> list[mne.io.BaseRaw]:
    """Leave out a channel that stalls at many marks, and else mark where it does."""
    found = [find_dropouts(view(align(raw), raw.ch_names)) for raw in raws]
    counts = Counter(name for _, faults in found for name in faults)
    dead = [name for name, count in counts.items() if count > len(raws) / 5]
    announce(dict.fromkeys(dead, "flat"))
    check_enough([name for name in raws[0].ch_names if name not in dead])
    for raw, (dropouts, faults) in zip(raws, found, strict=True):
        if set(faults) - set(dead):
            dropouts = [Mark(0.0, raw.times[-1], "BAD_flat")]
        marks = read_marks(raw, raw.ch_names) + dropouts
        cleaning.bridge_bad_spans(cleaning.annotate(raw.drop_channels(dead), marks))
    return raws


def _piece(source: Source, names: list[str], time: float) -> mne.io.BaseRaw:
    raw, first = cleaning.read_span(source, names, time - _REACH, time + _REACH)
    bad = [Mark(x["onset"], x["duration"], x["description"]) for x in raw.annotations]
    marks = [*(mark for mark in bad if mark.is_bad), Mark(time - first, 0.0, "onset")]
    return cleaning.bridge_bad_spans(cleaning.annotate(raw, marks))


def _high_pass(raw: mne.io.BaseRaw) -> None:
    """Remove offsets and drift, gently, so that a spike keeps its shape."""
    sections = signal.butter(
        2, _HIGH_PASS, "highpass", fs=raw.info["sfreq"], output="sos"
    )
    raw[:, :] = signal.sosfiltfilt(
        sections, raw.get_data(), padlen=raw.n_times - 1, padtype="even"
    )
