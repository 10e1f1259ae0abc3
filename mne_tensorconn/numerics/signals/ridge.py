"""Following a rhythm through time as its frequency drifts."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .rise import sustained


class Ridge(NamedTuple):
    """A rhythm's windows in order, its band in each, and its highest sustained rise.

    ``places`` are fractional band indices, interpolated from the neighbouring bands'
    rises.
    """

    windows: np.ndarray
    bands: np.ndarray
    places: np.ndarray
    rise: float


def follow_ridge(
    rises: np.ndarray, seeds: np.ndarray, length: int, floor: float
) -> Ridge:
    """Track the highest ridge of (n_windows, n_bands) rises that passes through seeds.

    ``seeds`` is a mask of that shape, and missing windows are NaN. A rise is sustained
    if it holds in most of ``length`` windows. Beyond the seeds, the ridge ends where it
    stays below ``floor``, or below 40% of its sustained peak if that is lower.
    """
    known = np.nan_to_num(rises)
    best = np.where(seeds, known, 0).max(axis=1)
    # Start at the highest sustained rise; single windows only break ties.
    peak = int(np.lexsort((best, np.nan_to_num(sustained(best, length))))[-1])
    bands = _climb(known, peak, int(np.argmax(np.where(seeds[peak], known[peak], -1))))
    # A rhythm drifts smoothly; a ridge that hopped would collect peaks of noise.
    bands = ndimage.median_filter(bands, length // 2 * 2 + 1, mode="nearest")
    course = rises[np.arange(len(rises)), bands]
    lasting = np.nan_to_num(sustained(course, length))
    floor = min(floor, 0.4 * lasting[peak])
    held = [
        peak,
        *np.flatnonzero(seeds.any(axis=1) & (lasting > floor) & (course > floor)),
    ]
    first, last = min(held), max(held)
    first -= _reach(course[first::-1], floor, length // 3)
    last += _reach(course[last:], floor, length // 3)
    windows = np.union1d(
        first + np.flatnonzero(course[first : last + 1] >= floor), peak
    )
    places = _places(known[windows], bands[windows])
    return Ridge(windows, bands[windows], places, float(lasting[windows].max()))


def _climb(rises: np.ndarray, peak: int, band: int) -> np.ndarray:
    """Step both ways from a window, each time to the highest neighbouring band."""
    bands = np.full(len(rises), band)
    for window in (*range(peak + 1, len(rises)), *range(peak - 1, -1, -1)):
        last = bands[window - np.sign(window - peak)]
        near = [last, max(last - 1, 0), min(last + 1, rises.shape[1] - 1)]
        bands[window] = near[np.argmax(rises[window, near])]
    return bands


def _reach(course: np.ndarray, floor: float, gap: int) -> int:
    """Count the windows that stay above ``floor``, bridging up to ``gap`` misses."""
    last = misses = 0
    for k in np.flatnonzero(~np.isnan(course)).tolist():
        last, misses = (k, 0) if course[k] >= floor else (last, misses + 1)
        if misses > gap:
            break
    # Drop end windows that catch a high-amplitude rhythm only in their taper's tail.
    while last > 0 and course[last] < course[last - 1] / 4:
        last -= 1
    return last


def _places(rises: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Take the centroid of the rises over each band and its two neighbours."""
    places = np.arange(rises.shape[1])
    weights = (rises + 1e-9) * (np.abs(places - bands[:, None]) <= 1)
    return weights @ places / weights.sum(axis=1)
