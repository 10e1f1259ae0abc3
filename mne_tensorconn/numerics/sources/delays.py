"""Delays between time courses."""

import numpy as np
from scipy import signal


def relative_delays(courses: np.ndarray) -> np.ndarray:
    """Find each time course's delay after the earliest, in fractional samples.

    Each is correlated with the first. A patch's sign is arbitrary, so it is ignored.
    """
    lags = np.zeros(len(courses))
    for k, course in enumerate(courses):
        strength = np.pad(np.abs(signal.correlate(course, courses[0])), 1)
        peak = np.argmax(strength[1:-1]) + 1
        # Refine the peak by fitting a parabola through it and its two neighbours.
        before, top, after = strength[peak - 1 : peak + 2]
        lags[k] = peak + (after - before) / (2 * (2 * top - before - after) or 1)
    return lags - lags.min(initial=np.inf)
