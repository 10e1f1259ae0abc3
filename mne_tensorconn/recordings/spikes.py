"""From marked spikes to their average, and to the covariance of their background."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from scipy import signal

from ..numerics.sources.alignment import Group, largest_group, quiet_pieces
from ..numerics.sources.background import shrinkage_for, shrunk, whitener
from ..support.checks import check_number
from ..support.messages import Verbose, listing, warn, with_verbose
from .channels.info import Picks, pick_names
from .door import File, open_source
from .formats.mne_objects import CutSource
from .formats.source import Source
from .marks.annotations import Mark
from .placing import Electrodes
from .signals.recording import Recording
from .spike_marks import Marks, around_epochs, around_marks, compensating, spike_marks

MAX_SHIFT = 0.15  # seconds
#: Seconds from the peak: what is kept, and what the spike and its slow wave may fill.
_EPOCH, _DISCHARGE = (-0.3, 0.5), (-0.1, 0.5)
_BAND = (5.0, 45.0)  # Hz, in which spikes are compared
_HALF_WIDTH = 0.04  # seconds


@with_verbose
def average_spikes(
    inst: File | mne.BaseEpochs,
    *,
    marks: Marks = "auto",
    picks: Picks = None,
    max_shift: float = MAX_SHIFT,
    electrodes: Electrodes = None,
    verbose: Verbose = None,
) -> tuple[mne.Evoked, mne.Covariance]:
    """Average the marked spikes of one focus, and estimate their background.

    The spikes are those that :func:`align_spikes` keeps.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | path-like
        Scalp EEG or MEG with spike marks, or its file; or Epochs with a spike near 0 s.
    marks : "auto" | str | array-like
        The annotations' text, or times in seconds. By default those with words such as
        ``spike``, ``sharp`` or ``IED``. Of Epochs, the name of an event.
    picks : str | array-like | slice | None
        Channels, as in :func:`read_seizures`.
    max_shift : float
        Seconds by which a mark may miss its peak.
    electrodes : path-like | mne.channels.DigMontage | str | mne.Forward | None
        Positions, as in :func:`read_seizures`; or a Forward, for the electrodes that
        have none. By default a sidecar's or the file's, or else the standard ones.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    evoked : mne.Evoked
        The average, with its peak at 0 s and with positions.
    noise_cov : mne.Covariance
        The background of a single spike, away from discharges and artefacts.

    See Also
    --------
    localize_patches : The patches behind this average.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw = mtc.simulation.simulate_marked_spikes(n_spikes=12, rng=0)
    >>> evoked, noise_cov = mtc.average_spikes(raw, verbose="error")
    >>> evoked.nave, evoked.get_peak(mode="neg")[0]
    (12, 'EEG T3-REF')
    """
    epochs, noise_cov = align_spikes(
        inst, marks=marks, picks=picks, max_shift=max_shift, electrodes=electrodes
    )
    return epochs["kept"].average(), noise_cov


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
    """Align marked spikes on their peaks, and set aside those of another field.

    Channels are screened as by :func:`read_seizures`, and EEG with no positions gets
    the standard ones. A Raw is high-passed at 1 Hz, and Epochs lose their baseline.
    Each spike is shifted to match a template. It is kept if the cosine of their
    whitened fields, less what noise explains, is 0.7 or more. The largest such group
    wins.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | path-like
        As in :func:`average_spikes`.
    marks : "auto" | str | array-like
        As in :func:`average_spikes`.
    picks : str | array-like | slice | None
        Channels, as in :func:`read_seizures`.
    max_shift : float
        Seconds by which a mark may miss its peak.
    electrodes : path-like | mne.channels.DigMontage | str | mne.Forward | None
        As in :func:`average_spikes`.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        The spikes, with EEG against its average, as the events ``"kept"`` and
        ``"aside"``. The metadata hold each ``mark`` in seconds (or the number of its
        epoch), its ``shift`` to the peak, and its ``similarity``. Pass the marks of
        those set aside to average them.
    noise_cov : mne.Covariance
        The background, away from discharges and artefacts.
    """
    max_shift = check_number("max_shift", max_shift, allow_zero=True)
    return align_source(open_source(inst, marks, electrodes), marks, picks, max_shift)


def align_source(
    source: Source, marks: Marks, picks: Picks = None, max_shift: float = MAX_SHIFT
) -> tuple[mne.Epochs, mne.Covariance]:
    """Align the spikes of a recording that is open."""
    recording, times = _open(source, marks, picks)
    first, last, reach = _extent(recording, max_shift)
    kept, span = _whole(recording, first - reach, last + reach, times)
    data, times = np.array([recording.read(k, *span) for k in kept]), times[kept]
    quiet = _background(recording, data, max_shift)
    centre = reach - first
    group = _match(recording, data, quiet, centre, reach)
    peaks = _on_peak(data, group, quiet.shape[2] // 2)
    names = recording.names
    if references := compensating(recording.info):
        own = replace(recording, names=references, mixing=None)
        data = np.hstack([data, [own.read(k, *span) for k in kept]])
    aligned = np.array(
        [x[:, k + first : k + last + 1] for x, k in zip(data, peaks, strict=True)]
    )
    if isinstance(source, CutSource):
        before = max(-first - round(_HALF_WIDTH * recording.sfreq), 1)
        aligned -= aligned[..., :before].mean(axis=2, keepdims=True)
    table = pd.DataFrame(
        {
            "mark": times,
            "shift": (peaks - centre) / recording.sfreq,
            "similarity": group.similarities,
        }
    )
    _warn_of_others(table, group.members)
    epochs = _as_epochs(
        pick_names(recording.info, names + references),
        aligned,
        first,
        table,
        group.members,
    )
    joined = np.hstack(list(quiet))
    n_free = joined.shape[1] - 1
    return epochs, mne.Covariance(
        joined @ joined.T / n_free, names, [], epochs.info["projs"], n_free
    )


def _open(source: Source, marks: Marks, picks: Picks) -> tuple[Recording, np.ndarray]:
    if isinstance(source, CutSource):
        if not isinstance(epochs := source.parts[0], mne.BaseEpochs):
            raise ValueError(
                f"{source.name} holds an average already. Give it to localize_patches."
            )
        if not isinstance(marks, str) or marks not in ("auto", *epochs.event_id):
            raise ValueError(
                f"The Epochs have the events {listing(list(epochs.event_id))}. Give "
                f"`marks` one of them; got {marks!r}."
            )
        recording = around_epochs(
            source, epochs if marks == "auto" else epochs[marks], picks
        )
        # Their events count samples of a Raw whose rate is no longer known.
        times = np.arange(recording.n_epochs)
    else:
        recording, times = around_marks(source, spike_marks(source.marks, marks), picks)
    is_eeg = np.equal(recording.info.get_channel_types(recording.names), "eeg")
    to_average = np.eye(len(is_eeg)) - np.outer(is_eeg, is_eeg) / max(is_eeg.sum(), 1)
    mixing = to_average if recording.mixing is None else to_average @ recording.mixing
    others = [
        Mark(float(time - own), 0.0, "spike", k)
        for k, own in enumerate(times)
        for time in times
        if abs(time - own) < 5
    ]
    marked = [x for x in others if not (x.onset and isinstance(source, CutSource))]
    return replace(recording, mixing=mixing, marks=recording.marks + marked), times


def _extent(recording: Recording, max_shift: float) -> tuple[int, int, int]:
    """Find in samples how much to keep around a peak, and how far it may lie."""
    sfreq = recording.sfreq
    before = -round(recording.first_time * sfreq)
    after = recording.n_times - 1 - before
    room = min(before, after) - 2 * round(_HALF_WIDTH * sfreq)
    if room < 0:
        raise ValueError(
            f"Spikes need {2 * _HALF_WIDTH:g} s on each side of their marks, at 0 s. "
            "Cut longer Epochs."
        )
    # The template's own peak may lie off its middle.
    reach = min(
        round((max_shift + _HALF_WIDTH) * sfreq), room + round(_HALF_WIDTH * sfreq)
    )
    first, last = (round(time * sfreq) for time in _EPOCH)
    return max(first, reach - before), min(last, after - reach), reach


def _whole(
    recording: Recording, first: int, last: int, times: np.ndarray
) -> tuple[list[int], tuple[int, int]]:
    """Choose the marks that are near no BAD span or end, and the samples to read."""
    zero = -round(recording.first_time * recording.sfreq)
    start, stop = zero + first, zero + last + 1
    whole = [
        k for k, low, high in recording.stretches() if low <= start and stop <= high
    ]
    if not whole:
        raise ValueError(
            "Every mark is near a BAD span or an end of the recording. Mark others."
        )
    if len(lost := np.delete(times, whole)):
        warn(f"Leaving out the marks {_where(lost)}, near a BAD span or an end.")
    return whole, (start, stop)


def _background(recording: Recording, data: np.ndarray, max_shift: float) -> np.ndarray:
    """Cut pieces that are clear of marks, and keep those with no other discharge."""
    size = 2 * round(_HALF_WIDTH * recording.sfreq) + 1
    for slack in (max_shift, 0.0):  # less of it where spikes are dense or Epochs short
        busy = [
            Mark(
                x.onset + _DISCHARGE[0] - slack,
                np.ptp(_DISCHARGE) + 2 * slack,
                "BAD",
                x.epoch,
            )
            for x in recording.marks
            if x.description == "spike"
        ]
        free = replace(recording, marks=recording.marks + busy)
        blocks = [
            free.read(*each) for each in free.stretches() if each[2] - each[1] >= size
        ]
        pieces = [
            x[:, k : k + size] - x.mean(axis=1, keepdims=True)
            for x in blocks
            for k in range(0, x.shape[1] - size + 1, size)
        ]
        if len(pieces) >= max(len(data), 8):
            break
    if len(pieces) < 2:
        raise ValueError(
            "There is no background between the spikes. Cut longer Epochs."
        )
    stacked = np.array(pieces)
    return stacked[quiet_pieces(stacked / stacked.std(axis=(0, 2))[:, None])]


def _match(
    recording: Recording, data: np.ndarray, quiet: np.ndarray, centre: int, reach: int
) -> Group:
    """Compare the spikes in their own band, against the background in that band."""
    sfreq = recording.sfreq
    band = _BAND[0], min(_BAND[1], 0.45 * sfreq)
    sections = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
    data, quiet = (
        signal.sosfiltfilt(sections, x, padlen=x.shape[2] - 1, padtype="even")
        for x in (data, quiet)
    )
    scales = quiet.std(axis=(0, 2))[:, None]
    joined = np.hstack(list(quiet / scales))
    # Fields of one focus vary, which a full whitening would make too much of.
    weight = max(shrinkage_for(*joined.shape), 0.1)
    white = whitener(shrunk(joined @ joined.T / joined.shape[1], weight)) / scales.T
    group = largest_group(
        (white @ data)[..., centre - reach : centre + reach + 1], white @ quiet
    )
    return group._replace(peaks=group.peaks + centre - reach)


def _on_peak(data: np.ndarray, group: Group, half: int) -> np.ndarray:
    """Move the matched samples to where the members' average is largest."""
    near = np.array(
        [x[:, k - half : k + half + 1] for x, k in zip(data, group.peaks, strict=True)]
    )
    levels = np.median(data, axis=2, keepdims=True)
    mean = (near - levels)[group.members].mean(axis=0)
    return group.peaks + np.argmax(np.sum(mean**2, axis=0)) - half


def _warn_of_others(table: pd.DataFrame, members: np.ndarray) -> None:
    if members.all():
        return
    others = table["mark"].to_numpy()[~members]
    warn(
        f"{len(others)} of {len(table)} spikes are set aside, for another field or "
        f"size: those {_where(others)}. They may be of another focus. Give them alone, "
        "as `marks` or as Epochs, to see."
    )


def _where(marks: np.ndarray) -> str:
    if marks.dtype.kind == "i":
        return f"of epochs {listing(marks.tolist())}"
    return f"at {listing([f'{time:.2f}' for time in marks])} s"


def _as_epochs(
    info: mne.Info,
    data: np.ndarray,
    first: int,
    table: pd.DataFrame,
    members: np.ndarray,
) -> mne.Epochs:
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
