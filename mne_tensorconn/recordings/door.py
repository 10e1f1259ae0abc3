"""Opening a recording, for the analysis of seizures and of spikes alike.

Where information conflicts, the user's argument comes first, then a sidecar, then the
file's header, then a channel's name. Impossible values are corrected with a warning.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np

from ..support.checks import check_type
from ..support.messages import listing, warn
from .channels.info import MEG, Picks, channel_types, not_brain, pick_channels
from .channels.names import match_names, split_references
from .formats.files import open_file
from .formats.mne_objects import CutSource, RawSource
from .formats.sidecars import apply_sidecars
from .formats.source import Source
from .placing import Electrodes, place_channels
from .signals.screening import announce, check_enough

File: TypeAlias = str | os.PathLike | mne.io.BaseRaw


def open_source(
    given: File | mne.BaseEpochs,
    sought: object = None,
    electrodes: Electrodes = None,
    *,
    native: bool = False,
) -> Source:
    """Open a recording once, and settle its channels, positions and marks.

    A text that is ``sought`` among the annotations tells their encoding. Of several
    tables of electrodes, one in a template is preferred, or with ``native`` one that
    is not.
    """
    source: Source
    words = [sought] if isinstance(sought, str) else []
    if isinstance(given, mne.BaseEpochs):
        source = CutSource([given], "The Epochs", None)
    elif isinstance(given := as_file(given), mne.io.BaseRaw):
        source = RawSource(given, "The recording", None)
    else:
        source = open_file(given, words)
    contacts, kinds = split_references(source.info.ch_names), channel_types(source.info)
    source.references = {
        x: own for x, (_, own) in contacts.items() if kinds[x] not in MEG
    }
    if source.path is not None:
        apply_sidecars(source, source.path, words)
    source.faults = dict.fromkeys(source.info["bads"], "marked bad") | source.faults
    if source.info.get("maxshield"):
        warn(
            "The data were recorded with active shielding, which distorts the field. "
            "Apply mne.preprocessing.maxwell_filter first."
        )
    place_channels(source, electrodes, native)
    return source


def as_file(item: File) -> Path | mne.io.BaseRaw:
    """Check a path, a BIDSPath or a Raw."""
    if isinstance(getattr(item, "entities", None), dict):
        given: Any = item
        is_subject = {k for k, v in given.entities.items() if v} == {"subject"}
        item = given.root / f"sub-{given.subject}" if is_subject else given.fpath
    check_type("Each recording", item, File, "a path, a BIDSPath or an mne.io.Raw")
    return item if isinstance(item, mne.io.BaseRaw) else Path(item).expanduser()


def choose_channels(
    source: Source, picks: Picks, exclude: Sequence[str], span: tuple[float, float]
) -> tuple[list[str], bool]:
    """Choose the channels to read over a span; also tell whether they were named."""
    info = source.info
    texts: Any = [picks] if isinstance(picks, str) else picks
    kinds = {*info.get_channel_types(), "data", "all", "meg", "eeg", "seeg", "ecog"}
    is_text = isinstance(texts, list | tuple) and all(isinstance(x, str) for x in texts)
    is_named = picks is not None and not (is_text and set(texts) <= kinds)
    if is_named and is_text:
        names = _resolve(info.ch_names, texts, "`picks`")
    else:
        names = pick_channels(info, picks)
    faults = {} if is_named else not_brain(info, source.brain) | source.faults
    faults |= dict.fromkeys(_resolve(info.ch_names, exclude, "`exclude`"), "excluded")
    if faults:
        reasons = ", ".join(f"{name} ({reason})" for name, reason in faults.items())
        source.notes.append(f"Left out: {reasons}")
    if spare := [name for name in names if faults.get(name) == "spare input"]:
        warn(
            f"Leaving out {listing(spare, len(spare))}, with no standard position. "
            "They seem to be spare inputs."
        )
    source.faults |= faults
    names = [name for name in names if name not in faults]
    spoilt = {} if is_named else _mostly_bad(source, names, span)
    announce(spoilt)
    check_enough(names := [x for x in names if x not in spoilt], faults | spoilt)
    return names, is_named


def _mostly_bad(
    source: Source, names: list[str], span: tuple[float, float]
) -> dict[str, str]:
    """Find the few channels whose own BAD marks would blank half of a span for all."""
    lost = dict.fromkeys(names, 0.0)
    for mark in source.marks:
        seconds = np.ptp(np.clip([mark.onset, mark.onset + mark.duration], *span))
        for name in lost.keys() & mark.channels if mark.is_bad else ():
            lost[name] += seconds
    found = [name for name in names if lost[name] > np.ptp(span) / 2]
    return dict.fromkeys(found * (len(found) <= len(names) / 2), "BAD most of the time")


def _resolve(channels: list[str], wanted: Sequence[str], option: str) -> list[str]:
    """Match names exactly, or else as exporters and people spell them."""
    names: list[str] = []
    for text in [wanted] if isinstance(wanted, str) else wanted:
        for part in [text] if text in channels else text.split(","):
            if not (alike := match_names(channels, [part])):
                raise ValueError(
                    f"{option} names {part!r}, which is not a channel. Choose among "
                    f"{listing(channels, 30)}."
                )
            names += alike
    return list(dict.fromkeys(names))
