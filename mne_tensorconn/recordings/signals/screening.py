"""Screening channels: flat, duplicated, not from the brain, noisy or saturated."""

from dataclasses import replace

import numpy as np

from ...numerics.signals import soundness
from ...support.messages import listing, warn
from ...support.workers import map_threads
from ..marks.annotations import Mark
from .recording import Recording

#: A channel's amplitude over the median channel's, at nearly all frequencies and times.
#: Above the first it gets a warning, and above the second it is left out.
_DOUBTED, _FAR_OFF = 6.0, 30.0
#: No seizure makes a channel this many times larger than the others throughout.
_NEVER = 300.0
_CONTEXT = 60.0  # seconds around the span, in which an onset channel may be quiet
_MIN_GROUP = 4
_MIN_LEVELS = 5  # a channel with fewer distinct values is a switch
_MIN_DROPOUT = 0.5  # seconds
#: A channel that is constant for more of the time is left out, so that its BAD spans do
#: not cost the other channels their data.
_MAX_STALLED = 0.25
_SHARED = 0.9  # of the variance, from which a common-mode signal is reported

Faults = dict[str, str]


def screen_signals(recording: Recording) -> Recording:
    """Leave out flat channels and copies, which no measure can take."""
    recording, faults, _ = _without_empty(recording)
    announce(faults)
    check_enough(recording.names)
    return recording


def screen_amplitudes(
    recording: Recording, others: Faults, is_named: bool
) -> Recording:
    """Also leave out ``others`` and noisy channels, and rescale a wrong unit."""
    faults = {} if is_named else {n: others[n] for n in recording.names if n in others}
    recording = _keep(recording, faults)
    check_enough(recording.names)
    recording, empty, pieces = _without_empty(recording)
    wider = recording.around(_CONTEXT)
    if pieces is None or wider.span != recording.span:
        pieces = wider.sample()
    mixing, unsound = _judge_amplitudes(recording, pieces)
    if is_named and unsound:
        warn(
            "These channels are kept because `picks` names them, but they look "
            f"faulty: {_explain(unsound)}."
        )
    elif not is_named:
        recording, faults = (
            _keep(replace(recording, mixing=mixing), unsound),
            faults | unsound,
        )
    announce(faults | empty)
    check_enough(recording.names)
    return recording


def flat_channels(data: np.ndarray, names: list[str]) -> Faults:
    """Find the constant channels of ([n_epochs,] n_channels, n_times) data."""
    axes = (*range(data.ndim - 2), -1)
    flat = soundness.is_flat(np.nanmin(data, axis=axes), np.nanmax(data, axis=axes))
    return {name: "flat" for name, is_flat in zip(names, flat, strict=True) if is_flat}


def find_dropouts(recording: Recording) -> tuple[list[Mark], Faults]:
    """Find where one epoch's channels stall, and those that mostly do."""
    stretches, least = list(recording.stretches()), _MIN_DROPOUT * recording.sfreq
    n_clean = sum(stop - start for _, start, stop in stretches)
    stalled, n_levels = dict[str, np.ndarray](), {}
    for part in recording.by_channels():
        blocks = [part.read(*each) for each in stretches]
        for row, name in enumerate(part.names):
            n_levels[name] = _count_levels([block[row] for block in blocks])
            for (_, start, _), block in zip(stretches, blocks, strict=True):
                for first, last in start + _stalls(block[row], least):
                    own = stalled.setdefault(name, np.zeros(recording.n_times, bool))
                    own[first:last] = True
    never = np.zeros(recording.n_times, bool)
    few_stall = sum(stalled.values(), 0 * never) <= len(recording.names) / 2
    faults, is_lost = {}, never
    for name, count in n_levels.items():
        own = stalled.get(name, never)
        if count == 1:
            faults[name] = "flat"
        elif np.count_nonzero(own) > n_clean / 2 or 0 < count < _MIN_LEVELS:
            faults[name] = "flat for half the time, or a trigger channel"
        elif np.count_nonzero(own & few_stall) > _MAX_STALLED * n_clean:
            faults[name] = "flat or saturated for much of the time"
        else:
            is_lost = is_lost | own
    ends = np.flatnonzero(np.diff(is_lost, prepend=0, append=0)) / recording.sfreq
    return [Mark(a, b - a, "BAD_flat") for a, b in ends.reshape(-1, 2).tolist()], faults


