"""From a span of a clinical export to signals that a model can take."""

import re
from collections.abc import Sequence
from math import ceil

import mne
import numpy as np
from scipy import signal

from ..numerics.signals.soundness import sums_to_zero
from ..numerics.signals.spectrum import line_noise
from ..support.messages import listing, warn
from .channels.info import Picks, pick_channels
from .channels.names import auxiliary_channels, name_key, split_references
from .door import Source
from .marks.annotations import Mark, clean_stretches, read_marks
from .signals.opening import open_recording, view
from .signals.pieces import align
from .signals.recording import MAX_RATE, mean_spectrum
from .signals.screening import announce, check_enough, find_dropouts

_MIN_RATE = 250.0


def choose_channels(
    source: Source, picks: Picks, exclude: Sequence[str]
) -> tuple[list[str], bool]:
    """Apply ``picks`` and ``exclude``; also tell whether the channels were named."""
    info = source.info
    texts = [picks] if isinstance(picks, str) else picks
    kinds = {*info.get_channel_types(), "data", "all", "meg", "eeg", "seeg", "ecog"}
    is_text = isinstance(texts, list | tuple) and all(isinstance(x, str) for x in texts)
    is_named = picks is not None and not (is_text and set(texts) <= kinds)  # type: ignore[arg-type]
    if is_named and is_text:
        names = _resolve(info.ch_names, texts, "`picks`")  # type: ignore[arg-type]
    else:
        names = pick_channels(info, picks)
    faults = {} if is_named else auxiliary_channels(info.ch_names) | source.faults
    faults |= dict.fromkeys(_resolve(info.ch_names, exclude, "`exclude`"), "excluded")
    if faults:
        source.notes.append(
            "Left out: " + ", ".join(f"{n} ({x})" for n, x in faults.items())
        )
    if spare := [name for name in names if faults.get(name) == "spare input"]:
        warn(
            f"Leaving out {listing(spare, len(spare))}, with no standard position. "
            "They seem to be spare inputs."
        )
    source.faults |= faults
    names = [name for name in names if name not in faults]
    check_enough(names, faults)
    return names, is_named


def read_span(
    source: Source, names: list[str], start: float, stop: float
) -> tuple[mne.io.RawArray, float]:
    """Read a span with its marks, and give the time of its first sample in the file."""
    data, info, first = source.read(names, max(start, 0.0), min(stop, source.duration))
    info["bads"] = []
    raw = mne.io.RawArray(data, info.set_meas_date(None), verbose="error")
    marks = [mark._replace(onset=mark.onset - first) for mark in source.marks(names)]
    return annotate(raw, marks), first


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
    recording = open_recording(
        _to_average(raw) if is_spoilt else raw,
        raw.ch_names if is_named else "all",
        None,
        None,
        amplitudes=True,
    )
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


def annotate(raw: mne.io.BaseRaw, marks: list[Mark]) -> mne.io.BaseRaw:
    """Set the marks that reach into a Raw, tied to no channel."""
    end, rows = raw.n_times / raw.info["sfreq"], []
    for onset, duration, text, _ in marks:
        if (low := max(onset, 0.0)) <= (high := min(onset + duration, end)):
            rows.append((low, high - low, text))
    columns = zip(*rows, strict=True) if rows else ([], [], [])
    return raw.set_annotations(mne.Annotations(*columns), emit_warning=False)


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


def remove_line_noise(raws: list[mne.io.BaseRaw], line_freq: float | None) -> list[str]:
    """Notch the mains and its harmonics; with None, only if any has a strong line."""
    for raw in raws if line_freq is None else ():
        pieces = view(align(raw), raw.ch_names).sample()
        line_freq = line_freq or line_noise(*mean_spectrum(pieces, raw.info["sfreq"]))
    if not line_freq or line_freq >= 0.48 * raws[0].info["sfreq"]:
        return []
    for raw in raws:
        # As Raw.notch_filter(method="iir"), but with all lines in one pass.
        sfreq = raw.info["sfreq"]
        sections = [
            signal.butter(4, (freq - 1, freq + 1), "bandstop", fs=sfreq, output="sos")
            for freq in np.arange(line_freq, 0.48 * sfreq, line_freq)
        ]
        padding = min(round(2 * sfreq), raw.n_times - 1)
        raw[:, :] = signal.sosfiltfilt(
            np.vstack(sections), raw.get_data(), padlen=padding
        )
    return [f"Notched {line_freq:g} Hz and its harmonics"]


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
    start = max(start, 0.0)
    stop = min(stop, start + 10, source.duration)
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


def _resolve(channels: list[str], wanted: Sequence[str], option: str) -> list[str]:
    """Match names exactly, or else as exporters and people spell them."""
    contacts = split_references(channels)
    keys = {name: {name_key(name), name_key(contacts[name][0])} for name in channels}
    names: list[str] = []
    for text in [wanted] if isinstance(wanted, str) else wanted:
        for part in [text] if text in channels else text.split(","):
            if not (
                alike := [name for name in channels if name_key(part) in keys[name]]
            ):
                raise ValueError(
                    f"{option} names {part!r}, which is not a channel. They are "
                    f"{listing(channels, 30)}."
                )
            names += [part] if part in alike else alike
    return list(dict.fromkeys(names))
