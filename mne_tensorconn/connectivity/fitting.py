"""The choices that the whole MVAR family shares: window, order and ridge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, Literal

import numpy as np

from ..containers.details import Details
from ..numerics.autoregression.checks import is_stable, whiteness
from ..numerics.autoregression.lagged import (
    LaggedData,
    are_trials,
    lagged_data,
    remove_offsets,
    sliding_data,
)
from ..numerics.autoregression.mvar import (
    LEAST_RIDGE_FACTOR,
    RIDGE_FACTOR,
    MVARFit,
    criterion_curve,
    default_ridge,
    fit_order,
)
from ..recordings.signals.recording import Recording, read_segments
from ..support.checks import check_count, check_number, is_auto
from .diagnostics import (
    MIN_MEMORY,
    MIN_SAMPLES_PER_UNKNOWN,
    NOT_WHITE,
    mixing_doubts,
    order_doubts,
    warn_of_doubts,
)
from .mapping import Measure, Run, Windowed, map_windows
from .pooling import check_pool
from .windows import Step, Window, Windows, make_windows

Order = int | Literal["auto", "aic", "bic"]
Ridge = float | Literal["auto"]

_CRITERIA = ("auto", "aic", "bic")
_MAX_ORDER = 20
#: The automatic order may pass that with few channels, to span a long delay: up to so
#: many coefficients in an equation, with so many samples for each.
_MAX_UNKNOWNS, _AMPLE = 200, 5
_USUAL_DELAY = 0.02  # seconds, between the contacts of a network
#: The factor on the ridge of the lags that are added to span it. Unshrunk, their noise
#: hides a real seizure's network; with this, they predict new samples better than none.
_ADDED_RIDGE = 20
_FOR_SHRUNK = 1.5  # samples for each coefficient, where most are so shrunk
#: One model of a whole recording has room for many lags, but its poles and CP-VAR cost
#: the cube of its coefficients. Its order is not raised past so many in an equation.
_MAX_RAISED = 500
_MIN_POOLED = 0.1, 16  # seconds and samples, of a window that is pooled over trials
#: An automatic ridge is raised by these factors in turn, until the fit is stable. The
#: last is for the automatic order alone, whose added lags give more ways to diverge.
_RIDGE_STEPS = (1, 3, 10, 30)


@dataclass(frozen=True)
class Fitter:
    """Checked settings of an MVAR fit; a fixed order is ``max_order``.

    A criterion's order is raised to ``min_order`` if its residuals are not white. If it
    ``shrinks``, the ridge is stronger on the lags that this adds.
    """

    criterion: str | None
    max_order: int
    ridge: float | None
    ridge_factor: float = RIDGE_FACTOR
    min_order: int = 1
    shrinks: bool = False

    @property
    def n_lags(self) -> int:
        """The most lags that a fit may have."""
        return max(self.max_order, self.min_order)

    def fit(self, data: LaggedData) -> tuple[MVARFit, np.ndarray | None, bool]:
        """Return the fit, the criterion's curve if any, and its stability."""
        best, order, curve = self.max_order, self.max_order, None
        steps = _RIDGE_STEPS if self.criterion == "auto" else _RIDGE_STEPS[:-1]
        try:
            if self.criterion is not None:
                best, order, curve = self.choose(data)
            for step in steps if self.ridge is None else (1,):
                fit = fit_order(data, order, step * self._ridges(data, best, order))
                if stable := is_stable(fit.coefs):
                    break
            return fit, curve, stable
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"ridge={self.ridge} is too small for these data, which are "
                "rank-deficient, as after an average reference, ICA, SSS or a narrow "
                "filter. Use ridge='auto'."
            ) from error

    def choose(self, data: LaggedData) -> tuple[int, int, np.ndarray]:
        """Return the criterion's best order, the order to fit, and the curve."""
        criterion = "bic" if self.criterion == "bic" else "aic"
        # The ridge of very many lags would hide what they tell of a smooth channel.
        is_long = self.criterion == "auto" and self.max_order > _MAX_ORDER
        factor = LEAST_RIDGE_FACTOR if is_long else self.ridge_factor
        ridge = replace(self, ridge_factor=factor)._ridge(data, self.max_order)
        curve = criterion_curve(data, criterion, ridge, self.max_order)
        best = int(np.argmin(curve)) + 1
        # A criterion charges each lag for all pairs of channels. With many of them it
        # stops at a lag or two, short of the delays of the few pairs that are coupled.
        is_short = (
            best < self.min_order
            and whiteness(data, fit_order(data, best, ridge)) < NOT_WHITE
        )
        return best, self.min_order if is_short else best, curve

    def _ridges(self, data: LaggedData, best: int, order: int) -> np.ndarray:
        ridges = np.full(order, self._ridge(data, order))
        if self.shrinks:
            ridges[best:] *= _ADDED_RIDGE
            ridges[:best] = self._ridge(data, best)
        return ridges

    def _ridge(self, data: LaggedData, order: int) -> float:
        if self.ridge is not None:
            return self.ridge
        n_unknowns = order * len(data.scales)
        return default_ridge(n_unknowns, data.n_samples(order), self.ridge_factor)

    def describe(self) -> Details:
        """Return the settings, for the record."""
        return {
            "order": self.criterion or self.max_order,
            "max_order": self.max_order,
            "ridge": "auto" if self.ridge is None else self.ridge,
        }


