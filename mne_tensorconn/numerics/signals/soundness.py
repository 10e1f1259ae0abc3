"""What tells a sound channel from a copy, a wrong scale or a noisy contact.

``pieces`` are short samples of a recording, (n_pieces, n_channels, n_times).
"""

import numpy as np
from scipy import fft, signal

_N_BANDS = 12


def is_flat(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Tell from channels' extremes which are constant but for rounding."""
    return high - low <= 1e-12 * np.maximum(np.abs(low), np.abs(high))


def piece_spectra(pieces: np.ndarray) -> np.ndarray:
    """Transform each piece, centred and tapered."""
    centred = pieces - pieces.mean(axis=2, keepdims=True)
    return fft.rfft(centred * signal.get_window("hann", pieces.shape[2]))


def copies(pieces: np.ndarray) -> np.ndarray:
    """Mark the pairs of channels that are multiples of one another."""
    centred = pieces - pieces.mean(axis=2, keepdims=True)
    others = ~np.eye(pieces.shape[1], dtype=bool)
    gaps = 1 - _correlations(np.hstack(list(centred))) ** 2
    if centred[:, 0].size < 32 or not (others & (gaps < 0.01)).any():
        return np.zeros_like(others)
    # Neighbours may share a line or a seizure's rhythm, so peaks are cut down first.
    spectra = piece_spectra(pieces)
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    power += np.quantile(power, 0.75, axis=1, keepdims=True)
    spectra /= np.sqrt(np.where(power > 0, power, 1))
    flattened = 1 - _correlations(np.hstack(list(spectra)).view(float)) ** 2
    usual = np.median(flattened[others])
    return others & ((gaps < 1e-10) | (flattened < min(2e-3, usual / 100)))


def shared_part(pieces: np.ndarray) -> float:
    """Find the correlation with the others' mean that nine channels in ten reach."""
    rows = _unit_rows(np.hstack(list(signal.detrend(pieces))))
    rest = _unit_rows(rows.sum(axis=0) - rows)
    return float(np.quantile(np.vecdot(rows, rest), 0.1))


def sums_to_zero(pieces: np.ndarray) -> bool:
    """Tell whether the channels are referred to their own average."""
    steps = np.diff(pieces)
    usual = np.median(np.mean(steps**2, axis=(0, 2)))
    return bool(np.mean(steps.sum(axis=1) ** 2) < 0.02 * usual)


def band_levels(pieces: np.ndarray, top: float) -> np.ndarray:
    """Measure sizes (2, n_channels, n_bands) when each channel is quiet, and loud.

    The bands are spaced geometrically up to ``top`` cycles a sample.
    """
    power = np.abs(piece_spectra(pieces)) ** 2
    last = max(int(top * pieces.shape[2]), 4)
    edges = np.unique(np.geomspace(min(6, last // 2), last, _N_BANDS + 1).astype(int))
    bands = np.add.reduceat(power[..., :last], edges[:-1], axis=2) / np.diff(edges)
    return np.sqrt(np.quantile(bands, (0.25, 0.75), axis=0))


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)


def _correlations(rows: np.ndarray) -> np.ndarray:
    unit = _unit_rows(rows)
    return unit @ unit.T
