"""Resampling and line-noise notch filtering, in the frequency domain."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil

import numpy as np
from scipy import fft, signal

_PADDING = 3.0  # seconds, in which the notch stops ringing


def resampled(data: np.ndarray, sfreq: float, new: float, n_new: int) -> np.ndarray:
    """Give ``n_new`` samples at another rate, as MNE does but in half the time."""
    up, down = Fraction(new / sfreq).limit_denominator(10**4).as_integer_ratio()
    margin = ceil(sfreq / down)  # a second, in steps at which both rates have a sample
    n_steps = fft.next_fast_len(ceil(data.shape[1] / down) + 2 * margin, real=True)
    padded = _mirrored(data, margin * down, n_steps * down)
    return signal.resample(padded, n_steps * up, axis=1)[:, margin * up :][:, :n_new]


def _mirrored(data: np.ndarray, before: int, size: int) -> np.ndarray:
    """Pad rows by odd reflection, and remove the step where the FFT wraps around."""
    widths = (0, 0), (before, size - before - data.shape[1])
    padded = np.pad(data, widths, "reflect", reflect_type="odd")
    padded[:, :before] += np.outer(
        padded[:, -1] - padded[:, 0], np.linspace(1, 0, before)
    )
    return padded


def line_notch(
    line_freq: float, sfreq: float, n_times: int
) -> Callable[[np.ndarray], np.ndarray]:
    """Make the notch filter for (n_channels, n_times) data.

    It matches ``Raw.notch_filter(method="iir")``: Butterworth stop bands 2 Hz wide,
    applied forwards and backwards. In the frequency domain, all harmonics together cost
    no more than one.
    """
    padding = round(_PADDING * sfreq)
    size = fft.next_fast_len(n_times + 2 * padding, real=True)
    freqs, gains = fft.rfftfreq(size, 1 / sfreq), np.ones(size // 2 + 1)
    for line in np.arange(line_freq, 0.48 * sfreq, line_freq):
        stop = signal.butter(
            4, (line - 1, line + 1), "bandstop", fs=sfreq, output="sos"
        )
        gains *= np.abs(signal.sosfreqz(stop, freqs, fs=sfreq)[1]) ** 2

    def notch(data: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft(_mirrored(data, padding, size), overwrite_x=True)
        spectrum *= gains
        return fft.irfft(spectrum, size, overwrite_x=True)[:, padding:][:, :n_times]

    return notch
