"""From marked spikes to the average of each focus, and their background."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from scipy import ndimage

from ..numerics.sources.alignment import in_band
from ..numerics.sources.foci import Sorting, sort_spikes
from ..numerics.sources.span import MAX_SHIFT
from ..support.checks import check_count, check_number
from ..support.messages import Verbose, counted, listing, warn, with_verbose
from .channels.info import Picks, pick_names
from .door import File, open_source
from .formats.mne_objects import CutSource
from .formats.source import Source
from .placing import Electrodes
from .sensors import BETWEEN_SPIKES
from .signals.recording import Recording
from .signals.scalp import against_average
from .spike_background import Background, read_background
from .spike_marks import Marks, around_epochs, around_marks, compensating, spike_marks

_EPOCH = (-0.3, 0.5)  # seconds from the peak: a baseline, the spike and its slow wave
_HALF_WIDTH = 0.04  # seconds: about half of a spike's duration


@with_verbose
def average_spikes(
    inst: File | mne.BaseEpochs,
    *,
    focus: int = 0,
    marks: Marks = "auto",
    picks: Picks = None,
    max_shift: float = MAX_SHIFT,
    electrodes: Electrodes = None,
    verbose: Verbose = None,
) -> tuple[mne.Evoked, mne.Covariance]:
    """Average the marked spikes of one focus, and estimate their background.

    The spikes are clustered into foci and aligned by :func:`align_spikes`. With
    ``focus=0``, a warning lists any spikes that are left out of the average.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | path-like
        Scalp EEG or MEG with spike markers, as a Raw or a file; or Epochs that each
        have a spike near 0 s.
    focus : int
        Which focus to average. Foci are numbered from 0, which has the most spikes.
    marks : "auto" | str | array-like
        The spike markers: the text of their annotations, or their times in seconds. By
        default, annotations with words such as ``spike``, ``sharp`` or ``IED``. For
        Epochs, the name of an event.
    picks : str | array-like | slice | None
        Channels, as in :func:`read_seizures`.
    max_shift : float
        The greatest distance in seconds between a marker and its spike's peak.
    electrodes : path-like | mne.channels.DigMontage | str | mne.Forward | None
        Positions, as in :func:`read_seizures`; or a Forward, which supplies any missing
        positions. By default they come from a sidecar or the file, or else from the
        standard montage.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    evoked : mne.Evoked
        The average, with its peak at 0 s and with positions.
    noise_cov : mne.Covariance
        The noise covariance of a single spike, not of the average. It is estimated from
        background that is free of discharges and gross artefacts.

    See Also
    --------
    localize_patches : Find the cortical patches that generate this average.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw = mtc.simulation.simulate_marked_spikes(n_spikes=12, rng=0)
    >>> evoked, noise_cov = mtc.average_spikes(raw, verbose="error")
    >>> evoked.nave, evoked.get_peak(mode="neg")[0]
    (12, 'EEG T3-REF')
    """
    focus = check_count("focus", focus, minimum=0)
    source = open_source(inst, marks, electrodes)
    epochs, noise_cov = align_source(source, marks, picks, max_shift)
    if focus >= (count := epochs.metadata["focus"].max() + 1):
        raise ValueError(
            f"The spikes have {counted(count, 'focus', 'foci')}, numbered from 0; got "
            f"focus={focus}. Choose a lower number."
        )
    if not focus:
        _warn_of_others(epochs.metadata)
    return spikes_of(epochs, focus).average(), noise_cov


@with_verbose
def align_spikes(
    inst: File | mne.BaseEpochs,
    *,
    marks: Marks = "auto",
    picks: Picks = None,
    max_shift: float = MAX_SHIFT,
    electrodes: Electrodes = None,
    verbose: Verbose = None,
) -> tuple[mne.Epochs, mne.Covariance]:
    """Cluster marked spikes into foci, and align them on their peaks.

    Channels are screened as by :func:`read_seizures`, and EEG with no positions gets
    the standard ones. A Raw is high-passed at 1 Hz, and Epochs have their DC offsets
    removed.

    Three or more spikes form a separate focus if they stand out from the background and
    share a topography that differs from the others'. One or two such spikes are
    assigned to no focus. A spike is never set aside for being small or noisy. It is
    shifted from its marker only to a time at which the topography of its focus is
    stronger than it is in the background.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | path-like
        As in :func:`average_spikes`.
    marks : "auto" | str | array-like
        As in :func:`average_spikes`.
    picks : str | array-like | slice | None
        Channels, as in :func:`read_seizures`.
    max_shift : float
        The greatest distance in seconds between a marker and its spike's peak.
    electrodes : path-like | mne.channels.DigMontage | str | mne.Forward | None
        As in :func:`average_spikes`.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        The spikes, with EEG in average reference. Spikes of focus 0 have the event
        ``"kept"``, and all others ``"aside"``. The metadata have four columns. ``mark``
        is the marker's time in seconds, or the number of its epoch. ``shift`` is the
        time from the marker to the peak. ``similarity`` is the cosine between the
        spike's whitened topography and that of the rest of its focus. ``focus`` counts
        from 0, the focus with the most spikes, and is -1 for none. For example,
        ``epochs["focus == 1"]`` selects the second focus.
    noise_cov : mne.Covariance
        The covariance of background that is free of discharges and gross artefacts.
    """
    source = open_source(inst, marks, electrodes)
    epochs, noise_cov = align_source(source, marks, picks, max_shift)
    _warn_of_others(epochs.metadata)
    return epochs, noise_cov


def spikes_of(epochs: mne.Epochs, focus: int) -> mne.Epochs:
    """Take one focus of aligned spikes."""
    return epochs[np.flatnonzero(epochs.metadata["focus"] == focus)]


def align_source(
    source: Source, marks: Marks, picks: Picks = None, max_shift: float = MAX_SHIFT
) -> tuple[mne.Epochs, mne.Covariance]:
    """Align the spikes of a recording that is open."""
    max_shift = check_number("max_shift", max_shift, allow_zero=True)
    recording, times = _open(source, marks, picks)
    zero, reach, offsets = _extent(recording, max_shift)
    start = max(zero + offsets[0] - reach, 0)
    span = start, min(zero + offsets[-1] + reach + 1, recording.n_times)
    kept, centre = _whole(recording, span, times), zero - start
    data = np.array([recording.read(k, *span) for k in kept])
    is_cut = isinstance(source, CutSource)
    background = read_background(recording, None if is_cut else times, max_shift)
    sorting, background = _sort(data, background, recording.sfreq, centre, reach)
    peaks = _on_peak(data / background.scales, sorting, background, recording.sfreq)
    limit = min(round(max_shift * recording.sfreq), reach)
    peaks = np.clip(peaks, centre - limit, centre + limit)
    names = recording.names
    if references := compensating(recording.info):
        own = replace(recording, names=references, mixing=None)
        data = np.hstack([data, [own.read(k, *span) for k in kept]])
    # A short epoch that is shifted holds its last value, so that all keep their length.
    aligned = np.array(
        [x.take(k + offsets, 1, mode="clip") for x, k in zip(data, peaks, strict=True)]
    )
    table = pd.DataFrame(
        {
            "mark": times[kept],
            "shift": (peaks - centre) / recording.sfreq,
            "similarity": sorting.similarities,
            "focus": sorting.foci,
        }
    )
    info = pick_names(recording.info, names + references)
    epochs = _as_epochs(info, aligned, offsets[0], table)
    covariance, n_free = background.covariance(
        aligned[:, : len(names)], epochs.times, sorting.foci
    )
    return epochs, mne.Covariance(
        covariance, names, [], epochs.info["projs"], n_free, method=BETWEEN_SPIKES
    )


def _open(source: Source, marks: Marks, picks: Picks) -> tuple[Recording, np.ndarray]:
    if isinstance(source, CutSource):
        if not isinstance(epochs := source.parts[0], mne.BaseEpochs):
            raise ValueError(
                f"{source.name} holds an average already. Give it to localize_patches."
            )
        if not isinstance(marks, str) or marks not in ("auto", *epochs.event_id):
            raise ValueError(
                f"The Epochs have the events {listing(list(epochs.event_id))}. Set "
                f"`marks` to one of them; got {marks!r}."
            )
        recording = around_epochs(
            source, epochs if marks == "auto" else epochs[marks], picks
        )
        # Their events count samples of a Raw whose rate is no longer known.
        times = np.arange(recording.n_epochs)
    else:
        recording, times = around_marks(source, spike_marks(source.marks, marks), picks)
    return against_average(recording), times


def _extent(recording: Recording, max_shift: float) -> tuple[int, int, np.ndarray]:
    """Give the mark's sample, how far a peak may lie, and what to keep around that."""
    sfreq = recording.sfreq
    before = -round(recording.first_time * sfreq)
    after = recording.n_times - 1 - before
    room = min(before, after) - 2 * round(_HALF_WIDTH * sfreq)
    if room < 0:
        raise ValueError(
            f"Spikes need {2 * _HALF_WIDTH:g} s of data on each side of the marker at "
            "0 s. Cut longer Epochs."
        )
    # The template's own peak may lie off its middle.
    reach = min(
        round((max_shift + _HALF_WIDTH) * sfreq), room + round(_HALF_WIDTH * sfreq)
    )
    first, last = (round(time * sfreq) for time in _EPOCH)
    return before, reach, np.arange(max(first, -before), min(last, after) + 1)


