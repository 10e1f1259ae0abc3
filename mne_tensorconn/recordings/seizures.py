"""From a clinic's files to cleaned seizures."""

from collections.abc import Sequence
from pathlib import Path

import mne

from ..support.checks import check_memory, check_number
from ..support.defaults import TMAX, TMIN
from ..support.messages import Verbose, listing, logger, warn, with_verbose
from . import cleaning
from .channels.bipolar import to_bipolar
from .channels.info import Picks
from .channels.names import name_key
from .door import Source
from .formats.bids import find_sidecars
from .formats.electrodes import read_layout, set_positions
from .marks.annotations import Mark, read_marks
from .selection import File, Seizure, Wanted, select_seizures
from .signals.opening import view
from .signals.pieces import align
from .signals.screening import shared_signal

_MARGIN = 2.0  # seconds read beyond the span, in which the filters settle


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
    electrodes: str | Path | None = None,
    line_freq: float | None = None,
    verbose: Verbose = None,
) -> list[mne.io.BaseRaw]:
    """Read seizures from a clinic's files, and clean them.

    Channels that are not brain or not sound are left out, dropouts and gaps are marked
    BAD, line noise is notched, and rates above 1,100 Hz are decimated. A BIDS
    recording's ``channels.tsv``, ``events.tsv`` and ``electrodes.tsv`` are used. Only
    the spans are read, so a file may be of any length.

    Parameters
    ----------
    paths : path-like | mne_bids.BIDSPath | mne.io.Raw | list
        Recordings in any format that MNE reads, or the root of a BIDS dataset.
    onset : str | float | list | None
        An annotation's text, or seconds from the file's start; once, or for each file.
        By default the earliest mark of an electrographic onset.
    tmin, tmax : float | None
        Seconds from the onset, as far as each file goes. None is the file's start, and
        the seizure's marked end or else the file's. With no onset they count from the
        start, and by default all is read.
    picks : str | array-like | slice | None
        Channels or their types. ``"Fp1"`` also matches ``"EEG Fp1-Ref"``. A channel
        that is named is kept, unless it is flat or a copy.
    exclude : list of str
        Channels to leave out.
    bipolar : bool
        Whether to subtract neighbours, along each electrode and the scalp's chains.
    all_seizures : bool
        Whether to take every seizure that a file marks, rather than one.
    subject : str | None
        With a BIDS root, the subject, all of whose seizures are read.
    electrodes : path-like | None
        A table of positions, with the columns ``name``, ``x``, ``y`` and ``z``.
    line_freq : float | None
        The mains in Hz, or 0 for no notch. By default it is notched if it is strong.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    seizures : list of mne.io.Raw
        One for each seizure, on the same channels and at one rate, with one annotation
        ``"onset"`` if that is known. Lengths may differ. ``info["description"]`` says
        what was done. Every function that takes Epochs as seizures takes this list.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_quiet_drivers(duration=60, rng=0)
    >>> _ = raw.save("patient_raw.fif")
    >>> (seizure,) = mtc.read_seizures("patient_raw.fif", onset=25)
    >>> float(seizure.annotations.onset[0]), float(seizure.times[-1])
    (10.0, 30.0)
    """
    if (
        line_freq is not None
        and 0 < check_number("line_freq", line_freq, allow_zero=True) < 10
    ):
        raise ValueError(
            f"line_freq must be 50 or 60, or 0 for no notch; got {line_freq}."
        )
    seizures = select_seizures(paths, onset, subject, all_seizures)
    spans = [seizure.span(tmin, tmax) for seizure in seizures]
    read = [
        _read(seizure.source, span, picks, exclude, electrodes, bipolar)
        for seizure, span in zip(seizures, spans, strict=True)
    ]
    raws = [raw for raw, _ in read]
    notes = _share_channels(raws) + _share_rate(raws)
    notes += cleaning.remove_line_noise(raws, line_freq)
    results = []
    for seizure, (raw, first), span in zip(seizures, read, spans, strict=True):
        results.append(_cut(seizure, raw, first, span, notes))
        logger.info(results[-1].info["description"])
    if doubt := shared_signal(view(align(results), results[0].ch_names).sample()):
        warn(doubt)
    return results


