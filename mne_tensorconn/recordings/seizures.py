"""Reading the files that the commands are given."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..io.tables import read_positions
from ..support.messages import listing
from . import cleaning
from .annotations import read_marks
from .onsets import Onset, common_span, find_onset

_MARGIN = 2.0  # seconds read beyond the span, in which the filters settle


def read_file(reader: Callable[[Path], Any], path: Path, kind: str) -> Any:
    """Read with MNE, turning its many kinds of failure into one that names the file."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        # MNE's remarks on names and headers do not bear on the analysis.
        with mne.use_log_level("error"):
            return reader(path)
    except Exception as error:
        raise ValueError(
            f"{path} cannot be read as {kind}: {error or type(error).__name__}"
        ) from error


def load_seizures(options: Namespace) -> tuple[mne.EpochsArray, bool, list[str]]:
    """Return an epoch for each file, whether 0 s is an onset, and what was done."""
    paths, wanted = options.recordings, options.onset or [None]
    if len(wanted) not in (1, len(paths)):
        raise ValueError(
            f"Give --onset once, or once for each of the {len(paths)} files."
        )
    raws = [read_file(mne.io.read_raw, path, "a recording") for path in paths]
    onsets = [find_onset(raw, wanted[k % len(wanted)]) for k, raw in enumerate(raws)]
    span = common_span(raws, onsets, options.tmin, options.tmax)
    notes = [_describe(path, onset) for path, onset in zip(paths, onsets, strict=True)]
    sfreq, pieces, origins = cleaning.target_rate(raws), [], []
    for raw, onset in zip(raws, onsets, strict=True):
        origin = onset.time or 0.0
        start = max(origin + span[0] - _MARGIN, 0)
        raw.crop(start, min(origin + span[1] + _MARGIN, raw.times[-1]))
        pieces.append(_clean(raw, start, options, sfreq, notes))
        origins.append(origin - start)
    has_onset = onsets[0].time is not None
    notes.append(
        f"Span: {span[0]:.4g} to {span[1]:.4g} s from the "
        f"{'onset' if has_onset else 'start'}"
    )
    return (
        _to_epochs(pieces, origins, span, notes),
        has_onset,
        list(dict.fromkeys(notes)),
    )


def _describe(path: Path, onset: Onset) -> str:
    if onset.time is None:
        return f"{path.name}: no onset, as {onset.source}"
    return f"{path.name}: onset at {onset.time:.2f} s, {onset.source}"


def _clean(
    raw: mne.io.BaseRaw,
    start: float,
    options: Namespace,
    sfreq: float,
    notes: list[str],
) -> mne.io.BaseRaw:
    names = cleaning.choose_channels(raw, options.picks, options.exclude, notes)
    if len(names) < 2:
        raise ValueError(
            f"Connectivity needs at least two channels; {len(names)} remain. Check "
            "--picks and --exclude."
        )
    cleaning.load_channels(raw, names, start)
    cleaning.screen(raw)
    if options.electrodes is not None:
        cleaning.set_positions(raw, read_positions(options.electrodes), notes)
    if options.bipolar:
        raw = cleaning.to_bipolar(raw, notes)
    if raw.info["sfreq"] != sfreq:
        notes.append(f"Resampled from {raw.info['sfreq']:g} to {sfreq:g} Hz")
        raw.resample(sfreq)
    cleaning.remove_line_noise(raw, options.line_freq, notes)
    return raw


def _to_epochs(
    raws: list[mne.io.BaseRaw],
    origins: list[float],
    span: tuple[float, float],
    notes: list[str],
) -> mne.EpochsArray:
    """Cut the span from each recording, on the channels that all of them kept."""
    names = [n for n in raws[0].ch_names if all(n in raw.ch_names for raw in raws)]
    if lone := sorted({n for raw in raws for n in raw.ch_names} - set(names)):
        notes.append(
            f"Left out, as not usable in every file: {listing(lone, len(lone))}"
        )
    if len(names) < 2:
        raise ValueError(
            "The files share fewer than two channels. Are they of one patient?"
        )
    sfreq = raws[0].info["sfreq"]
    starts = [max(round((origin + span[0]) * sfreq), 0) for origin in origins]
    room = min(raw.n_times - start for raw, start in zip(raws, starts, strict=True))
    size = min(round((span[1] - span[0]) * sfreq) + 1, room)
    first = round(span[0] * sfreq)
    data, annotations = [], mne.Annotations([], [], [])
    for k, (raw, start) in enumerate(zip(raws, starts, strict=True)):
        data.append(raw.get_data(names, start, start + size))
        # The epochs lie end to end, a sample apart, on the annotations' time axis.
        for mark in read_marks(raw, names):
            begin = mark.onset - start / sfreq
            low, high = max(begin, 0), min(begin + mark.duration, size / sfreq)
            if low <= high:
                annotations.append(
                    low + k * (size + 1) / sfreq, high - low, mark.description
                )
    info = raws[0].pick(names).set_meas_date(None).info
    events = np.array([[k * (size + 1) - first, 0, 1] for k in range(len(raws))])
    epochs = mne.EpochsArray(np.array(data), info, events, first / sfreq, proj=False)
    return epochs.set_annotations(annotations)