def _whole(recording: Recording, span: tuple[int, int], times: np.ndarray) -> list[int]:
    """Choose the marks whose span of samples is near no BAD span or end."""
    start, stop = span
    whole = [
        k for k, low, high in recording.stretches() if low <= start and stop <= high
    ]
    if not whole:
        raise ValueError(
            "Every spike marker is too near a BAD span or an end of the recording. "
            "Mark other spikes."
        )
    if len(lost := np.delete(times, whole)):
        warn(
            f"Leaving out the spike markers {_where(lost)}, which are too near a BAD "
            "span or an end of the recording."
        )
    return whole


def _sort(
    data: np.ndarray, background: Background, sfreq: float, centre: int, reach: int
) -> tuple[Sorting, Background]:
    """Find the foci, and again once their unmarked spikes have left the background."""
    epochs = in_band(data / background.scales, sfreq)
    half = max(reach - round(_HALF_WIDTH * sfreq), 0)
    window = slice(centre - half, centre + half + 1)
    for _ in range(2):
        sorting = sort_spikes(epochs, background.samples, background.whitener(), window)
        background = background.without_discharges(sorting.templates)
    rest, white = background.samples, background.whitener()
    return sort_spikes(epochs, rest, white, window), background


def _on_peak(
    data: np.ndarray, sorting: Sorting, background: Background, sfreq: float
) -> np.ndarray:
    """Move each focus to where its average peaks unfiltered, along its own field."""
    peaks, half = sorting.peaks.copy(), round(_HALF_WIDTH * sfreq)
    whitener = background.whitener()
    for k, template in enumerate(sorting.templates):
        own = np.flatnonzero(sorting.foci == k)
        courses = template.field @ whitener @ data[own]
        near = peaks[own, None] + np.arange(-half, half + 1)
        mean = np.take_along_axis(courses, near, axis=1).mean(axis=0)
        peaks[own] += np.argmax(ndimage.gaussian_filter1d(mean, half / 16)) - half
    return peaks


