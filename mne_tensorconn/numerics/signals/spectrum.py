"""Features of a power spectrum that mislead an autoregressive model."""

import numpy as np

#: The multiples of the mains frequency that are searched for a line.
HARMONICS = np.arange(1, 4)
_STOP_BAND = 10**-3.5  # 35 dB, far more than a brain spectrum loses in an octave


def line_noise(freqs: np.ndarray, psd: np.ndarray, least: int = 2) -> float | None:
    """Find a line frequency that is strong on at least ``least`` channels.

    ``psd`` has shape (n_channels, n_freqs). A line, or one of its harmonics, is strong
    if it is narrow, 20 times its surroundings, and 1% of the power above 1 Hz.
    """
    resolution = freqs[1]
    total = psd[:, freqs >= 1].sum(axis=1)
    for mains in (50.0, 60.0):
        for line in mains * HARMONICS:
            distance = np.abs(freqs - line) / resolution
            if resolution > 2.5 or line > freqs[-1] - 6 * resolution:
                break
            peak = psd[:, distance <= 1].max(axis=1)
            around = np.median(psd[:, (distance >= 3) & (distance <= 6)], axis=1)
            if np.sum((peak > 20 * around) & (peak > 0.01 * total)) >= least:
                return mains
    return None


def low_pass_edge(freqs: np.ndarray, psd: np.ndarray) -> float | None:
    """Detect a low-pass filter's edge in the lower half of the spectrum.

    Brain spectra fall by up to about 15 dB per octave; this looks for 35 dB.
    """
    relative = np.median(psd / psd.sum(axis=1, keepdims=True), axis=0)
    for edge in range((len(freqs) - 1) * 2 // 5, 7, -1):
        passed, stopped = relative[edge * 2 // 3 : edge], relative[edge * 3 // 2 :]
        if (
            stopped.min() >= _STOP_BAND * passed.max()
        ):  # the usual case, and far quicker
            continue
        if np.quantile(stopped, 0.98) < _STOP_BAND * np.median(passed):
            return float(freqs[edge])
    return None
