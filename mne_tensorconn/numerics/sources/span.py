"""Finding a spike in time, and the sources that belong to it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .alignment import nearness
from .subspace import flatten_background

#: The widths in seconds of two Gaussian smoothings, whose difference keeps a spike and
#: rejects a slow wave.
_SHARP, _SLOW = 0.004, 0.03
#: Within this many seconds of its peak, a spike has this multiple of the mean power
#: elsewhere, and this fraction of the total energy. No wave of a sustained rhythm has
#: both.
_REACH, _MIN_CONTRAST, _MIN_SHARE = 0.05, 3.0, 0.25
#: In seconds: data shorter than the first are fitted whole, and data shorter than the
#: second are never treated as a rhythm.
_ALL_SPIKE, RHYTHM_DURATION = 0.1, 0.3
#: In seconds: how far a marker may be from its peak, and the width of the smoothing
#: that is subtracted around a marker, which is wide enough to spare a broad sharp wave.
MAX_SHIFT, _BROAD = 0.15, 0.08
#: A marked wave has this fraction of its energy within this many seconds of the marker;
#: otherwise it is part of a rhythm.
_DISCHARGE_SHARE, _DISCHARGE = 0.6, 0.5
_UNUSUAL = 6.0  # standard deviations


@dataclass(frozen=True)
class Peak:
    """A spike's samples: rising through half amplitude, at the peak, and past half."""

    start: int
    top: int
    stop: int

    @property
    def body(self) -> slice:
        """From half height to half height."""
        return slice(self.start, self.stop)

    @property
    def rise(self) -> slice:
        """From half height to the top."""
        return slice(self.start, self.top + 1)


def find_peak(data: np.ndarray, sfreq: float) -> Peak | None:
    """Find the dominant sharp deflection in (n_channels, n_times) data, if any."""
    if data.shape[1] < _ALL_SPIKE * sfreq:
        return None
    smooth, slow = (
        ndimage.gaussian_filter1d(data, width * sfreq, axis=1)
        for width in (_SHARP, _SLOW)
    )
    power = np.sum((smooth - slow) ** 2, axis=0)
    offsets = np.abs(np.arange(len(power)) - np.argmax(power)) / sfreq
    is_near = offsets <= _REACH
    if len(power) > RHYTHM_DURATION * sfreq and (
        power[is_near].mean() < _MIN_CONTRAST * power[~is_near].mean()
        or power[is_near].sum() < _MIN_SHARE * power.sum()
    ):
        return None
    # The sharpest moment may be on a flank, where one source leads another.
    top = int(np.argmax(np.sum(smooth**2, axis=0) * (offsets <= _REACH / 2)))
    return _half_heights(smooth[:, top] @ smooth, top, offsets == 0)


def marked_peak(whitened: np.ndarray, sfreq: float, mark: int) -> Peak | None:
    """Find the wave at a spike marker, unless it is part of a sustained rhythm."""
    if whitened.shape[1] < _ALL_SPIKE * sfreq:
        return None
    smooth, slow = (
        ndimage.gaussian_filter1d(whitened, x * sfreq) for x in (_SHARP, _BROAD)
    )
    offsets = (np.arange(whitened.shape[1]) - mark) / sfreq
    power = np.sum((smooth - slow) ** 2, axis=0)
    top = int(np.argmax(power * np.exp(nearness(offsets, MAX_SHIFT))))
    course = smooth[:, top] @ smooth
    is_near = np.abs(offsets - offsets[top]) <= _REACH / 2
    top = int(np.argmax(np.where(is_near, course, -np.inf)))
    own = np.sum(course[np.abs(offsets) <= _DISCHARGE] ** 2)
    if own < _DISCHARGE_SHARE * course @ course:
        return None
    return _half_heights(course, top, offsets == offsets[top])


def stands_out(whitened: np.ndarray, peak: Peak) -> bool:
    """Test a peak's power against the spread of the lower half of the samples."""
    power = np.sum(whitened**2, axis=0)
    # From the 16th percentile to the median is one standard deviation of a Gaussian,
    # and the spike itself hardly affects it.
    low, median = np.quantile(power, (0.16, 0.5))
    return bool(power[peak.top] > median + _UNUSUAL * (median - low))


def _half_heights(course: np.ndarray, top: int, held: np.ndarray) -> Peak | None:
    """Delimit a peak at half amplitude; None if that covers over half of the data."""
    runs = ndimage.label(course >= course[top] / 2)[0]
    body = np.flatnonzero((runs == runs[top]) | held)
    if len(body) > len(course) / 2:
        return None
    return Peak(int(body[0]), top, int(body[-1]) + 1)


def count_in_peak(
    whitened: np.ndarray, n_significant: int, peak: Peak, rise: float
) -> int:
    """Count the significant components whose power rises ``rise``-fold in a peak."""
    spectrum = fft.dct(whitened, norm="ortho")
    flat = fft.idct(
        spectrum * flatten_background(spectrum, n_significant)[0], norm="ortho"
    )
    courses = np.linalg.svd(flat, full_matrices=False)[0][:, :n_significant].T @ flat
    # Rotate the components so that they are ordered by their power within the peak.
    axes = np.linalg.svd(courses[:, peak.body], full_matrices=False)[0]
    power = (axes.T @ courses) ** 2
    # The median is robust to a slow wave. A squared Gaussian's median is 0.45 of its
    # mean.
    usual = np.median(np.delete(power, peak.body, axis=1), axis=1) / 0.45
    return int(np.cumprod(power[:, peak.body].mean(axis=1) > rise * usual).sum())