def _warn_of_others(table: pd.DataFrame) -> None:
    parts = [
        f"{len(own)} ({_where(own['mark'].to_numpy())}) "
        + (
            f"from another focus, which average_spikes gives as focus={focus}"
            if focus > 0
            else "with a topography that matches no focus, possibly artefact"
        )
        for focus, own in table[table["focus"] != 0].groupby("focus")
    ]
    if parts:
        warn(
            f"{np.count_nonzero(table['focus'])} of {len(table)} spikes are set aside: "
            f"{'; '.join(parts)}."
        )


def _where(marks: np.ndarray) -> str:
    if marks.dtype.kind == "i":
        return f"of epochs {listing(marks.tolist())}"
    return f"at {listing([f'{time:.2f}' for time in marks])} s"


def _as_epochs(
    info: mne.Info, data: np.ndarray, first: int, table: pd.DataFrame
) -> mne.Epochs:
    members = table["focus"].to_numpy() == 0
    samples = np.rint(table["mark"] * info["sfreq"]).astype(int).to_numpy()
    count = np.arange(len(data))  # each event needs a sample of its own
    samples = np.maximum.accumulate(samples - count) + count
    events = np.column_stack([samples, 0 * samples, 2 - members])
    event_id = {"kept": 1} | ({} if members.all() else {"aside": 2})
    return mne.EpochsArray(
        data,
        info,
        events,
        first / info["sfreq"],
        event_id,
        metadata=table,
        proj=False,
        verbose="error",
    )
