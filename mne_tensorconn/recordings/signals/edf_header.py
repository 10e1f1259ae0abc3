"""Mending a Raw that MNE read from an EDF, by what the file's header says."""

from collections import Counter
from dataclasses import replace

import mne
import numpy as np

from ...io.edf import EdfFile
from ...support.checks import check_memory
from ...support.messages import counted, warn
from ..channels.units import volts
from ..marks.edf_gaps import count_gaps, edf_behind
from .recording import Recording

_MARGIN = 60.0  # seconds; or more, up to this many values:
_HELD_VALUES = 2**24


def correct_from_header(recording: Recording) -> tuple[Recording, dict[str, str]]:
    """Mend the filters and rates, and name the channels in other units."""
    foreign: dict[str, str] = {}
    for epoch, piece in enumerate(recording.source.pieces):
        file = edf_behind(piece.inst)
        if file is None or not set(recording.names) <= file.signals.keys():
            continue
        foreign |= foreign_units(file, recording.names)
        recording = _own_filters(recording, file, foreign)
        if n_gaps := count_gaps(file):
            warn(
                f"{file.path.name} has {counted(n_gaps, 'gap')} (EDF+D), which MNE "
                "closes. The joins are marked BAD, and its annotations are moved with "
                "their samples. Give read_seizures the path to keep the clock's time."
            )
        recording = _at_one_rate(recording, epoch, file)
    return recording, foreign


def foreign_units(file: EdfFile, names: list[str]) -> dict[str, str]:
    """Find the channels that are not in volts, unless all share such a unit."""
    units = {name: file.signals[name].unit for name in names if name in file.signals}
    foreign = {n: f"in {x}" for n, x in units.items() if x and volts(x) is None}
    if not any(map(volts, units.values())) and len(foreign) > len(units) / 2:
        usual = Counter(foreign.values()).most_common(1)[0][0]
        return {name: unit for name, unit in foreign.items() if unit != usual}
    return foreign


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