def shared_signal(pieces: np.ndarray) -> str | None:
    """Describe the common-mode signal of a sample, if it dominates the channels."""
    if pieces.shape[1] < _MIN_GROUP or soundness.shared_part(pieces) < _SHARED:
        return None
    return (
        "All channels share one signal (a common mode), as from an active or loose "
        "reference. Use a bipolar montage, or an average reference."
    )


def announce(faults: Faults) -> None:
    """Warn of the channels that are left out."""
    if faults:
        warn(
            f"Leaving out {_explain(faults)}. Add such channels to info['bads'] to do "
            "so silently."
        )


def check_enough(names: list[str], faults: Faults | None = None) -> None:
    """Refuse fewer than two channels."""
    if len(names) < 2:
        lost = [f"{name} ({reason})" for name, reason in (faults or {}).items()]
        raise ValueError(
            f"Connectivity needs at least two usable channels; got {len(names)} "
            f"({listing(names)}). Widen `picks`, or check info['bads']."
            + f" Left out are {listing(lost, 4)}."
            * bool(lost)
        )


def _explain(faults: Faults) -> str:
    return ", ".join(f"{name} ({reason})" for name, reason in faults.items())


def _keep(recording: Recording, faults: Faults) -> Recording:
    rows = [row for row, name in enumerate(recording.names) if name not in faults]
    mixing = None if recording.mixing is None else recording.mixing[np.ix_(rows, rows)]
    return replace(
        recording, names=[recording.names[row] for row in rows], mixing=mixing
    )


def _count_levels(blocks: list[np.ndarray]) -> int:
    """Count a channel's distinct values, exactly only if they are few."""
    count = len(np.unique(blocks[0][: 20 * _MIN_LEVELS])) if blocks else 0
    is_known = count >= _MIN_LEVELS or not blocks
    return count if is_known else len(np.unique(np.concatenate(blocks)))


