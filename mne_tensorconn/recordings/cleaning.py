"""From a span of a clinical export to signals that a model can take."""

import re
from math import ceil

import mne
import numpy as np
from scipy import signal

from ..numerics.signals.soundness import sums_to_zero
from ..numerics.signals.spectrum import line_noise
from ..support.messages import warn
from .formats.source import Source
from .marks.annotations import annotate, clean_stretches, read_marks
from .signals.opening import view
from .signals.pieces import align
from .signals.recording import MAX_RATE, mean_spectrum
from .signals.screening import announce, check_enough, find_dropouts, screen_amplitudes

_MIN_RATE = 250.0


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
    """Read the sound channels of a span, before a filter would disguise the others."""
    is_spoilt = _has_spoilt_average(source, names, start, stop)
    raw, first = read_span(source, names, start, stop)
    if is_spoilt:
        source.notes.append("Referred again to the average, less the noisy contacts")
    raw, dead = _without_dropouts(raw)
    announce(dead)
    check_enough(raw.ch_names)
    whole = view(align(_to_average(raw) if is_spoilt else raw), raw.ch_names)
    recording = screen_amplitudes(whole, {}, is_named)
    if recording.names != names:  # which must have no say in the rate or the reference
        source.faults |= {
            name: "not sound" for name in names if name not in recording.names
        }
        raw, first = read_span(source, recording.names, start, stop)
        raw = _without_dropouts(raw)[0]
        raw = _to_average(raw) if is_spoilt else raw
    if recording.mixing is not None:
        raw[:, :] = recording.mixing @ raw.get_data()
    return bridge_bad_spans(raw), first


def bridge_bad_spans(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Draw straight lines across BAD spans, so that no filter rings out of them."""
    marks, data = read_marks(raw, raw.ch_names), raw.get_data()
    is_clean = np.zeros(raw.n_times, bool)
    for start, stop in clean_stretches(marks, 0, raw.n_times, raw.info["sfreq"]):
        is_clean[start:stop] = np.isfinite(data[:, start:stop]).all(axis=0)
    if is_clean.any() and not is_clean.all():
        samples = np.arange(raw.n_times)
        raw[:, :] = np.array(
            [np.interp(samples, samples[is_clean], x[is_clean]) for x in data]
        )
    return raw


def remove_line_noise(
    raws: list[mne.io.BaseRaw], given: float | None, stated: float | None
) -> list[str]:
    """Notch the mains that is given, or else stated, or else any with a strong line."""
    line_freq = _find_mains(raws, stated) if given is None else given
    if not line_freq or line_freq >= 0.48 * raws[0].info["sfreq"]:
        return []
    for raw in raws:
        # As Raw.notch_filter(method="iir"), but with all lines in one pass.
        sfreq, raw.info["line_freq"] = raw.info["sfreq"], line_freq
        sections = [
            signal.butter(4, (freq - 1, freq + 1), "bandstop", fs=sfreq, output="sos")
            for freq in np.arange(line_freq, 0.48 * sfreq, line_freq)
        ]
        padding = min(round(2 * sfreq), raw.n_times - 1)
        raw[:, :] = signal.sosfiltfilt(
            np.vstack(sections), raw.get_data(), padlen=padding
        )
    return [f"Notched {line_freq:g} Hz and its harmonics"]


def _find_mains(raws: list[mne.io.BaseRaw], stated: float | None) -> float | None:
    # A rhythm on a few contacts does not overrule a sidecar.
    least = max(len(raws[0].ch_names) // 2 + 1, 2) if stated else 2
    for raw in raws:
        pieces = view(align(raw), raw.ch_names).sample()
        if found := line_noise(*mean_spectrum(pieces, raw.info["sfreq"]), least):
            if stated and abs(stated - found) > 1:
                warn(
                    f"The sidecar has the mains at {stated:g} Hz, but most channels "
                    f"hum at {found:g} Hz. That is notched; or give `line_freq`."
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
    raw[:, :] = raw.get_data() - raw.get_data().mean(axis=0)
    return raw


def _without_dropouts(raw: mne.io.BaseRaw) -> tuple[mne.io.BaseRaw, dict[str, str]]:
    is_empty = np.isnan(raw.get_data()).all(axis=1)
    empty = [] if is_empty.all() else np.array(raw.ch_names)[is_empty].tolist()
    recording = view(align(bridge_bad_spans(raw.drop_channels(empty))), raw.ch_names)
    dropouts, dead = find_dropouts(recording)
    check_enough([name for name in raw.ch_names if name not in dead], dead)
    annotate(raw.drop_channels(list(dead)), recording.marks + dropouts)
    return raw, dead | dict.fromkeys(empty, "all NaN")
