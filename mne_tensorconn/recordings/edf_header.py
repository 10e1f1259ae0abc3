"""Mending a Raw that MNE read from an EDF, by what the file's header says."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from ..io.edf import SUFFIXES, EdfFile, open_edf
from ..support.checks import check_memory
from ..support.messages import counted, warn
from .annotations import Mark
from .pieces import Piece
from .recording import Recording
from .units import volts

_MARGIN = 60.0  # seconds; or more, up to this many values:
_HELD_VALUES = 2**24


def mend_from_header(recording: Recording) -> tuple[Recording, dict[str, str]]:
    """Mend the filters, gaps and rates; also name the channels in other units."""
    foreign: dict[str, str] = {}
    for epoch, piece in enumerate(recording.source.pieces):
        file = _header(piece)
        if file is None or not set(recording.names) <= file.signals.keys():
            continue
        units = {name: file.signals[name].unit for name in recording.names}
        foreign |= {n: f"in {x}" for n, x in units.items() if x and volts(x) is None}
        if len(foreign) == len(units):
            foreign = {}
        recording = _own_filters(recording, file, foreign)
        recording = (
            _with_gaps(recording, epoch, file) if file.may_have_gaps else recording
        )
        recording = _at_one_rate(recording, epoch, file)
    return recording, foreign


def _header(piece: Piece) -> EdfFile | None:
    names = getattr(piece.inst, "filenames", [])
    if len(names) == 1 and Path(names[0] or "").suffix.lower() in SUFFIXES:
        with suppress(OSError, ValueError):  # the file may be gone since it was loaded
            return open_edf(Path(names[0]))
    return None


def _own_filters(
    recording: Recording, file: EdfFile, foreign: dict[str, str]
) -> Recording:
    """Undo MNE's choice of the narrowest filter, if an unused channel has it."""
    used = [file.signals[name] for name in recording.names if name not in foreign]
    low, high = recording.passband
    if low in {each.highpass for each in file.signals.values()}:
        low = max(each.highpass for each in used)
    if high in {each.lowpass for each in file.signals.values()}:
        high = min(min(each.lowpass for each in used), recording.sfreq / 2)
    return replace(recording, passband=(low, high))


def _with_gaps(recording: Recording, epoch: int, file: EdfFile) -> Recording:
    """Mark where MNE joined the runs, and move the file's marks to their samples."""
    runs, notes = file.timeline()
    if len(runs) == 1:
        return recording
    piece = recording.source.pieces[epoch]
    shift = (
        recording.source.origin + piece.first / recording.sfreq - piece.inst.first_time
    )
    joins = [run.records.start * file.record_seconds for run in runs]
    ends = [
        (run.start, run.start + len(run.records) * file.record_seconds) for run in runs
    ]
    stored = np.repeat([*joins, file.n_records * file.record_seconds], 2)[1:-1]
    times = np.array([note.onset for note in notes])
    marks = [
        mark._replace(
            onset=float(np.interp(mark.onset - shift, np.ravel(ends), stored)) + shift
        )
        if mark.epoch == epoch and np.isclose(times, mark.onset - shift, 0, 1e-3).any()
        else mark
        for mark in recording.marks
    ]
    warn(
        f"{file.path.name} has {counted(len(runs) - 1, 'gap')} (EDF+D), which MNE "
        "closes. The joins are marked BAD, and its annotations are moved with their "
        "samples. read_seizures keeps the clock's time."
    )
    gaps = [Mark(join + shift, 0.0, "BAD_gap", epoch) for join in joins[1:]]
    return replace(recording, marks=marks + gaps)


def _at_one_rate(recording: Recording, epoch: int, file: EdfFile) -> Recording:
    """Load channels that MNE would resample anew, and badly, for each read."""
    piece, sfreq = recording.source.pieces[epoch], recording.sfreq
    names = piece.needs(recording.names)
    rates = [file.signals[name].rate for name in names if name in file.signals]
    if piece.inst.preload or np.allclose(rates, sfreq):
        return recording
    margin = max(round(_MARGIN * sfreq), _HELD_VALUES // len(names))
    record, origin = (
        round(file.record_seconds * sfreq),
        piece.first - piece.inst.first_samp,
    )
    start = max(
        piece.first,
        origin + (recording.span.start - margin - origin) // record * record,
    )
    stop = min(
        piece.stop, origin + (recording.span.stop + margin - origin) // record * record
    )
    check_memory(
        (3, len(names), stop - start),
        "Exclude the faster channels as you read the EDF.",
    )
    data = np.zeros((len(piece.inst.ch_names), stop - start))
    with mne.use_log_level("error"):
        data[[piece.inst.ch_names.index(x) for x in names]] = piece.read(
            names, start, stop
        )
        held = mne.io.RawArray(data, piece.inst.info)
    pieces = list(recording.source.pieces)
    pieces[epoch] = replace(piece, inst=held, first=start, stop=stop)
    return replace(recording, source=replace(recording.source, pieces=pieces))
