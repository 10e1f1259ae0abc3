"""Power and coherence in bands, against a baseline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

#: A channel has risen once its power is this many times its baseline's.
THRESHOLD = 2.0
#: Rises span many decades. Uncompressed, one contact would outweigh a whole network.
_POWER = 0.2
#: In Hz. What a notch leaves of the mains comes and goes, on all channels at once.
_MAINS = np.array([50, 60, 100, 120, 150, 180, 200, 240, 250])
#: A band reaches this share of its centre to each side, and at least so many bins.
_WIDTH, _MIN_BINS = 0.2, 3.0
MIN_SHARING = 8  # channels, whose median says what they share
#: Power is the common mode's if no more than this share is left without that.
_LEFT_OVER = 1 / 3


def window_spectrum(segment: np.ndarray) -> np.ndarray:
    """Transform (..., n_times) samples, less their trend, under a Hann taper."""
    n_times = segment.shape[-1]
    ramp = np.linspace(-1, 1, n_times) / np.linalg.norm(np.linspace(-1, 1, n_times))
    level = segment - segment.mean(axis=-1, keepdims=True)
    taper = signal.get_window("hann", n_times)
    level -= (level @ ramp)[..., None] * ramp
    level *= taper / np.linalg.norm(taper)
    return fft.rfft(level, overwrite_x=True)


def near_mains(freqs: np.ndarray, reach: float) -> np.ndarray:
    """Mark the frequencies within ``reach`` Hz of either mains or a harmonic."""
    return np.abs(freqs - _MAINS[:, None]).min(axis=0) <= reach


def band_weights(freqs: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """Make triangles over a window's bins, (n_freqs, n_bins), that each sum to one."""
    bins, centres = fft.rfftfreq(n_times, 1 / sfreq), freqs[:, None]
    reach = np.maximum(_WIDTH * centres, _MIN_BINS * bins[1])
    weights = np.maximum(1 - np.abs(bins - centres) / reach, 0)
    weights[:, near_mains(bins, 1.5)] *= 1e-9
    weights[:, 0] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def common_mode(spectra: np.ndarray) -> np.ndarray:
    """Take the channels' median of (n_channels, n_bins) complex spectra."""
    ordered, last = np.sort(spectra.copy("C").view(float), axis=0), len(spectra) - 1
    return (ordered[last // 2] + ordered[-(-last // 2)]).view(complex) / 2


def band_powers(segment: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Measure a window's power, (n_channels, n_freqs)."""
    return np.abs(window_spectrum(segment)) ** 2 @ weights.T


def excess(ratios: np.ndarray) -> np.ndarray:
    """Turn power over the baseline's into a rise, which is zero up to the threshold."""
    return np.maximum(ratios / THRESHOLD, 1) ** _POWER - 1


def coherent_rise(
    segment: np.ndarray, weights: np.ndarray, baseline: np.ndarray, less_common: bool
) -> np.ndarray:
    """Share each seed's rise among the targets that rise with it, [seed, target, freq].

    ``baseline`` is in the form of `band_powers`. The diagonal is the power over it.
    With ``less_common``, a rise that is mostly the common mode's is none.
    """
    spectrum = window_spectrum(segment)
    powers = np.abs(spectrum) ** 2 @ weights.T
    if less_common and len(segment) >= MIN_SHARING:
        used = slice(np.flatnonzero(weights.any(axis=0))[-1] + 1)
        own = spectrum[:, used] - common_mode(spectrum[:, used])
        left = np.abs(own) ** 2 @ weights[:, used].T
        powers = np.where(
            left < _LEFT_OVER * powers, np.minimum(powers, baseline), powers
        )
    ratios, nodes = powers / baseline, np.arange(len(segment))
    rises = excess(ratios)
    values = np.zeros((len(segment), len(segment), len(weights)))
    for k, band in enumerate(weights):
        risen, bins = np.flatnonzero(rises[:, k]), np.flatnonzero(band)
        units = spectrum[np.ix_(risen, bins)] * np.sqrt(
            band[bins] / powers[risen, k, None]
        )
        links = np.abs(units @ units.conj().T) * (1 - THRESHOLD / ratios[risen, k])
        np.fill_diagonal(links, 0)
        shares = links / np.sqrt(1 + np.sum(links**2, axis=1, keepdims=True))
        values[risen[:, None], risen, k] = rises[risen, k, None] * shares
    values[nodes, nodes] = ratios
    return values


def own_baseline(powers: np.ndarray) -> np.ndarray:
    """Guess a baseline from a seizure's own (n_windows, n_channels, n_freqs) powers.

    It is each channel when it is quiet, but for a rhythm that it has throughout.
    """
    quiet = 1.5 * np.quantile(powers, 0.2, axis=0)
    typical = np.median(quiet, axis=0)
    return np.minimum(
        quiet, 3 * typical * np.median(quiet / typical, axis=1, keepdims=True)
    )


def sustained(values: np.ndarray, length: int) -> np.ndarray:
    """Take the running median of a series; it is NaN where most of a run is unknown."""
    half = length // 2
    runs = sliding_window_view(
        np.pad(values, half, constant_values=np.nan), 2 * half + 1
    )
    # Unknown windows count as low, so that the ends of the data cannot favour a burst.
    medians = np.median(np.nan_to_num(runs, nan=-np.inf), axis=1)
    return np.where(np.isfinite(medians), medians, np.nan)


def network_rise(ratios: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Reduce (n_windows, n_channels, n_freqs) power ratios to a network's rise.

    It is that of the third member, so that one or two contacts cannot make a network. A
    change of state or gain raises other channels and the highest bands alike, so the
    lesser of those two rises is divided out.
    """
    count = min(3 if ratios.shape[1] > 5 else 2, len(members))
    own = np.sort(ratios[:, members], axis=1)[:, -count]
    everywhere = np.median(ratios, axis=1)
    broadband = np.median(ratios[:, members, -3:], axis=(1, 2))
    return own / np.maximum(np.minimum(everywhere, broadband[:, None]), 1)
