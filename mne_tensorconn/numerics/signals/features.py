"""The spectral features used to detect each channel's recruitment."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .rise import MIN_SHARING, common_mode, near_mains, window_spectrum

#: In Hz, about half an octave apart.
_EDGES = np.array([0.9, 2.5, 4.5, 7.5, 11.5, 16.5, 24, 36, 54, 80, 120, 175, 250])
#: Spikes raise many bands a little, so this many neighbouring bands are also averaged.
_WIDE = 4
#: The bands that flattening lowers (2.5 to 36 Hz), and that feature's weight, which is
#: above 1 because a mean over so many bands varies less than the other features.
_SLOW, _FLAT = slice(1, 7), 1.2
#: A loose contact's spectrum is flat to within this factor, from the sixth band up.
_WHITE, _FIRST_WHITE = 2.5, 5


def band_table(size: int, sfreq: float, top: float) -> np.ndarray:
    """Make the weights, (n_bands, n_bins), that sum bins into bands up to ``top`` Hz.

    Weights grow with the square of frequency, so that a band's lowest bins do not
    dominate it. Bins near the line frequency and its harmonics get none.
    """
    freqs = np.fft.rfftfreq(size, 1 / sfreq)
    inside = (freqs >= _EDGES[:-1, None]) & (freqs < _EDGES[1:, None]) & (freqs <= top)
    weights = (inside & ~near_mains(freqs, 2.5))[1.2 * _EDGES[:-1] < top] * freqs**2
    weights = weights[weights.any(axis=1), : np.searchsorted(freqs, _EDGES[-1])]
    return weights / weights.sum(axis=1, keepdims=True)


def own_powers(segment: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Measure a window's band powers, (n_channels, n_bands), without the common mode.

    Subtracting the channels' median removes the reference's signal, but copies a
    widespread seizure into the uninvolved channels. So the smaller of the powers with
    and without the subtraction is kept.
    """
    spectrum = window_spectrum(segment)[:, : table.shape[1]]
    powers = np.abs(spectrum) ** 2 @ table.T
    if len(segment) < MIN_SHARING:
        return powers
    return np.minimum(powers, np.abs(spectrum - common_mode(spectrum)) ** 2 @ table.T)


def log_features(powers: np.ndarray) -> np.ndarray:
    """Turn (n_channels, n_windows, n_bands) powers into features that a seizure raises.

    They are the log power of each band, its mean over neighbouring bands, and last its
    negative mean over the slow bands, which rises as a trace flattens.
    """
    # Smoothing over three windows makes a spike count the same wherever it falls under
    # the tapers.
    smooth = ndimage.correlate1d(powers, np.ones(3) / 3, axis=1, mode="nearest")
    logs = np.log(np.maximum(smooth, np.finfo(float).tiny))
    wide = sliding_window_view(logs, min(_WIDE, logs.shape[2]), axis=2).mean(axis=3)
    # A rise shows as soon as it enters a window, but a fall only once it fills one, so
    # the flattening feature is read two windows ahead.
    ahead = np.minimum(np.arange(logs.shape[1]) + 2, logs.shape[1] - 1)
    return np.dstack([logs, wide, -_FLAT * logs[:, ahead, _SLOW].mean(axis=2)])


def without_white_noise(powers: np.ndarray, resting: np.ndarray) -> np.ndarray:
    """Replace white noise by the baseline power ``resting``, (n_channels, 1, n_bands).

    Brain spectra fall with frequency, even in a seizure; that of a loose contact does
    not. A channel whose baseline is already white is left unchanged.
    """
    if powers.shape[2] < _FIRST_WHITE + 4:
        return powers
    smooth = ndimage.correlate1d(powers, np.ones(5) / 5, axis=1, mode="nearest")
    # Model each window as the baseline plus a flat floor, estimated in the top two
    # bands.
    floor = np.maximum(smooth - resting, 0)[..., -2:].mean(axis=2, keepdims=True)
    misfit = smooth / (resting + floor)
    fits = (misfit < _WHITE) & (misfit > 1 / _WHITE)
    is_noise = (
        fits[..., _FIRST_WHITE:].all(axis=2, keepdims=True)
        & (floor > _WHITE * resting[..., -3:-2])
        & (resting[..., :1] > 10 * resting[..., -1:])
    )
    return np.where(
        is_noise & (misfit < _WHITE**2) & (floor > resting), resting, powers
    )
