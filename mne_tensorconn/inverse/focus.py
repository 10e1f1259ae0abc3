"""What every patch method needs first: the span, whitener and number of sources."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..containers.details import Details
from ..numerics.sources.background import without_discharges
from ..numerics.sources.head_error import field_noise, misfit, nearest_loading
from ..numerics.sources.span import (
    RHYTHM_DURATION,
    Peak,
    count_in_peak,
    find_peak,
    marked_peak,
    stands_out,
)
from ..numerics.sources.subspace import count_limit, count_sources
from ..support.checks import is_auto
from ..support.messages import counted, logger, warn
from .choices import Choices
from .source_model import SourceModel, Spikes

#: The dipole moments, in Am, of the weakest recordable source and of a whole lobe.
_MOMENTS = (1e-9, 1e-5)
#: The factor by which a source's power must rise during the spike. The second applies
#: if the covariance needs no shrinkage: a significant component is then not noise, and
#: only a slow wave remains to be ruled out.
_RISE, _SOUND_RISE = 6.0, 2.5
#: Other activity restricts the span if it exceeds the noise's peak by this fraction of
#: the spike's power. The noise's peak is taken as this multiple of its median.
_OTHER_SHARE, _NOISE_PEAK = 0.1, 8.0
#: In a rhythm, which has no peak to tell sources from background, a further source
#: needs this fraction of the first one's energy.
_RHYTHM_SHARE = 0.05
#: A forward-model error typical of a template head. At this error, a further source
#: needs twice the amplitude to count.
_FOREIGN_ERROR = 0.1
#: The variance of the spatially smooth forward-model error, which resembles cortical
#: activity, over that of the error that is independent between sensors.
_SMOOTH_ERROR = 4.0


@dataclass(frozen=True)
class Focus:
    """One spike's data (n_channels, n_times), and the settings chosen for it.

    ``background`` whitens by the noise covariance alone, and ``loaded`` by the noise
    plus the forward-model error. ``n_significant`` components stand out from the noise,
    and ``n_fields`` from that error. ``max_density``, in Am per m², is None if the
    data's amplitude is not to be used. A span that has no ``peak`` and is longer than a
    spike is treated as a rhythm.
    """

    data: np.ndarray
    span: slice
    count: int
    n_significant: int
    n_fields: int
    peak: Peak | None
    is_rhythm: bool
    background: Spikes
    loaded: Spikes
    max_density: float | None
    scale_doubt: str | None
    details: Details

    @property
    def mark_offset(self) -> float | None:
        """The time of the peak that was found, if the data reach across time 0."""
        if self.peak is None or not _has_mark(self.background):
            return None
        return self.background.times[self.peak.top]

    @property
    def fitted(self) -> np.ndarray:
        """The data, with zeros outside the span."""
        kept = np.zeros(self.data.shape)
        kept[:, self.span] = self.data[:, self.span]
        return kept


def focus_on(model: SourceModel, choices: Choices, data: np.ndarray) -> Focus:
    """Find the spike, and estimate its forward-model error and number of sources."""
    spikes, given = model.spikes, choices.span
    scaled = spikes.sensors @ data
    peak = None if given else _find_peak(spikes, data)
    body = given or (peak.body if peak else slice(None))
    course, shares = _main_course(scaled, body)
    if spikes.may_hold_discharges and (peak or given):
        spikes = _without_discharges(spikes, scaled @ course * np.abs(course).max())
    whitened = spikes.whitener @ data
    n_significant = count_sources(whitened[:, given or slice(None)])
    errors, loadings = _head_error(model, spikes, choices, data, course, n_significant)
    is_rhythm = not peak and len(spikes.times[body]) * spikes.tstep > RHYTHM_DURATION
    least = max(_least_share(errors.max()), _RHYTHM_SHARE * is_rhythm, 1e-10)
    n_fields, count = int(np.sum(shares >= least)), choices.n_sources
    if not isinstance(count, int):
        count = min(_count(spikes, whitened, n_significant, peak, is_rhythm), n_fields)
    # A covariance contaminated by discharges also holds their slow wave, which then
    # does not stand out after whitening but must still be kept out of the span.
    has_discharges = spikes is not model.spikes
    has_others = n_significant > count or has_discharges or spikes.is_marked
    span = given or _span(scaled, peak, count, has_others)
    doubt = _scale_doubt(model, scaled[:, span]) if choices.max_density else None
    density = None if doubt else choices.max_density
    details = {
        "span": spikes.times[span][[0, -1]],
        "shrinkage": spikes.shrinkage,
        "discharges_removed": has_discharges,
        "head_error": errors.max(),
        "loading": loadings.max(),
        "max_density": density,
        "max_area_cm2": choices.max_area_cm2,
    }
    return Focus(
        data=data,
        span=span,
        count=count,
        n_significant=n_significant,
        n_fields=n_fields,
        peak=peak,
        is_rhythm=is_rhythm,
        background=spikes,
        loaded=_loaded(spikes, model.gram, loadings),
        max_density=density and density * 1e-3,
        scale_doubt=doubt,
        details=details,
    )


def announce(spikes: Spikes, count: int, n_significant: int) -> None:
    """Log the estimated number of sources, and warn if it is unreliable."""
    logger.info("Using %d source(s)", count)
    if n_significant > 1 and spikes.shrinkage is None:
        warn(
            "Several components stand out, but with no noise_cov background activity "
            f"can be mistaken for sources. {counted(count, 'source')} counted: give "
            "noise_cov or n_sources."
        )
    if 1 < count == count_limit(len(spikes.whitener), spikes.data.shape[2]):
        warn(
            f"The number of sources reached its limit of {count}: more components "
            "stand out than these data can separate. The activity may be spreading, or "
            "noise_cov may not match the background. Choose a shorter span, or give "
            "n_sources."
        )


def _has_mark(spikes: Spikes) -> bool:
    return bool(spikes.times[0] < -spikes.tstep / 2 < spikes.times[-1])


def _find_peak(spikes: Spikes, data: np.ndarray) -> Peak | None:
    """Take the wave at time 0 if it is marked or stands out, and else the sharpest."""
    sfreq, whitened = spikes.info["sfreq"], spikes.whitener @ data
    if _has_mark(spikes):
        peak = marked_peak(whitened, sfreq, int(np.argmin(np.abs(spikes.times))))
        if peak and (spikes.is_marked or stands_out(whitened, peak)):
            return peak
    return find_peak(spikes.sensors @ data, sfreq)


def _without_discharges(spikes: Spikes, field: np.ndarray) -> Spikes:
    cleaned = without_discharges(spikes.covariance, field)
    return spikes if cleaned is None else replace(spikes, covariance=cleaned)


def _least_share(error: float) -> float:
    """Find the energy fraction below which forward-model error hides a component."""
    # Only the error that is independent between sensors was measured. When that is
    # large, the smooth error is larger still.
    return min(error * (1 + error / _FOREIGN_ERROR), 0.5) ** 2


def _main_course(scaled: np.ndarray, span: slice) -> tuple[np.ndarray, np.ndarray]:
    """Give a span's principal time course, and its components' relative energy."""
    _, values, courses = np.linalg.svd(scaled[:, span], full_matrices=False)
    if not values[0]:
        raise ValueError("The spike is zero throughout its span. Choose another.")
    course = np.zeros(scaled.shape[1])
    course[span] = courses[0]
    return course, (values / values[0]) ** 2


def _head_error(
    model: SourceModel,
    spikes: Spikes,
    choices: Choices,
    data: np.ndarray,
    course: np.ndarray,
    n_significant: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the forward-model error per sensor type, and its ratio to the noise."""
    field = spikes.sensors @ data @ course
    level = field_noise(spikes.whitener @ data, course, max(n_significant, 1))
    errors, loadings = np.zeros((2, len(field)))
    for kind in np.unique(spikes.kinds):
        rows = spikes.kinds == kind
        noise = level * spikes.covariance[np.ix_(rows, rows)]
        error: Any = choices.head_error
        if is_auto(error):
            error = misfit(field[rows], model.gram[np.ix_(rows, rows)], noise)
        errors[rows] = error
        loadings[rows] = nearest_loading(
            error**2 * np.sum(field[rows] ** 2) / np.trace(noise)
        )
    return errors, loadings


