"""Aligning marked spikes on their peaks, where the data outweigh the markers.

``spikes`` are whitened and band-passed, (n_spikes, n_dimensions, n_times), with each
marker at the middle sample. ``rest`` is their background, (n_dimensions, n_samples).
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

#: The widths in seconds of two Gaussian smoothings, whose difference keeps spikes and
#: broad sharp waves.
_SHARP, _SLOW = 0.01, 0.08
#: The chance level is the amplitude that this fraction of the background exceeds.
RARE = 0.005
_N_ROUNDS = 3


class Template(NamedTuple):
    """A focus's topography, of unit norm, and the sample at which it usually peaks.

    ``height`` is its spikes' median amplitude along the topography. ``chance`` is the
    amplitude along it that a fraction `RARE` of the background exceeds.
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
    """Give the Gaussian log prior of a peak's offset; ``reach`` is two sigmas."""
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
    """Find the most probable peak sample of each spike, given a template."""
    heights = np.maximum(template.field @ spikes, 0)
    # A matched filter: in white noise, the log-likelihood ratio is half the squared
    # amplitude. Only the template's own polarity counts.
    return np.argmax(heights**2 / 2 + _prior(spikes.shape[2], template.centre), axis=1)


def align(spikes: np.ndarray, rest: np.ndarray) -> tuple[Template, np.ndarray]:
    """Estimate one focus's template and its spikes' peaks, from the plain average.

    The best of many shifts finds any topography in noise to some degree, and would
    build a spike out of nothing. So a marker moves only to where the amplitude along
    the *other* spikes' topography exceeds chance.
    """
    centre = int(own_peaks(spikes.mean(axis=0)))
    peaks = np.full(len(spikes), centre)
    for _ in range(_N_ROUNDS):
        fields = fields_at(spikes, peaks)
        matched = matched_peaks(spikes, template := _template(fields, centre, rest))
        # Leave each spike out of the topography that it is tested against.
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
