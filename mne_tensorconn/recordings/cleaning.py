"""From a span of a clinical export to signals that a model can take."""

import re
from math import ceil
from typing import NamedTuple

import mne
import numpy as np

from ..numerics.signals.filters import line_notch, resampled
from ..numerics.signals.soundness import sums_to_zero
from ..numerics.signals.spectrum import line_noise
from ..support.messages import warn
from ..support.scratch import scratch_array, turn_to
from ..support.workers import map_threads
from .channels.info import pick_names
from .formats.source import Source
from .marks.annotations import annotate, clean_stretches, read_marks
from .signals.opening import view
from .signals.pieces import align
from .signals.recording import BLOCK_SIZE, MAX_RATE, mean_spectrum
from .signals.screening import announce, check_enough, find_dropouts, screen_amplitudes

#: Hz. Low-passed data are not decimated below this, which still covers the gamma band.
_MIN_RATE = 250.0


class Held(NamedTuple):
    """A Raw and its very array, from which a span is cut with no copy."""

    raw: mne.io.BaseRaw
    data: np.ndarray
    on_disk: bool


def read_span(
    source: Source, names: list[str], start: float, stop: float
) -> tuple[mne.io.RawArray, float]:
    """Read a span with its marks, and give the time of its first sample in the file."""
    data, info, first = source.read(names, start, stop)
    marks = [
        x._replace(onset=x.onset - first) for x in source.marks if x.bears_on(names)
    ]
    return annotate(mne.io.RawArray(data, info, verbose="error"), marks), first


def read_screened(
    source: Source, names: list[str], is_named: bool, start: float, stop: float
) -> tuple[mne.io.RawArray, float]:
    """Read a span's usable channels, screened before a filter can hide faults."""
    is_spoilt = _has_spoilt_average(source, names, start, stop)
    raw, first = read_span(source, names, start, stop)
    if is_spoilt:
        source.notes.append("Re-referenced to the average, without the noisy contacts")
    raw, dead = _without_dropouts(raw)
    announce(dead)
    check_enough(raw.ch_names)
    usable, mixing = _usable_channels(_to_average(raw) if is_spoilt else raw, is_named)
    if usable != names:  # the others must not affect the rate or the reference
        source.faults |= {
            name: "failed the signal checks" for name in names if name not in usable
        }
        del raw
        raw, first = read_span(source, usable, start, stop)
        raw = _without_dropouts(raw)[0]
        raw = _to_average(raw) if is_spoilt else raw
    if mixing is not None:
        _mix(raw, mixing)
    return bridge_bad_spans(raw), first


def _usable_channels(
    raw: mne.io.BaseRaw, is_named: bool
) -> tuple[list[str], np.ndarray | None]:
    recording = screen_amplitudes(view(align(raw), raw.ch_names), {}, is_named)
    return recording.names, recording.mixing


