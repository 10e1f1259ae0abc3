"""Moving marked spikes to their peaks, where the evidence outweighs the marks.

``spikes`` are whitened and in a spike's band, (n_spikes, n_dimensions, n_times), with
each mark in the middle. ``rest`` is their background, (n_dimensions, n_samples).
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

#: Spikes and broad sharp waves lie between these two smoothings, in seconds.
_SHARP, _SLOW = 0.01, 0.08
#: What only this share of the background reaches is taken to be no background.
RARE = 0.005
_N_ROUNDS = 3


class Template(NamedTuple):
    """A focus's field, of unit norm, and the sample at which its marks put its peak.

    ``height`` is its spikes' median along the field, and ``chance`` the background's
    highest but for `RARE` moments.
    """

    field: np.ndarray
    centre: int
    height: float
    chance: float


def in_band(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Keep about 2 to 15 Hz along the last axis, with no ringing."""
    sharp, slow = (ndimage.gaussian_filter1d(data, x * sfreq) for x in (_SHARP, _SLOW))
    return sharp - slow


def nearness(offsets: np.ndarray, reach: float) -> np.ndarray:
    """Give the log prior of a peak's offsets from its mark; ``reach`` is two sigmas."""
    return -2 * (offsets / reach) ** 2


def _prior(n_times: int, centre: int) -> np.ndarray:
    return nearness(np.arange(n_times) - centre, max(n_times // 2, 1))


def own_peaks(spikes: np.ndarray) -> np.ndarray:
    """Find where each of (..., n_dimensions, n_times) is largest, near the middle."""
    weights = np.exp(_prior(spikes.shape[-1], spikes.shape[-1] // 2))
    return np.argmax(np.sum(spikes**2, axis=-2) * weights, axis=-1)


def fields_at(spikes: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Take each spike's field at its own sample, (n_spikes, n_dimensions)."""
    return spikes[np.arange(len(spikes)), :, peaks]


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale along the last axis to a norm of one; zeros stay."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def matched_peaks(spikes: np.ndarray, template: Template) -> np.ndarray:
    """Find the likeliest sample at which each spike has a template's field."""
    heights = np.maximum(template.field @ spikes, 0)
    return np.argmax(heights**2 / 2 + _prior(spikes.shape[2], template.centre), axis=1)


def align(spikes: np.ndarray, rest: np.ndarray) -> tuple[Template, np.ndarray]:
    """Find one focus's template, starting from its plain average, and each peak.

    The best of many shifts finds some of any field in noise, and would build a spike
    out of nothing. So a mark moves only to where the *other* spikes' field is higher
    than the background makes it.
    """
    centre = int(own_peaks(spikes.mean(axis=0)))
    peaks = np.full(len(spikes), centre)
    for _ in range(_N_ROUNDS):
        fields = fields_at(spikes, peaks)
        matched = matched_peaks(spikes, template := _template(fields, centre, rest))
        others = unit(fields.sum(axis=0) - fields)
        heights = np.abs(np.vecdot(fields_at(spikes, matched), others))
        if (is_seen := heights > template.chance).sum() > 2:
            centre = int(np.median(matched[is_seen]))
        peaks = np.where(is_seen, matched, peaks if len(spikes) < 3 else centre)
    return _template(fields_at(spikes, peaks), centre, rest), peaks


def _template(fields: np.ndarray, centre: int, rest: np.ndarray) -> Template:
    field = unit(fields.sum(axis=0))
    chance = np.quantile(np.abs(field @ rest), 1 - RARE)
    return Template(field, centre, float(np.median(fields @ field)), float(chance))
