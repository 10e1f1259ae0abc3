"""The steps of the Epileptogenicity Index (Bartolomei et al., 2008)."""

import numpy as np

from .rise import window_spectrum


def energy_ratio(segment: np.ndarray, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Divide each channel's energy in a window's fast bins by that in its slow ones."""
    power = np.abs(window_spectrum(segment)) ** 2
    return power[:, fast].sum(axis=1) / power[:, slow].sum(axis=1)


def page_hinkley(values: np.ndarray, bias: float, threshold: float) -> int | None:
    """Run the Page-Hinkley test; return the last minimum before the alarm, or None."""
    means = np.cumsum(values) / np.arange(1, len(values) + 1)
    sums = np.cumsum(values - means - bias)
    alarms = np.flatnonzero(sums - np.minimum.accumulate(sums) > threshold)
    return int(alarms[0] - np.argmin(sums[alarms[0] :: -1])) if len(alarms) else None


def weigh_discharges(
    ratios: np.ndarray,
    times: np.ndarray,
    bias: float,
    threshold: float,
    decay: float,
    duration: float,
) -> np.ndarray:
    """Compute the index from (n_channels, n_windows) ratios; 0 with no alarm."""
    places = [page_hinkley(row, bias, threshold) for row in ratios]
    starts = np.array([np.nan if k is None else times[k] for k in places])
    if np.isnan(starts).all():
        return np.zeros(len(ratios))
    # Rounding must not decide whether a window at the very end counts.
    ages = np.round(times - starts[:, None], 6)
    sums = np.sum(ratios, axis=1, where=(ages >= 0) & (ages <= duration))
    index = np.nan_to_num(sums / (starts - np.nanmin(starts) + decay))
    return index / index.max()