def _mix(raw: mne.io.BaseRaw, mixing: np.ndarray) -> mne.io.BaseRaw:
    length = max(BLOCK_SIZE // len(mixing), 1)
    for start in range(0, raw.n_times, length):
        raw[:, start : start + length] = mixing @ raw[:, start : start + length][0]
    return raw


def bridge_bad_spans(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Draw straight lines across BAD spans, so that no filter rings out of them."""
    marks, is_clean = read_marks(raw, raw.ch_names), np.zeros(raw.n_times, bool)
    for start, stop in clean_stretches(marks, 0, raw.n_times, raw.info["sfreq"]):
        is_clean[start:stop] = True
    for rows in _groups(len(raw.ch_names), raw.n_times):
        is_clean &= np.isfinite(raw.get_data(rows)).all(axis=0)
    if is_clean.any() and not is_clean.all():
        gaps, known = np.flatnonzero(~is_clean), np.flatnonzero(is_clean)

        def bridge(samples: np.ndarray) -> np.ndarray:
            samples[gaps] = np.interp(gaps, known, samples[known])
            return samples

        raw.apply_function(bridge, "all", n_jobs=1, verbose="error")
    return raw


def _groups(n_channels: int, n_times: int) -> list[np.ndarray]:
    """Split the rows, so that copies of their samples stay small."""
    count = min(ceil(4 * n_channels * n_times / BLOCK_SIZE), n_channels)
    return np.array_split(np.arange(n_channels), count)


def hold(raw: mne.io.BaseRaw, names: list[str], sfreq: float, on_disk: bool) -> Held:
    """Copy some channels at a rate, to memory or to a temporary file."""
    own = raw.info["sfreq"]
    shape = len(names), max(round(raw.n_times * sfreq / own), 1)
    data = scratch_array(shape) if on_disk else np.empty(shape)
    picks = mne.pick_channels(raw.ch_names, names, ordered=True)

    def copy(rows: np.ndarray) -> None:
        block = raw.get_data(picks[rows])
        data[rows] = block if sfreq == own else resampled(block, own, sfreq, shape[1])

    map_threads(copy, _groups(len(names), raw.n_times))
    rates = {"sfreq": sfreq, "lowpass": min(raw.info["lowpass"], sfreq / 2)}
    info = mne.Info({**pick_names(raw.info, names), **rates})
    held = mne.io.RawArray(data, info, verbose="error")
    return Held(annotate(held, read_marks(raw, names)), data, on_disk)


def remove_line_noise(
    raws: list[mne.io.BaseRaw], given: float | None, stated: float | None
) -> list[str]:
    """Notch the given line frequency, or else a detected one, or else the sidecar's."""
    line_freq = _find_mains(raws, stated) if given is None else given
    if not line_freq or line_freq >= 0.48 * raws[0].info["sfreq"]:
        return []
    for raw in raws:
        raw.info["line_freq"] = line_freq
        _notch(raw, line_freq)
    return [f"Notched {line_freq:g} Hz and its harmonics"]


def _notch(raw: mne.io.BaseRaw, line_freq: float) -> None:
    notch = line_notch(line_freq, raw.info["sfreq"], raw.n_times)

    def replace_rows(rows: np.ndarray) -> None:
        raw[rows, :] = notch(raw.get_data(rows))

    turn_to(raw)
    map_threads(replace_rows, _groups(len(raw.ch_names), raw.n_times))


def _find_mains(raws: list[mne.io.BaseRaw], stated: float | None) -> float | None:
    # A rhythm on a few contacts does not overrule a sidecar.
    least = max(len(raws[0].ch_names) // 2 + 1, 2) if stated else 2
    for raw in raws:
        pieces = view(align(raw), raw.ch_names).sample()
        if found := line_noise(*mean_spectrum(pieces, raw.info["sfreq"]), least):
            if stated and abs(stated - found) > 1:
                warn(
                    f"The sidecar gives a line frequency of {stated:g} Hz, but most "
                    f"channels have line noise at {found:g} Hz, so {found:g} Hz is "
                    "notched. Set `line_freq` to override this."
                )
            return found
    return stated


def target_rate(raws: list[mne.io.BaseRaw]) -> float:
    """Choose the lowest rate, decimated if it is high or the data are low-passed."""
    sfreq = min(raw.info["sfreq"] for raw in raws)
    needed = max(2 * min(raw.info["lowpass"] for raw in raws), _MIN_RATE)
    return sfreq / max(ceil(sfreq / MAX_RATE), int(sfreq / needed))


def _has_spoilt_average(
    source: Source, names: list[str], start: float, stop: float
) -> bool:
    """Tell whether a noisy contact that is left out is in the file's own reference."""
    bads = [
        name
        for name, reason in source.faults.items()
        if name not in names and re.search("bad|excluded", reason)
    ]
    if not bads:
        return False
    stop = min(stop, max(start, 0.0) + 10)
    try:
        data = source.read(names + bads, start, stop)[0]
    except ValueError:  # a bad channel may hold anything
        return False
    data = data[:, np.isfinite(data).all(axis=0)]
    if data.shape[1] < 32 or not sums_to_zero(data[None]):
        return False
    sizes = np.diff(data).std(axis=1)
    return bool(sizes[len(names) :].max() > 3 * np.median(sizes))


def _to_average(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    return _mix(raw, np.eye(len(raw.ch_names)) - 1 / len(raw.ch_names))


def _without(raw: mne.io.BaseRaw, names: list[str]) -> mne.io.BaseRaw:
    return raw.drop_channels(names) if names else raw  # which copies all the rest


def _without_dropouts(raw: mne.io.BaseRaw) -> tuple[mne.io.BaseRaw, dict[str, str]]:
    groups = _groups(len(raw.ch_names), raw.n_times)
    is_empty = np.hstack([np.isnan(raw.get_data(x)).all(axis=1) for x in groups])
    empty = [] if is_empty.all() else np.array(raw.ch_names)[is_empty].tolist()
    recording = view(align(bridge_bad_spans(_without(raw, empty))), raw.ch_names)
    dropouts, dead = find_dropouts(recording)
    check_enough([name for name in raw.ch_names if name not in dead], dead)
    annotate(_without(raw, list(dead)), recording.marks + dropouts)
    return raw, dead | dict.fromkeys(empty, "all NaN")
