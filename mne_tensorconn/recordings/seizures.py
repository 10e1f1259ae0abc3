"""From a clinic's files to cleaned seizures."""

from collections.abc import Sequence
from typing import NamedTuple

import mne

from ..support.checks import check_memory, check_number
from ..support.defaults import TMAX, TMIN
from ..support.messages import Verbose, listing, logger, warn, with_verbose
from ..support.scratch import turn_to
from . import cleaning
from .channels.bipolar import to_bipolar
from .channels.info import Picks
from .channels.names import match_names
from .door import File, choose_channels
from .marks.annotations import Mark, annotate, read_marks
from .placing import Electrodes
from .selection import Seizure, Wanted, select_seizures
from .signals.opening import view
from .signals.pieces import align
from .signals.screening import shared_signal

_MARGIN = 2.0  # seconds read beyond the span, in which the filters settle
_MAX_IN_MEMORY = 300 * 10**6  # bytes; further seizures wait in temporary files


class Cleaned(NamedTuple):
    """A seizure's samples from ``first`` s of its file, and what was done to them.

    ``rate`` is the one at which they were recorded.
    """

    seizure: Seizure
    held: cleaning.Held
    first: float
    rate: float
    notes: list[str]


@with_verbose
def read_seizures(
    paths: File | Sequence[File],
    *,
    onset: Wanted | Sequence[Wanted] = None,
    tmin: float | None = TMIN,
    tmax: float | None = TMAX,
    picks: Picks = None,
    exclude: Sequence[str] = (),
    bipolar: bool = False,
    all_seizures: bool = False,
    subject: str | None = None,
    electrodes: Electrodes = None,
    line_freq: float | None = None,
    verbose: Verbose = None,
) -> list[mne.io.BaseRaw]:
    """Read seizures from clinical recordings, and clean them.

    Non-brain channels, such as ECG, and flat, noisy or saturated channels are left out.
    Dropouts, gaps and annotated artefacts become BAD spans. Line noise is notched, and
    sampling rates above 1,100 Hz are decimated. A BIDS recording's sidecars take
    precedence over its header. Only the span around each seizure is read, so a file may
    be of any length.

    Parameters
    ----------
    paths : path-like | mne_bids.BIDSPath | mne.io.Raw | list
        Recordings in any format that MNE reads, or the root of a BIDS dataset.
    onset : str | float | list | None
        The text of the onset's annotation, or its time in seconds from the start of the
        file. Give one value for all files, or one for each. By default, the earliest
        annotation of an electrographic onset.
    tmin, tmax : float | None
        The span to read, in seconds from the onset, clipped to each file. ``tmin=None``
        is the start of the file. ``tmax=None`` is the seizure's marked end, or else the
        end of the file. With no onset, both count from the start of the file, and by
        default the whole file is read if it lasts five minutes or less.
    picks : str | array-like | slice | None
        Channels or their types. ``"Fp1"`` also matches ``"EEG Fp1-Ref"``. A channel
        that you name is kept even if it is noisy, but not if it is flat, saturated or a
        duplicate.
    exclude : list of str
        Channels to leave out.
    bipolar : bool
        Whether to use a bipolar montage: neighbouring contacts of each intracranial
        electrode, and the longitudinal chains on the scalp.
    all_seizures : bool
        Whether to take every seizure that a file marks, rather than one.
    subject : str | None
        With a BIDS root, the subject whose seizures to read. All of them are read.
    electrodes : path-like | mne.channels.DigMontage | str | None
        A table of positions, with the columns ``name``, ``x``, ``y`` and ``z``; a
        montage; or the name of a standard MNE montage.
    line_freq : float | None
        The line frequency in Hz, or 0 for no notch filter. By default it is taken from
        a sidecar, or detected if the line noise is strong.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    seizures : list of mne.io.Raw
        One Raw for each seizure. All have the same channels and sampling rate, but
        their lengths may differ. Each has one ``"onset"`` annotation, if the onset is
        known. Positions are stored as a montage in the head frame.
        ``info["description"]`` lists the processing steps and names the positions'
        original space. Any function that accepts seizures as Epochs also accepts this
        list.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_quiet_drivers(duration=60, rng=0)
    >>> _ = raw.save("patient_raw.fif")
    >>> (seizure,) = mtc.read_seizures("patient_raw.fif", onset=25)
    >>> float(seizure.annotations.onset[0]), float(seizure.times[-1])
    (10.0, 30.0)
    """
    seizures = select_seizures(paths, onset, subject, all_seizures, electrodes)
    cleaned = clean_seizures(seizures, tmin, tmax, picks, exclude, bipolar, line_freq)
    return [_in_memory(raw) for raw in cut_seizures(cleaned, tmin, tmax)]


