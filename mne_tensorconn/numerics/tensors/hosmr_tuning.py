"""HOSMR's smoothing, resting level, rank and penalties, chosen from the data.

An epoch is (edges, times); a tensor has time on its last axis.
"""

import numpy as np
from scipy import fft, stats

from .blocks import column_stride, row_blocks

#: A component holds at least this share of the energy above the noise.
MIN_SHARE = 0.03
#: An edge joins a component if its weight is this many times the noise...
NOISE_FACTOR = 1.0
#: ...and this share of the strong edges' weight.
SIGNAL_FACTOR = 0.1
#: λ₂ times the square root of the number of windows; see `default_lambda2`.
SPARSITY = 3.0
#: A low quantile, so that an edge's resting level is found even if it is mostly active.
_REST_QUANTILE = 0.15


def noise_level(epoch: np.ndarray) -> float:
    """Estimate the white noise's standard deviation from successive differences."""
    stride = column_stride(epoch)
    steps = epoch[:, 1::stride] - epoch[:, :-1:stride]
    # Differencing doubles the variance; the normal quantile turns a MAD into an SD.
    return float(np.median(np.abs(steps)) / (np.sqrt(2) * stats.norm.ppf(0.75)))


def _gains(width: float | np.ndarray, n_times: int) -> np.ndarray:
    """Return the smoothing kernel's gain at each DCT frequency."""
    # The discrete Gaussian kernel, which unlike a sampled one is never negative.
    return np.exp(np.square(width) * (np.cos(np.pi * np.arange(n_times) / n_times) - 1))


def smooth(tensor: np.ndarray, width: float) -> np.ndarray:
    """Smooth in time with a Gaussian whose standard deviation is ``width`` windows."""
    return (
        fft.idct(fft.dct(tensor) * _gains(width, tensor.shape[-1])) if width else tensor
    )


def noise_gain(width: float, n_times: int) -> float:
    """Find the factor by which smoothing scales white noise."""
    return float(np.sqrt(np.mean(_gains(width, n_times) ** 2)))


def choose_width(epoch: np.ndarray) -> float:
    """Choose the smoothing by generalised cross-validation; under one window is none.

    Windows that overlap are smooth already, and are left as they are.
    """
    n_times = epoch.shape[1]
    widths = np.geomspace(0.5, max(n_times / 30, 0.5), 30)
    removed = 1 - _gains(widths[:, None], n_times)
    power = sum(
        np.sum(fft.dct(epoch[rows], norm="ortho") ** 2, axis=0)
        for rows in row_blocks(epoch)
    )
    # The GCV score: residual energy over the squared trace of (I - smoother).
    width = float(widths[np.argmin(removed**2 @ power / removed.sum(axis=1) ** 2)])
    return width if width >= 1 else 0.0


def resting_levels(epoch: np.ndarray, noise: float) -> np.ndarray:
    """Estimate each edge's resting level; edges that differ only by noise share one."""
    epoch = epoch[:, :: column_stride(epoch)]
    lows = np.quantile(epoch, _REST_QUANTILE, axis=1)
    offsets = lows - np.median(lows)
    levels = np.where(np.abs(offsets) > 3 * noise, offsets, 0)
    return levels + np.median(epoch - levels[:, None])


def choose_rank(epoch: np.ndarray, noise: float) -> int:
    """Count singular values above ``noise`` with `MIN_SHARE` of the excess energy."""
    wide = epoch if epoch.shape[0] < epoch.shape[1] else epoch.T
    values = np.linalg.eigvalsh(wide @ wide.T)
    excess = np.maximum(values - noise**2, 0)
    return int(np.sum(excess > MIN_SHARE * excess.sum()))


def noise_edge(shape: tuple[int, ...], noise: float, width: float) -> float:
    """Bound the largest singular value of smoothed white noise."""
    # For white noise it is about σ (√rows + √columns); 5% is added as a margin.
    return (
        1.05
        * noise
        * (np.sqrt(shape[0]) + np.sqrt(shape[1]) * noise_gain(width, shape[1]))
    )


def default_lambda2(n_times: int) -> float:
    """Scale λ₂ so that the balance of ‖v‖₁ and ‖v‖² does not depend on the length."""
    return SPARSITY / np.sqrt(n_times)


def default_lambda1(
    edges: np.ndarray, n_times: int, noise: float, lambda2: float
) -> float:
    """Turn a threshold on the weights of unit time courses into HOSMR's λ₁.

    The constraint shrinks a time course that spans a third of the windows to ``norm``.
    """
    slope = lambda2 * np.sqrt(n_times / 3)
    # The positive root of slope · norm + norm² = 1, where the constraint is tight.
    norm = 2 / (slope + np.sqrt(slope**2 + 4))
    strong = np.median(np.abs(edges).max(axis=0))
    return float(2 * norm * max(NOISE_FACTOR * noise, SIGNAL_FACTOR * strong))