def _read(
    source: Source,
    span: tuple[float, float],
    picks: Picks,
    exclude: Sequence[str],
    electrodes: str | Path | None,
    bipolar: bool,
) -> tuple[mne.io.BaseRaw, float]:
    names, is_named = cleaning.choose_channels(source, picks, exclude)
    n_times = round((span[1] - span[0]) * source.info["sfreq"])
    check_memory(
        (4, len(names), n_times), "Choose a shorter span with `tmin` and `tmax`."
    )
    raw, first = cleaning.read_screened(
        source, names, is_named, span[0] - _MARGIN, span[1] + _MARGIN
    )
    row_lengths = _place(raw.info, source, electrodes)
    if bipolar:
        raw, notes = to_bipolar(raw, source.info.ch_names, row_lengths)
        source.notes += notes
    return raw, first


def _place(
    info: mne.Info, source: Source, electrodes: str | Path | None
) -> dict[str, int]:
    """Set positions from the table that is given or found; return its grids' rows."""
    found = find_sidecars(source.path, "electrodes.tsv") if source.path else []
    for path in found if electrodes is None else [Path(electrodes).expanduser()]:
        try:
            layout = read_layout(path, info.ch_names)
            source.notes += set_positions(info, layout, path)
        except ValueError as error:
            if electrodes is not None:
                raise
            warn(f"Positions are not used. {error}")
        else:
            if layout.positions or layout.row_lengths:
                return layout.row_lengths
    return {}


def _share_channels(raws: list[mne.io.BaseRaw]) -> list[str]:
    """Keep the channels that every seizure kept, as the first has them."""
    spelling = {name_key(name): name for name in raws[0].ch_names}
    for raw in raws[1:]:
        own = {
            x: spelling.get(name_key(x), x)
            for x in raw.ch_names
            if x not in raws[0].ch_names
        }
        raw.rename_channels({a: b for a, b in own.items() if b not in raw.ch_names})
    names = [x for x in raws[0].ch_names if all(x in raw.ch_names for raw in raws)]
    lone = sorted({name for raw in raws for name in raw.ch_names} - set(names))
    if len(names) < 2:
        raise ValueError(
            "The files share fewer than two channels. Are they of one patient?"
        )
    for raw in raws:
        raw.reorder_channels(names)
    return [
        f"Left out, as not usable in every file: {listing(lone, len(lone))}"
    ] * bool(lone)


def _share_rate(raws: list[mne.io.BaseRaw]) -> list[str]:
    sfreq, notes = cleaning.target_rate(raws), []
    for raw in raws:
        if raw.info["sfreq"] != sfreq:
            notes.append(f"Resampled from {raw.info['sfreq']:g} to {sfreq:g} Hz")
            raw.resample(sfreq, verbose="error")
    return notes


def _cut(
    seizure: Seizure,
    raw: mne.io.BaseRaw,
    first: float,
    span: tuple[float, float],
    notes: list[str],
) -> mne.io.BaseRaw:
    """Drop the margins, and mark the onset as the only annotation of that name."""
    sfreq, onset = raw.info["sfreq"], seizure.onset
    start, stop = (max(round((time - first) * sfreq), 0) for time in span)
    result = mne.io.RawArray(
        raw.get_data()[:, start : stop + 1], raw.info, verbose="error"
    )
    begin, origin = first + start / sfreq, onset.time if onset else 0.0
    marks = [
        Mark(
            time - start / sfreq, duration, "another onset" if text == "onset" else text
        )
        for time, duration, text, _ in read_marks(raw, raw.ch_names)
        if not (text == "onset" and abs(first + time - origin) < 1 / sfreq)
    ]
    low, high = (round(begin - origin + time, 2) + 0 for time in result.times[[0, -1]])
    extent = f"Span: {low:g} to {high:g} s from the {'onset' if onset else 'start'}"
    lines = [seizure.note, *seizure.source.notes, *notes, extent]
    result.info["description"] = "\n".join(dict.fromkeys(lines))
    cleaning.annotate(result, marks)
    if onset is not None:  # appended, since it may lie outside the span
        time = origin - begin
        result.annotations.append(0.0 if abs(time) < 1 / sfreq else time, 0.0, "onset")
    return result