def _in_memory(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    turn_to(raw)
    return raw.copy()


def check_line_freq(line_freq: float | None) -> None:
    """Refuse what is no frequency of the mains."""
    if (
        line_freq is not None
        and 0 < check_number("line_freq", line_freq, allow_zero=True) < 10
    ):
        raise ValueError(
            f"line_freq must be 50 or 60, or 0 for no notch; got {line_freq}."
        )


def clean_seizures(
    seizures: list[Seizure],
    tmin: float | None,
    tmax: float | None,
    picks: Picks,
    exclude: Sequence[str],
    bipolar: bool,
    line_freq: float | None,
) -> list[Cleaned]:
    """Read and screen each seizure once, and bring them to one montage and rate."""
    check_line_freq(line_freq)
    spans = [seizure.span(tmin, tmax) for seizure in seizures]
    cleaned: list[Cleaned] = []
    for seizure, span in zip(seizures, spans, strict=True):
        room = _MAX_IN_MEMORY - sum(each.held.data.nbytes for each in cleaned)
        cleaned.append(_read(seizure, span, picks, exclude, bipolar, room))
    raws = [each.held.raw for each in cleaned]
    (names, notes), sfreq = _share_channels(raws), cleaning.target_rate(raws)
    del raws  # so that each is freed once it is replaced
    for k, each in enumerate(cleaned):
        if (each.held.raw.ch_names, each.held.raw.info["sfreq"]) != (names, sfreq):
            held = cleaning.hold(each.held.raw, names, sfreq, each.held.on_disk)
            cleaned[k] = each._replace(held=held)
    rates = dict.fromkeys(each.rate for each in cleaned if each.rate != sfreq)
    notes += [f"Resampled from {rate:g} to {sfreq:g} Hz" for rate in rates]
    notes += cleaning.remove_line_noise(
        [each.held.raw for each in cleaned], line_freq, seizures[0].source.mains
    )
    return [each._replace(notes=each.notes + notes) for each in cleaned]


def _read(
    seizure: Seizure,
    span: tuple[float, float],
    picks: Picks,
    exclude: Sequence[str],
    bipolar: bool,
    room: int,
) -> Cleaned:
    """Read and decimate a seizure; it stays in memory if it fits in ``room`` bytes."""
    source, (start, stop) = seizure.source, span
    names, is_named = choose_channels(source, picks, exclude, span)
    shape = 4, len(names), round((stop - start) * source.info["sfreq"])
    check_memory(shape, "Choose a shorter span with `tmin` and `tmax`.")
    raw, first = cleaning.read_screened(
        source, names, is_named, start - _MARGIN, stop + _MARGIN
    )
    notes: list[str] = []
    if bipolar:
        raw, notes = to_bipolar(raw, source.info, source.row_lengths, source.references)
    sfreq = cleaning.target_rate([raw])
    size = 8 * len(raw.ch_names) * (stop - start) * sfreq
    held = cleaning.hold(raw, raw.ch_names, sfreq, size > room)
    return Cleaned(seizure, held, first, raw.info["sfreq"], notes)


def _share_channels(raws: list[mne.io.BaseRaw]) -> tuple[list[str], list[str]]:
    """Name the channels that every seizure kept, as the first does; note the others."""
    for raw in raws[1:]:
        own = match_names(raws[0].ch_names, raw.ch_names)
        raw.rename_channels({theirs: name for name, theirs in own.items()})
    names = [x for x in raws[0].ch_names if all(x in raw.ch_names for raw in raws)]
    lone = sorted({name for raw in raws for name in raw.ch_names} - set(names))
    if len(names) < 2:
        raise ValueError(
            "The files share fewer than two channels. Check that they are from the "
            "same patient and use the same channel names."
        )
    note = f"Left out, because not usable in every file: {listing(lone, len(lone))}"
    return names, [note] * bool(lone)


def cut_seizures(
    cleaned: list[Cleaned], tmin: float | None, tmax: float | None
) -> list[mne.io.BaseRaw]:
    """Cut each seizure to a span within the one that was cleaned, with no copy."""
    results = [_cut(each, tmin, tmax) for each in cleaned]
    for each in results:
        logger.info(each.info["description"])
    if doubt := shared_signal(view(align(results), results[0].ch_names).sample()):
        warn(doubt)
    return results


def _cut(cleaned: Cleaned, tmin: float | None, tmax: float | None) -> mne.io.BaseRaw:
    """Cut a span, and mark the onset as the only annotation of that name."""
    seizure, (raw, data, _), first, _, notes = cleaned
    sfreq, onset, span = raw.info["sfreq"], seizure.onset, seizure.span(tmin, tmax)
    start, stop = (max(round((time - first) * sfreq), 0) for time in span)
    result = mne.io.RawArray(data[:, start : stop + 1], raw.info, verbose="error")
    begin, origin = first + start / sfreq, onset.time if onset else 0.0
    marks = [
        Mark(
            time - start / sfreq, duration, "another onset" if text == "onset" else text
        )
        for time, duration, text, *_ in read_marks(raw, raw.ch_names)
        if not (text == "onset" and abs(first + time - origin) < 1 / sfreq)
    ]
    low, high = (round(begin - origin + time, 2) + 0 for time in result.times[[0, -1]])
    extent = f"Span: {low:g} to {high:g} s from the {'onset' if onset else 'start'}"
    lines = [seizure.note, *seizure.source.notes, seizure.source.placed, *notes, extent]
    result.info["description"] = "\n".join(dict.fromkeys(filter(None, lines)))
    annotate(result, marks)
    if onset is not None:  # appended, since it may lie outside the span
        time = origin - begin
        result.annotations.append(0.0 if abs(time) < 1 / sfreq else time, 0.0, "onset")
    return result
