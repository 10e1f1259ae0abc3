"""Power and coherence in bands, against a baseline."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

#: A channel has risen once its power is this many times its baseline's.
THRESHOLD = 2.0
#: Rises span orders of magnitude. Without this compressing exponent, one contact would
#: outweigh a whole network.
_POWER = 0.2
#: Line frequencies and harmonics, in Hz. Even after a notch, what is left of them
#: fluctuates on all channels at once.
_MAINS = np.array([50, 60, 100, 120, 150, 180, 200, 240, 250])
#: A band's half-width, as a fraction of its centre and at least in bins.
_WIDTH, _MIN_BINS = 0.2, 3.0
MIN_SHARING = 8  # the fewest channels whose median estimates the common-mode signal
#: Power counts as common-mode if removing that signal leaves less than this fraction.
_LEFT_OVER = 1 / 3


def detrended(segment: np.ndarray) -> np.ndarray:
    """Remove each row's linear trend, several times faster than SciPy does."""
    trends = _trends_and_taper(segment.shape[-1])[0]
    lines = (segment @ trends.T) @ trends
    return np.subtract(segment, lines, out=lines)


def window_spectrum(segment: np.ndarray) -> np.ndarray:
    """Fourier transform (..., n_times) samples, detrended and Hann-tapered."""
    level = detrended(segment)
    level *= _trends_and_taper(segment.shape[-1])[1]
    return fft.rfft(level, overwrite_x=True)


@lru_cache(8)
def _trends_and_taper(n_times: int) -> tuple[np.ndarray, np.ndarray]:
    trends = np.array([np.ones(n_times), np.linspace(-1, 1, n_times)])
    taper = signal.get_window("hann", n_times)
    norms = np.linalg.norm(trends, axis=1, keepdims=True)
    return trends / norms, taper / np.linalg.norm(taper)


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
    # One partition of contiguous rows is several times as fast as NumPy's median.
    parts, count = np.ascontiguousarray(spectra).view(float).T.copy(), len(spectra)
    parts.partition(count // 2)
    lower = parts[:, : (count + 1) // 2].max(axis=1)
    return (lower + parts[:, count // 2]).view(complex) / 2


def band_powers(segment: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Measure a window's power, (n_channels, n_freqs)."""
    return np.abs(window_spectrum(segment)) ** 2 @ weights.T


def excess(ratios: np.ndarray) -> np.ndarray:
    """Compress power ratios to ``g``, which is zero up to the threshold."""
    return np.maximum(ratios / THRESHOLD, 1) ** _POWER - 1


def coherent_rise(
    segment: np.ndarray, weights: np.ndarray, baseline: np.ndarray, less_common: bool
) -> np.ndarray:
    """Share each seed's rise among the targets that rise with it, [seed, target, freq].

    ``baseline`` is in the form of `band_powers`. The diagonal holds the power relative
    to baseline. With ``less_common``, a rise that is mostly common-mode is ignored.
    """
    spectrum, ratios = _ratios(segment, weights, baseline, less_common)
    values, nodes = np.zeros((len(segment), *ratios.shape)), np.arange(len(segment))
    for k, band in enumerate(weights):
        risen = np.flatnonzero(excess(ratios[:, k]))
        values[risen[:, None], risen, k] = band_edges(
            spectrum, risen, band, ratios[risen, k]
        )
    values[nodes, nodes] = ratios
    return values


def seed_rise(
    segment: np.ndarray, weights: np.ndarray, baseline: np.ndarray, less_common: bool
) -> np.ndarray:
    """Keep of `coherent_rise` the diagonal and each seed's norm, [seed, 2, freq]."""
    spectrum, ratios = _ratios(segment, weights, baseline, less_common)
    norms = np.zeros_like(ratios)
    for k, band in enumerate(weights):
        risen = np.flatnonzero(excess(ratios[:, k]))
        edges = band_edges(spectrum, risen, band, ratios[risen, k])
        norms[risen, k] = np.linalg.norm(edges, axis=1)
    return np.stack([ratios, norms], axis=1)


def band_edges(
    spectrum: np.ndarray, rows: np.ndarray, band: np.ndarray, ratios: np.ndarray
) -> np.ndarray:
    """Give one band's edges among the rows that have risen, by these ``ratios``."""
    bins = np.flatnonzero(band)
    units = spectrum[np.ix_(rows, bins)] * np.sqrt(band[bins])
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    # w: the coherence magnitude, discounted for a target that has barely risen.
    links = np.abs(units @ units.conj().T) * (1 - THRESHOLD / ratios)
    np.fill_diagonal(links, 0)
    # The 1 under the root keeps a seed with only weak links from getting strong edges.
    return links * (excess(ratios) / np.sqrt(1 + np.vecdot(links, links)))[:, None]


def _ratios(
    segment: np.ndarray, weights: np.ndarray, baseline: np.ndarray, less_common: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give a window's spectrum, and its bands' power over the baseline's."""
    used = slice(np.flatnonzero(weights.any(axis=0))[-1] + 1)
    spectrum, weights = window_spectrum(segment)[:, used], weights[:, used]
    powers = np.abs(spectrum) ** 2 @ weights.T
    if less_common and len(segment) >= MIN_SHARING:
        left = np.abs(spectrum - common_mode(spectrum)) ** 2 @ weights.T
        powers = np.where(
            left < _LEFT_OVER * powers, np.minimum(powers, baseline), powers
        )
    return spectrum, powers / baseline


def own_baseline(powers: np.ndarray) -> np.ndarray:
    """Estimate a baseline from a seizure's own (n_windows, n_channels, n_freqs) powers.

    It is a low quantile of each channel's power. So that a rhythm present throughout
    still counts as a rise, it is capped at three times the channels' typical spectrum,
    scaled to that channel.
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

    It is the third largest among the members (the second, with five channels or fewer),
    so that one or two contacts cannot make a network. A change of state or of gain
    raises both the other channels and the highest bands, so the smaller of those two
    rises is divided out.
    """
    count = min(3 if ratios.shape[1] > 5 else 2, len(members))
    own = np.sort(ratios[:, members], axis=1)[:, -count]
    everywhere = np.median(ratios, axis=1)
    broadband = np.median(ratios[:, members, -3:], axis=(1, 2))
    return own / np.maximum(np.minimum(everywhere, broadband[:, None]), 1)
