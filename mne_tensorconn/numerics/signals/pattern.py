"""Naming a seizure's onset pattern, after Perucca et al. (2014)."""

from collections import Counter

import numpy as np
from scipy import ndimage, signal, stats

from .rise import near_mains

#: Each band's upper edge in Hz. From 13 Hz on, activity is fast.
_BANDS = {"delta": 4, "theta": 8, "alpha": 13, "fast": np.inf}
_TOP = 250.0  # Hz
_RISEN = 4.0  # times the baseline power, for a frequency to count as a new rhythm
_LOW_VOLTAGE, _FLAT = 1.3, 0.7  # times the baseline's amplitude
#: Spikes must be this many baseline SDs high, and give at least this excess kurtosis.
_SPIKE_HEIGHT, _SPIKY = 3.5, 1.0


def onset_pattern(
    ictal: np.ndarray, resting: np.ndarray, sfreq: float, lowpass: float
) -> tuple[str, float | None]:
    """Name the commonest pattern of some channels, and give its frequency in Hz.

    Both arrays are (n_channels, n_times): the first seconds, and the baseline.
    """
    top = min(_TOP, 0.45 * sfreq, lowpass)
    found = [_pattern(*x, sfreq, top) for x in zip(ictal, resting, strict=True)]
    name = Counter(name for name, _ in found).most_common(1)[0][0]
    rates = [rate for own, rate in found if own == name and rate is not None]
    return name, float(np.quantile(rates, 0.5, method="lower")) if rates else None


def _pattern(
    ictal: np.ndarray, resting: np.ndarray, sfreq: float, top: float
) -> tuple[str, float | None]:
    # An onset often rides on a slow shift, which would distort its rhythm and voltage.
    sections = signal.butter(2, 1.5, "highpass", fs=sfreq, output="sos")
    ictal, resting = (
        signal.sosfiltfilt(sections, x, padlen=len(x) - 1) for x in (ictal, resting)
    )
    level = stats.median_abs_deviation(resting, scale="normal")
    if (rate := _spike_rate(ictal, level, sfreq)) is not None:
        return "repetitive spikes", rate
    voltage = stats.median_abs_deviation(ictal, scale="normal") / level
    if (rate := _new_rhythm(ictal, resting, sfreq, top)) is None:
        return (
            "flattening" if voltage < _FLAT else "a change with no clear rhythm",
            None,
        )
    band = next(name for name, top in _BANDS.items() if rate < top)
    if band == "fast" and voltage < _LOW_VOLTAGE:
        return "low-voltage fast activity", rate
    return f"rhythmic {band} activity", rate


def _spike_rate(trace: np.ndarray, level: float, sfreq: float) -> float | None:
    # Flip the trace so that spikes point upwards, whatever their polarity.
    trace = trace * np.sign(stats.skew(trace))
    height = max(_SPIKE_HEIGHT * level, trace.max() / 3)
    peaks, _ = signal.find_peaks(trace, height, distance=max(0.15 * sfreq, 1))
    if len(peaks) < 2 or stats.kurtosis(trace) < _SPIKY or np.ptp(peaks) < sfreq / 2:
        return None
    return float(sfreq * (len(peaks) - 1) / np.ptp(peaks))


def _new_rhythm(
    ictal: np.ndarray, resting: np.ndarray, sfreq: float, top: float
) -> float | None:
    """Among frequencies that rise clearly, find the one that gains most power.

    A sharp rhythm's harmonics rise by a larger factor than its fundamental, but gain
    less absolute power.
    """
    size = min(round(sfreq), len(ictal), len(resting))
    (freqs, during), (_, before) = (
        signal.welch(x, sfreq, nperseg=size, noverlap=size * 3 // 4)
        for x in (ictal, resting)
    )
    ratios = ndimage.uniform_filter1d(during, 3) / ndimage.uniform_filter1d(before, 3)
    ratios[(freqs < 2) | (freqs > top) | near_mains(freqs, 2.5)] = 0
    risen = ratios >= max(_RISEN, np.sqrt(ratios.max()))
    return float(freqs[np.argmax((during - before) * risen)]) if risen.any() else None