def make_fitter(
    order: Order,
    max_order: int | None,
    ridge: Ridge,
    n_channels: int,
    sizes: Sequence[int],
    sfreq: float,
) -> Fitter:
    """Check order and ridge against segments of the given numbers of samples."""
    level = None
    if not is_auto(ridge):
        level = check_number("ridge", ridge, allow_zero=True, other="'auto'")
    criterion = order if isinstance(order, str) and order in _CRITERIA else None
    if criterion is None:
        name = "order"
        limit = check_count(name, order, other="'auto', 'aic' or 'bic'")
    elif max_order is not None:
        name, limit = "max_order", check_count("max_order", max_order)
    else:
        name, limit = "order", highest_order(n_channels, sizes, is_auto(order))
    spare = n_channels if criterion else 1  # a determinant needs full-rank residuals
    needed = limit * n_channels + len(sizes) * (limit + 1) + spare
    if sum(sizes) < needed or min(sizes) <= limit:
        raise ValueError(
            f"A window of {sum(sizes)} samples is too short for {name}={limit} with "
            f"{n_channels} channels, which needs at least {needed} samples. Use a "
            "longer window, a lower order or fewer channels. For PDC or DTF of short "
            "epochs, use pool=True."
        )
    least = min(round(_USUAL_DELAY * sfreq), limit) if is_auto(order) else 1
    return Fitter(criterion, limit, level, min_order=least)


