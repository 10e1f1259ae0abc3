"""Statistics for detecting flat, duplicated, wrongly scaled and noisy channels.

``pieces`` are short excerpts of a recording, (n_pieces, n_channels, n_times).
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import fft, signal

_N_BANDS = 12
#: Like `map`; a caller may give one that shares the pieces among threads.
Mapper = Callable[[Callable, Iterable], Iterable]


def is_flat(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Tell from channels' extremes which are constant but for rounding."""
    return high - low <= 1e-12 * np.maximum(np.abs(low), np.abs(high))


def piece_spectra(pieces: np.ndarray) -> np.ndarray:
    """Transform each piece, centred and tapered."""
    centred = pieces - pieces.mean(axis=2, keepdims=True)
    centred *= signal.get_window("hann", pieces.shape[2])
    return fft.rfft(centred, overwrite_x=True)


def copies(pieces: np.ndarray, share: Mapper = map) -> np.ndarray:
    """Mark the pairs of channels that are multiples of one another."""
    others = ~np.eye(pieces.shape[1], dtype=bool)
    gaps = 1 - _correlations(_products(pieces, share)) ** 2
    if pieces[:, 0].size < 32 or not (others & (gaps < 0.01)).any():
        return np.zeros_like(others)
    # Distinct channels can share line noise or an ictal rhythm, so spectral peaks are
    # flattened before the correlation is taken.
    spectra = piece_spectra(pieces)
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    power += np.quantile(power, 0.75, axis=1, keepdims=True)
    spectra /= np.sqrt(np.where(power > 0, power, 1))
    parts = spectra.view(float)
    flattened = 1 - _correlations(np.sum(parts @ parts.mT, axis=0)) ** 2
    usual = np.median(flattened[others])
    return others & ((gaps < 1e-10) | (flattened < min(2e-3, usual / 100)))


def shared_part(pieces: np.ndarray) -> float:
    """Measure the common mode, by each channel's correlation with the others' mean.

    The 10th percentile over channels is returned.
    """
    ramp = np.linspace(-1, 1, pieces.shape[2])
    trends = pieces @ np.transpose([ramp / np.linalg.norm(ramp)])
    products = _products(pieces) - np.sum(trends @ trends.mT, axis=0)
    correlations = _correlations(products)
    own = correlations.diagonal()
    with_rest = correlations.sum(axis=1) - own
    # The variance of the sum of all other standardised channels.
    rest = correlations.sum() - 2 * with_rest - own
    return float(np.quantile(with_rest / np.sqrt(np.maximum(rest, 1e-12)), 0.1))


def sums_to_zero(pieces: np.ndarray) -> bool:
    """Tell whether the channels are in an average reference."""
    # First differences remove offsets and drifts, which need not sum to zero.
    steps = np.diff(pieces[..., :256])
    usual = np.median(np.mean(steps**2, axis=(0, 2)))
    return bool(np.mean(steps.sum(axis=1) ** 2) < 0.02 * usual)


def band_levels(pieces: np.ndarray, top: float, share: Mapper = map) -> np.ndarray:
    """Measure the lower and upper quartiles of amplitude, (2, n_channels, n_bands).

    The bands are spaced geometrically up to ``top`` cycles per sample.
    """
    last = max(int(top * pieces.shape[2]), 4)
    edges = np.unique(np.geomspace(min(6, last // 2), last, _N_BANDS + 1).astype(int))

    def in_bands(piece: np.ndarray) -> np.ndarray:
        power = np.abs(piece_spectra(piece[None])[0, :, :last]) ** 2
        return np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges)

    bands = list(share(in_bands, pieces))
    return np.sqrt(np.quantile(bands, (0.25, 0.75), axis=0))


def _products(pieces: np.ndarray, share: Mapper = map) -> np.ndarray:
    """Sum the channels' products, each piece about its own mean."""

    def product(piece: np.ndarray) -> np.ndarray:
        centred = piece - piece.mean(axis=1, keepdims=True)
        return centred @ centred.T

    return np.sum(list(share(product, pieces)), axis=0)


def _correlations(products: np.ndarray) -> np.ndarray:
    norms = np.sqrt(np.maximum(products.diagonal(), 0))
    norms[norms == 0] = 1
    return products / norms / norms[:, None]
