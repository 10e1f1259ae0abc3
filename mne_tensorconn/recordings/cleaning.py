"""From a clinical export to signals that a connectivity model can take."""

from math import ceil

import mne
import numpy as np

from ..numerics.signals.spectrum import line_noise
from ..support.messages import listing, warn
from .annotations import Mark, clean_stretches, read_marks
from .channels import channel_positions, pick_channels
from .names import auxiliary_channels, bare_name, bipolar_pairs, name_key
from .recording import MAX_RATE, check_finite, open_recording
from .spectrum import sample_spectrum

_MIN_RATE = 250.0
_MIN_LEVELS = 5  # a channel with fewer distinct values is a switch


def choose_channels(
    raw: mne.io.BaseRaw, picks: list[str] | None, exclude: list[str], notes: list[str]
) -> list[str]:
    """Apply ``--picks`` and ``--exclude``, and leave out what is not brain signal."""
    types = set(raw.get_channel_types())
    by_name = picks is not None and not set(picks) <= types
    names = (
        _resolve(raw, picks or [], "--picks")
        if by_name
        else pick_channels(raw.info, picks)
    )
    excluded = _resolve(raw, exclude, "--exclude")
    reasons = {} if by_name else auxiliary_channels(raw.ch_names)
    if not by_name:
        reasons.update(dict.fromkeys(raw.info["bads"], "marked bad"))
    reasons.update(dict.fromkeys(excluded, "excluded"))
    if reasons:
        notes.append(
            "Left out: " + ", ".join(f"{n} ({why})" for n, why in reasons.items())
        )
    return [name for name in names if name not in reasons]


def load_channels(raw: mne.io.BaseRaw, names: list[str], first_time: float) -> None:
    """Load and project some channels, which start at ``first_time`` in the file."""
    raw.drop_channels([name for name in raw.info["bads"] if name not in names])
    raw.load_data()
    sfreq = raw.info["sfreq"]
    for start, stop in clean_stretches(read_marks(raw, names), 0, raw.n_times, sfreq):
        check_finite(
            raw.get_data(names, start, stop), names, first_time + start / sfreq, sfreq
        )
    raw.apply_proj().pick(names)


def screen(raw: mne.io.BaseRaw) -> None:
    """Drop dead channels and mark dropouts, before a filter would disguise them."""
    raw.info["bads"] = []
    raw.pick(open_recording(raw, raw.ch_names, None, None).names)
    # What is not finite lies in BAD spans.
    raw.apply_function(
        lambda x: np.where(np.isfinite(x), x, np.mean(x[np.isfinite(x)])), picks="all"
    )
    dropouts, dead = _find_dropouts(raw, bad_percent=50)
    data = zip(raw.ch_names, raw.get_data(), strict=True)
    dead += [
        name for name, x in data if name not in dead and len(np.unique(x)) < _MIN_LEVELS
    ]
    if dead:
        warn(
            f"Leaving out {listing(dead, len(dead))}: flat for half the time, or a "
            "marker."
        )
        raw.drop_channels(dead)
        dropouts, _ = _find_dropouts(raw, bad_percent=100)
    marks = read_marks(raw, raw.ch_names) + dropouts
    # Marks spoil whole windows anyway. Tied to no channel, they outlive a new montage.
    raw.set_annotations(
        mne.Annotations(*([mark[k] for mark in marks] for k in range(3)))
    )
    _bridge_bad_spans(raw, marks)


def _find_dropouts(
    raw: mne.io.BaseRaw, bad_percent: float
) -> tuple[list[Mark], list[str]]:
    """Find flat spans, and apart from them the channels that are flat too often."""
    spans, dead = mne.preprocessing.annotate_amplitude(
        raw, flat=0, bad_percent=bad_percent, min_duration=0.5, picks="all"
    )
    origin = 0 if spans.orig_time is None else raw.first_time
    marks = [Mark(x["onset"] - origin, x["duration"], x["description"]) for x in spans]
    return marks, dead


