"""The space-time-frequency transform, with real Morlet wavelets."""

import numpy as np
from scipy import signal

_N_FREQS = 50
_OMEGA = 5.0  # radians of the carrier in one standard deviation of the envelope


def default_freqs(n_times: int, sfreq: float) -> np.ndarray:
    """Span 0.5 to 20 Hz as Becker et al. (2014) do, moved up for a short segment."""
    duration = n_times / sfreq
    high = min(max(20.0, 1.5 / duration), 0.4 * sfreq)
    return np.linspace(min(max(0.5, 0.2 / duration), high / 2), high, _N_FREQS)


def morlet_tensor(data: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Transform to (n_channels, n_times, n_freqs), at ``freqs`` in cycles a sample."""
    n_times = data.shape[1]
    # The wavelet transform of Becker et al. (2014), Eq. 7. Dividing by the root of the
    # width gives all wavelets the same energy.
    widths = _OMEGA / (2 * np.pi * freqs)
    lags = np.arange(1 - n_times, n_times)[:, None] / widths
    wavelets = np.exp(-(lags**2) / 2) * np.cos(_OMEGA * lags) / np.sqrt(widths)
    full = signal.fftconvolve(data[:, None], wavelets.T[None], axes=2)
    return full[..., n_times - 1 : 2 * n_times - 1].swapaxes(1, 2)