def _stalls(samples: np.ndarray, least: float) -> np.ndarray:
    """Find the starts and stops of runs of ``least`` equal samples or more."""
    # Such a run holds three probes in a row, and most channels have none.
    repeats = np.diff(samples[:: max(int(least // 4), 1)]) == 0
    if least >= 4 and not (repeats[1:] & repeats[:-1]).any():
        return np.empty((0, 2), int)
    turns = np.flatnonzero(np.diff(np.diff(samples) == 0, prepend=0, append=0))
    ends = turns.reshape(-1, 2)
    return ends[ends[:, 1] - ends[:, 0] >= least] + (0, 1)


def _without_empty(recording: Recording) -> tuple[Recording, Faults, np.ndarray | None]:
    """Drop the channels that hold nothing of their own; keep a sample of the rest."""
    faults = flat_channels(_extremes(recording), recording.names)
    recording = _keep(recording, faults)
    if len(recording.names) < 2 or not len(pieces := recording.sample()):
        return recording, faults, None
    copies = _copies(pieces, recording.names)
    return _keep(recording, copies), faults | copies, None if copies else pieces


def _extremes(recording: Recording) -> np.ndarray:
    """Find each channel's least and greatest clean sample, (n_channels, 2)."""
    low, high = np.full((2, len(recording.names)), [[np.inf], [-np.inf]])
    for data in recording.blocks():
        low, high = (
            np.minimum(low, data.min(axis=1)),
            np.maximum(high, data.max(axis=1)),
        )
    if np.isinf(low).all():
        texts = sorted({mark.description for mark in recording.marks if mark.is_bad})
        raise ValueError(
            f"BAD annotations cover all the data ({listing(texts, 4)}). Choose another "
            "span with `tmin` and `tmax`."
        )
    return np.transpose([low, high])


def _copies(pieces: np.ndarray, names: list[str]) -> Faults:
    """Of two copies keep the one of the more usual size, or else the first by name."""
    if not (alike := soundness.copies(pieces, map_threads)).any():
        return {}
    sizes = pieces.std(axis=2).mean(axis=0)
    oddness = np.abs(np.log10(np.maximum(sizes, 1e-300) / np.median(sizes))).round()
    order, faults = np.lexsort((names, oddness)), {}
    for place, row in enumerate(order):
        if earlier := [k for k in order[:place] if alike[row, k]]:
            faults[names[row]] = f"a duplicate of {names[earlier[0]]}"
    return faults


def _judge_amplitudes(
    recording: Recording, pieces: np.ndarray
) -> tuple[np.ndarray | None, Faults]:
    """Compare the channels of each type; return a correction, and the faults."""
    names = np.array(recording.names)
    kinds = np.array(recording.info.get_channel_types(recording.names))
    top = min(0.4, recording.passband[1] / recording.sfreq)
    mixing = np.eye(len(names))
    faults: Faults = {}
    for kind in np.unique(kinds) if pieces.shape[2] >= 32 and len(pieces) else ():
        if len(rows := np.flatnonzero(kinds == kind)) >= _MIN_GROUP:
            own, found = _judge_group(
                pieces if len(rows) == len(names) else pieces[:, rows],
                names[rows].tolist(),
                top,
            )
            mixing[np.ix_(rows, rows)], faults = own, faults | found
    return (None if np.array_equal(mixing, np.eye(len(names))) else mixing), faults


def _judge_group(
    pieces: np.ndarray, names: list[str], top: float
) -> tuple[np.ndarray, Faults]:
    is_average = soundness.sums_to_zero(pieces)
    if is_average:  # which gives each channel a share of a bad one, and so hides it
        pieces = pieces - np.median(pieces, axis=1, keepdims=True)
    levels, loud = soundness.band_levels(pieces, top, map_threads)
    usual = np.maximum(np.quantile(levels, 0.5, axis=0, method="lower"), 1e-300)
    sizes = np.median([piece.std(axis=1) for piece in pieces], axis=0)
    sizes = sizes / max(np.quantile(sizes, 0.5, method="lower"), 1e-300)
    gains, faults = np.ones(len(names)), {}
    for row, (name, own) in enumerate(zip(names, levels / usual, strict=True)):
        low, high = np.quantile(own, (0.2, 0.8))
        if not is_average and (gain := _unit_gain(low, high)):
            gains[row] = gain
            warn(f"{name} seems to be in another unit, and is multiplied by {gain:g}.")
        elif low > _FAR_OFF or sizes[row] > _NEVER or 0 < high < 1 / _FAR_OFF:
            faults[name] = f"{sizes[row]:.2g} times the amplitude of the others"
        elif _is_noise(levels[row], usual) or (is_average and low > 1.3 * _DOUBTED):
            faults[name] = "noisy"
        elif low > _DOUBTED:
            warn(
                f"{name} is {low:.0f} or more times as large as the other channels, at "
                "nearly all times and frequencies. Check its gain and its contact."
            )
        elif _is_noise(loud[row], np.median(loud, axis=0)):
            warn(f"{name} has bursts of white noise. Check its contact.")
    if is_average and faults:  # the average of the rest is free of them
        return np.eye(len(names)) - 1 / (len(names) - len(faults)), faults
    return np.diag(gains), faults


def _unit_gain(low: float, high: float) -> float | None:
    """Find the power of a thousand that would make a channel like the others.

    None is ever raised: what is that small is more often a contact that is shorted.
    """
    if low < _FAR_OFF:
        return None
    gain = 1e3 ** -round(np.log10(low * high) / 6)
    return gain if 0.3 < low * gain < 4 and high < 8 * low else None


def _is_noise(levels: np.ndarray, usual: np.ndarray) -> bool:
    """Tell a loose contact, which is loud and white, from a seizure."""
    n = max(len(levels) // 4, 1)
    own_fall, usual_fall = (
        x.max() / max(x[-n:].mean(), 1e-300) for x in (levels, usual)
    )
    return bool(
        np.min(levels[-n:] / usual[-n:]) > _DOUBTED
        and np.sort(levels)[:n].mean() > 0.7 * levels[-n:].mean()
        and own_fall < min(4, usual_fall / 2)
    )