def _bridge_bad_spans(raw: mne.io.BaseRaw, marks: list[Mark]) -> None:
    """Draw straight lines across BAD spans, so that no filter rings out of them."""
    stretches = clean_stretches(marks, 0, raw.n_times, raw.info["sfreq"])
    if stretches and stretches != [(0, raw.n_times)]:
        clean = np.concatenate([np.arange(*each) for each in stretches])
        raw.apply_function(
            lambda x: np.interp(np.arange(len(x)), clean, x[clean]), picks="all"
        )


def remove_line_noise(
    raw: mne.io.BaseRaw, line_freq: float | None, notes: list[str]
) -> None:
    """Notch the mains and its harmonics; with None, only if there is a strong line."""
    if line_freq is None:
        line_freq = line_noise(
            *sample_spectrum(open_recording(raw, raw.ch_names, None, None))
        )
    if line_freq:
        for freq in np.arange(line_freq, 0.48 * raw.info["sfreq"], line_freq):
            raw.notch_filter(
                freq, picks="all", method="iir", notch_widths=1.0, verbose="error"
            )
        notes.append(f"Notched {line_freq:g} Hz and its harmonics")


def target_rate(raws: list[mne.io.BaseRaw]) -> float:
    """Choose the lowest rate, decimated if it is high or the data are low-passed."""
    sfreq = min(raw.info["sfreq"] for raw in raws)
    needed = max(2 * min(raw.info["lowpass"] for raw in raws), _MIN_RATE)
    return sfreq / max(ceil(sfreq / MAX_RATE), int(sfreq / needed))


def set_positions(
    raw: mne.io.BaseRaw, positions: dict[str, np.ndarray], notes: list[str]
) -> None:
    """Give the channels the positions of a table, taken to be in the MRI's frame."""
    missing = [name for name in raw.ch_names if name_key(name) not in positions]
    if len(missing) == len(raw.ch_names):
        raise ValueError(
            "--electrodes names none of the channels: it has "
            f"{listing(list(positions), 4)}, and the data {listing(missing, 4)}. "
            "Rename its contacts."
        )
    for channel in raw.info["chs"]:
        channel["loc"][:3] = positions.get(name_key(channel["ch_name"]), np.nan)
        channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_MRI
    notes.append(
        f"Positions for {len(raw.ch_names) - len(missing)} channels"
        + (f"; none for {listing(missing)}" if missing else "")
    )


def to_bipolar(raw: mne.io.BaseRaw, notes: list[str]) -> mne.io.BaseRaw:
    """Subtract neighbouring contacts, placing each new channel between the two."""
    pairs = bipolar_pairs(raw.ch_names)
    if len(pairs) < 2:
        raise ValueError(
            "--bipolar needs contacts numbered in series, such as A1, A2 and A3; the "
            f"channels are {listing(raw.ch_names)}. Leave it out."
        )
    anodes, cathodes = (list(side) for side in zip(*pairs, strict=True))
    names = [f"{bare_name(a)}-{bare_name(b)}" for a, b in pairs]
    middles = (
        channel_positions(raw.info, anodes) + channel_positions(raw.info, cathodes)
    ) / 2
    raw = mne.set_bipolar_reference(raw, anodes, cathodes, names, drop_refs=False)
    raw.pick(names)
    for channel, middle in zip(raw.info["chs"], middles, strict=True):
        channel["loc"][:3] = middle
    notes.append(f"Bipolar montage of {len(pairs)} pairs")
    return raw


def _resolve(raw: mne.io.BaseRaw, wanted: list[str], option: str) -> list[str]:
    """Match names exactly, or else as exporters and people spell them."""
    names: list[str] = []
    for text in wanted:
        for part in [text] if text in raw.ch_names else text.split(","):
            alike = [name for name in raw.ch_names if name_key(name) == name_key(part)]
            if not alike:
                raise ValueError(
                    f"{option} names {part!r}, which is not a channel. They are "
                    f"{listing(raw.ch_names, 30)}."
                )
            names += [part] if part in alike else alike
    return list(dict.fromkeys(names))
