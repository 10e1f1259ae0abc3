"""Reading the data around each marked spike."""

import re
from numbers import Real
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..support.checks import is_auto
from ..support.messages import counted, listing, logger, warn
from . import cleaning
from .annotations import Mark
from .channels import Picks
from .files import Source
from .montages import place_electrodes
from .names import split_references
from .opening import open_recording
from .recording import Recording
from .sensors import NOISE_LEVELS

Marks: TypeAlias = str | ArrayLike

_SPIKE = (
    r"(?<![a-z])(spi?ke?|spsw|spw|sw(?![a-z])|sharp|ieds?(?![a-z])|discharge|epileptiform"
    r"|pointe|spitze|punta|piek|ponta|iglica)|polyspike"
)
_NOT_SPIKE = r"^bad|(?<![a-z])(no|not|non|keine?|sans|sin)[\W_]|free|wicket|art[ei]f"
#: Seconds read on each side of a mark, of which the last is for the filters.
_REACH, _MARGIN = 4.0, 1.0
_HIGH_PASS = 1.0  # Hz


def spike_times(marks: list[Mark], wanted: Marks) -> np.ndarray:
    """Find the middle of each annotation that is wanted, or check a list of times."""
    items = np.ravel(np.array(wanted, object)).tolist()
    if items and all(isinstance(item, Real) for item in items):
        return np.unique(np.array(items, float))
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
    return np.unique([mark.onset + mark.duration / 2 for mark in found])


def around_marks(source: Source, times: np.ndarray, picks: Picks) -> Recording:
    """Read, screen and filter some seconds around each time, aligned at the marks."""
    if outside := [f"{time:g}" for time in times if not 0 <= time < source.duration]:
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
    raws = [_piece(source, names, time) for time in times]
    recording = open_recording(
        raws, names if is_named else "all", None, None, amplitudes=True
    )
    cleaning.remove_line_noise(raws, None)
    for raw in raws:
        _high_pass(raw)
    first, last = recording.first_time, recording.last_time
    return recording.over(max(first, _MARGIN - _REACH), min(last, _REACH - _MARGIN))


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
