"""A notch at the mains and all its harmonics."""

from collections.abc import Callable

import numpy as np
from scipy import fft, signal

_PADDING = 3.0  # seconds, in which the notch stops ringing


def line_notch(
    line_freq: float, sfreq: float, n_times: int
) -> Callable[[np.ndarray], np.ndarray]:
    """Make the filter for (n_channels, n_times) data.

    It is that of ``Raw.notch_filter(method="iir")``: Butterworth stops of 2 Hz, run
    forward and back. Applied to the spectrum, all lines together cost what one does.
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
        widths = (0, 0), (padding, size - padding - n_times)
        padded = np.pad(data, widths, "reflect", reflect_type="odd")
        spectrum = fft.rfft(padded, overwrite_x=True)
        spectrum *= gains
        return fft.irfft(spectrum, size, overwrite_x=True)[:, padding:][:, :n_times]

    return notch