def highest_order(n_channels: int, sizes: Sequence[int], is_long: bool) -> int:
    """Find the highest order that segments of some sizes leave room to try."""
    # Near one sample per coefficient, AIC and BIC keep falling with the order.
    highest = min(_room(n_channels, sizes, MIN_SAMPLES_PER_UNKNOWN), _MAX_ORDER)
    if is_long:
        longest = min(_room(n_channels, sizes, _AMPLE), _MAX_UNKNOWNS // n_channels)
        highest = max(highest, longest)
    return max(highest, 1)


def _room(n_channels: int, sizes: Sequence[int], per_unknown: float) -> int:
    """Count the lags that leave so many samples for each coefficient."""
    lags = int(sum(sizes) // (per_unknown * n_channels + len(sizes)))
    return min(lags, min(sizes) // 2)


def mvar_windows(
    recording: Recording, window: Window, step: Step, pool: bool = False
) -> Windows:
    """Make the windows that all MVAR measures share.

    The default is the longest of 2 s, 1,024 samples and 30 samples per channel. It is
    capped at a third of the data, but not below 10 samples per channel or 128 samples.
    Pooled epochs share the samples between them.
    """
    n_channels, sfreq = len(recording.names), recording.sfreq
    size = max(round(2 * sfreq), 1024, 30 * n_channels)
    if check_pool(pool, recording):
        shortest = round(_MIN_POOLED[0] * sfreq), _MIN_POOLED[1]
        size = max(ceil(size / (recording.n_epochs - 1)), *shortest)
        return replace(make_windows(recording, window, step, size), pool=True)
    size = min(size, max(recording.shortest // 3, 10 * n_channels, 128))
    return make_windows(recording, window, step, size)


def window_fitter(
    windows: Windows, order: Order, max_order: int | None, ridge: Ridge
) -> Fitter:
    """Check order and ridge against the windows."""
    names, sfreq = windows.recording.names, windows.recording.sfreq
    return make_fitter(order, max_order, ridge, len(names), windows.sizes, sfreq)


def spectral_fitter(
    windows: Windows, order: Order, max_order: int | None, ridge: Ridge
) -> Fitter:
    """Make a `window_fitter` that shrinks its added lags, to resolve frequency.

    Shrunk lags need fewer samples, so they may pass the highest order that is tried.
    """
    recording = windows.recording
    fitter = window_fitter(windows, order, max_order, ridge)
    if not (is_auto(order) and is_auto(ridge)):
        return fitter
    room = _room(len(recording.names), windows.sizes, _FOR_SHRUNK)
    wanted = min(ceil(MIN_MEMORY * recording.sfreq), max_order or _MAX_ORDER, room)
    return replace(fitter, min_order=max(fitter.min_order, wanted), shrinks=True)


def fit_windows(windows: Windows, measure: Measure, run: Run) -> Windowed:
    """Apply a measure that is built on `window_fits`, and warn once of doubts."""
    result = map_windows(windows, measure, run)
    checks = result.measured("order"), result.measured("whiteness")
    warn_of_doubts(
        windows.recording,
        result.measured("stable"),
        result.measured("samples_per_unknown"),
        further=mixing_doubts(result.measured("mixing"))
        if measure.kind == "p-value"
        else order_doubts(*checks, windows.recording.sfreq),
    )
    return result


def pooled_fit(
    recording: Recording, order: Order, max_order: int | None, ridge: Ridge
) -> tuple[LaggedData, MVARFit, np.ndarray | None, dict[str, Any]]:
    """Fit one model to all clean stretches, with the criterion's curve and checks."""
    segments = read_segments(recording)
    sizes = [segment.shape[1] for segment in segments]
    fitter = make_fitter(
        order, max_order, ridge, len(recording.names), sizes, recording.sfreq
    )
    most = _MAX_RAISED // len(recording.names)
    fitter = replace(fitter, min_order=min(fitter.min_order, most))
    if is_centred := recording.is_epoched and are_trials(segments):
        segments = [x.copy() for x in segments]
        remove_offsets(segments)
    data = lagged_data(segments, fitter.max_order, is_centred)
    fit, curve, stable = fitter.fit(data)
    checks = _diagnose(data, fit, stable)
    warn_of_doubts(
        recording, np.array([checks["stable"]]), np.array([fit.samples_per_unknown])
    )
    return data, fit, curve, checks


def _diagnose(data: LaggedData, fit: MVARFit, stable: bool) -> dict[str, Any]:
    """Collect the checks that every fit keeps."""
    return {
        "order": fit.order,
        "ridge": fit.ridge,
        "samples_per_unknown": fit.samples_per_unknown,
        "stable": stable,
        "whiteness": whiteness(data, fit),
    }


def window_fits(
    fitter: Fitter, block: np.ndarray, spans: list[slice]
) -> Iterator[tuple[MVARFit, LaggedData, dict[str, Any]]]:
    """Fit each window of a block, or the trials of a pooled one, with diagnostics."""
    each = (
        sliding_data(block, spans, fitter.n_lags)
        if block.ndim == 2
        else [lagged_data(list(block), fitter.n_lags, are_trials(list(block)))]
    )
    for data in each:
        fit, _, stable = fitter.fit(data)
        yield fit, data, _diagnose(data, fit, stable)
