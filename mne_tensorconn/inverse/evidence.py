"""The measurements on which each source's verdict rests."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal, stats

from ..containers.details import Details
from ..numerics.sources.alignment import unit
from ..numerics.sources.head_error import field_noise
from .choices import Choices
from .focus import Focus
from .rivals import CompetingFits
from .second_opinion import SecondOpinion
from .source_model import SourceModel

_FAST = 30.0  # Hz, above which muscle has most of its power and a spike little
_MIN_BEFORE = 0.1  # seconds before a spike, to measure its background there
_MIN_SAMPLES = 9  # of that background, which suffice if there is no covariance


class Fit(NamedTuple):
    """Patches' vertices, topographies (n_channels, n) and moments (n, n_times)."""

    members: list[np.ndarray]
    topographies: np.ndarray
    moments: np.ndarray

    def own_field(self, data: np.ndarray, k: int, span: slice) -> np.ndarray:
        """Regress the data on source ``k``'s course, after subtracting the others."""
        others = np.delete(self.topographies, k, 1) @ np.delete(self.moments, k, 0)
        course = self.moments[k, span]
        return (data - others)[..., span] @ course / (course @ course)


class ReliabilityCheck:
    """Measures the reliability of the sources of any spike, on one head model."""

    def __init__(self, model: SourceModel, choices: Choices, free: np.ndarray) -> None:
        self.mesh, self.choices = model.mesh, choices
        self.opinion = SecondOpinion(model, free, choices.wall)
        self.competing_fits = CompetingFits(model, free)

    def __call__(self, focus: Focus, fit: Fit, k: int) -> Details:
        """Gather the evidence on one source."""
        members, spikes = fit.members[k], focus.background
        field = fit.own_field(focus.data, k, focus.span)
        at_peak = fit.own_field(focus.data, k, _top(focus, fit.moments[k]))
        power = fft.dct(fit.moments[k]) ** 2
        is_fast = np.arange(len(power)) / len(power) > 2 * _FAST * spikes.tstep
        return {
            "snr": _snr(focus, fit, k),
            "mark_offset": focus.mark_offset,
            "explained": _explained(focus, fit, k, field),
            "halves_agreement": _halves(focus, fit, k, self.choices.halves),
            "second_opinion": self.opinion(
                at_peak, self.mesh.points[members], self.mesh.hemis[members[0]]
            ),
            "on_medial_wall": bool(self.choices.wall[members].mean() > 0.5),
            "fast_share": power[is_fast].sum() / power.sum(),
            # Keep the other sources in: a blink that was split between two sources
            # could otherwise pass for cortex in each.
            **self.competing_fits(
                focus.data[:, focus.span] @ fit.moments[k, focus.span],
                fit.topographies[:, k],
            ),
        }


def _top(focus: Focus, moment: np.ndarray) -> slice:
    """Select a spike's peak sample, or the whole span of a rhythm."""
    if focus.peak is None:
        return focus.span
    top = (focus.span.start or 0) + int(np.argmax(np.abs(moment[focus.span])))
    return slice(top, top + 1)


def _explained(focus: Focus, fit: Fit, k: int, field: np.ndarray) -> float:
    """Compute the patch's goodness of fit to its topography, corrected for noise.

    Whitening exaggerates the forward-model error, and not whitening exaggerates the
    background, so the fit is measured both ways and the better value is returned.
    """
    spikes, course = focus.background, np.zeros(focus.data.shape[1])
    course[focus.span] = fit.moments[k, focus.span]
    count = max(focus.n_significant, len(fit.members))
    level = field_noise(spikes.whitener @ focus.data, course / (course @ course), count)
    root, shares = np.sqrt(level) * np.linalg.pinv(spikes.whitener), []
    for metric in (focus.loaded.whitener, spikes.sensors):
        measured = metric @ field
        fitted = (unit(metric @ fit.topographies[:, k]) @ measured) ** 2
        clean = measured @ measured - np.sum((metric @ root) ** 2)
        shares.append(fitted / max(clean, fitted, 1e-300))
    return max(shares)


def _snr(focus: Focus, fit: Fit, k: int) -> float | None:
    """Divide a source's peak by its background's standard deviation, if that is known.

    The covariance gives the background's spatial structure and the residual gives its
    level, since ``nave`` is often wrong. The source's own time course before the spike
    is used if it varies more, as it does when the spike is one wave of a rhythm.
    """
    spikes, levels = focus.background, []
    fields, data = spikes.whitener @ fit.topographies, spikes.whitener @ focus.data
    filters = np.linalg.pinv(fields)
    moments = filters @ data
    if spikes.shrinkage is not None:
        left = np.median(np.sum((data - fields @ moments) ** 2, axis=0))
        n_free = max(len(data) - len(moments), 1)
        levels.append(np.linalg.norm(filters[k]) * np.sqrt(left / n_free))
    if peak := focus.peak:
        before = moments[k, : max(2 * peak.start - peak.top, 0)]
        before = before[-round(2 * _MIN_BEFORE / spikes.tstep) :]
        if len(before) >= (_MIN_BEFORE / spikes.tstep if levels else _MIN_SAMPLES):
            level = signal.detrend(before)  # a high-pass leaves a slope
            levels.append(stats.median_abs_deviation(level, scale="normal"))
    height = np.abs(moments[k, focus.span]).max()
    return height / max(*levels, 1e-6 * height) if levels else None


def _halves(focus: Focus, fit: Fit, k: int, halves: np.ndarray | None) -> float | None:
    """Compute the cosine between the odd and even spikes' whitened topographies."""
    if halves is None:
        return None
    odd, even = unit(fit.own_field(halves, k, focus.span) @ focus.background.whitener.T)
    return odd @ even