def _loaded(spikes: Spikes, gram: np.ndarray, loadings: np.ndarray) -> Spikes:
    """Add the independent and the smooth forward-model error to the covariance."""
    if not loadings.any():
        return spikes
    levels = np.array([np.diag(gram)[spikes.kinds == x].mean() for x in spikes.kinds])
    cortex = gram / np.sqrt(np.outer(levels, levels))
    errors = np.eye(len(gram)) + _SMOOTH_ERROR * cortex
    sensors = spikes.sensors * spikes.scales * np.sqrt(loadings)
    return replace(spikes, covariance=spikes.covariance + sensors @ errors @ sensors.T)


def _count(
    spikes: Spikes,
    whitened: np.ndarray,
    n_significant: int,
    peak: Peak | None,
    is_rhythm: bool,
) -> int:
    """Count the significant components that belong to the spike."""
    if n_significant < 2:  # a broad wave, as slow as background, may be missed
        return int(n_significant or (peak is not None and stands_out(whitened, peak)))
    if peak is None:
        return 1 if spikes.shrinkage is None and is_rhythm else n_significant
    rise = _SOUND_RISE if spikes.shrinkage == 0 else _RISE
    return max(count_in_peak(whitened, n_significant, peak, rise), 1)


def _span(scaled: np.ndarray, peak: Peak | None, count: int, has_others: bool) -> slice:
    """Fit all the data, unless they hold activity other than the spike's sources."""
    if peak is None or peak.stop - peak.start <= count:
        return slice(None)
    # Use unwhitened data: an artefact that is also in the covariance does not stand out
    # after whitening, but would still be fitted.
    fields = np.linalg.svd(scaled[:, peak.body], full_matrices=False)[0][:, :count]
    power = np.sum(scaled**2, axis=0)
    others = power - np.sum((fields.T @ scaled) ** 2, axis=0)
    excess = others.max() - _NOISE_PEAK * np.median(others)
    if not has_others and excess < _OTHER_SHARE * power[peak.top]:
        return slice(None)
    return peak.rise if count == 1 else peak.body


def _scale_doubt(model: SourceModel, scaled: np.ndarray) -> str | None:
    """Return a warning if the data's amplitude is physiologically impossible."""
    usual = np.sqrt(np.trace(model.gram) / model.mesh.n_sources)
    moment = np.linalg.norm(scaled, axis=0).max() / usual
    if _MOMENTS[0] < moment < _MOMENTS[1]:
        return None
    return (
        f"The data imply a dipole moment of about {1e9 * moment:.2g} nAm, which is "
        "physiologically implausible, so their amplitude was not used to constrain the "
        "area. Check that the data are in volts and teslas, or pass max_density=None."
    )
