"""The choices that the whole MVAR family shares: window, order and ridge."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..containers.details import Details
from ..numerics.autoregression.checks import is_stable, whiteness
from ..numerics.autoregression.lagged import LaggedData, lagged_data, sliding_data
from ..numerics.autoregression.mvar import (
    RIDGE_FACTOR,
    MVARFit,
    criterion_curve,
    default_ridge,
    fit_order,
)
from ..recordings.signals.recording import Recording, read_segments
from ..support.checks import check_count, check_number, is_auto
from .diagnostics import MIN_SAMPLES_PER_UNKNOWN, order_doubts, warn_of_doubts
from .mapping import Estimate, Measure, Run, Windowed, map_windows
from .windows import Step, Window, Windows, make_windows

Order = int | Literal["aic", "bic"]
Ridge = float | Literal["auto"]

#: From one window's fit and data to values of shape (n_seeds, n_targets[, n_freqs]).
Statistic = Callable[[MVARFit, LaggedData], np.ndarray]

_MAX_ORDER = 20
#: An automatic ridge is raised by these factors in turn, until the fit is stable.
_RIDGE_STEPS = (1, 3, 10)


@dataclass(frozen=True)
class Fitter:
    """Checked settings of an MVAR fit; a fixed order is ``max_order``."""

    criterion: str | None
    max_order: int
    ridge: float | None
    ridge_factor: float = RIDGE_FACTOR

    def fit(self, data: LaggedData) -> tuple[MVARFit, np.ndarray | None, bool]:
        """Return the fit, the criterion's curve if any, and its stability."""
        order, curve = self.max_order, None
        try:
            if self.criterion is not None:
                curve = criterion_curve(data, self.criterion, self._ridge(data, order))
                order = int(np.argmin(curve)) + 1
            for step in _RIDGE_STEPS if self.ridge is None else (1,):
                fit = fit_order(data, order, step * self._ridge(data, order))
                if stable := is_stable(fit.coefs):
                    break
            return fit, curve, stable
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"ridge={self.ridge} is too small for these data, which are "
                "rank-deficient, as after an average reference, ICA, SSS or a narrow "
                "filter. Use ridge='auto'."
            ) from error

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
) -> Fitter:
    """Check order and ridge against segments of the given numbers of samples."""
    level = None
    if not is_auto(ridge):
        level = check_number("ridge", ridge, allow_zero=True, other="'auto'")
    criterion = order if isinstance(order, str) and order in ("aic", "bic") else None
    if criterion is None:
        name, limit = "order", check_count("order", order, other="'aic' or 'bic'")
    elif max_order is not None:
        name, limit = "max_order", check_count("max_order", max_order)
    else:
        # Near one sample per coefficient, AIC and BIC keep falling with the order.
        room = sum(sizes) // (MIN_SAMPLES_PER_UNKNOWN * n_channels + len(sizes))
        name, limit = "order", int(np.clip(min(room, min(sizes) // 2), 1, _MAX_ORDER))
    spare = n_channels if criterion else 1  # a determinant needs full-rank residuals
    needed = limit * n_channels + len(sizes) * (limit + 1) + spare
    if sum(sizes) < needed or min(sizes) <= limit:
        raise ValueError(
            f"A window of {sum(sizes)} samples is too short for {name}={limit} with "
            f"{n_channels} channels, which needs at least {needed} samples. Use a "
            "longer window, a lower order or fewer channels."
        )
    return Fitter(criterion, limit, level)


def mvar_windows(recording: Recording, window: Window, step: Step) -> Windows:
    """Make the windows that all MVAR measures share.

    The default is the longest of 2 s, 1,024 samples and 30 samples per channel. It is
    capped at a third of the data, but not below 10 samples per channel or 128 samples.
    """
    n_channels = len(recording.names)
    wanted = max(round(2 * recording.sfreq), 1024, 30 * n_channels)
    limit = max(recording.shortest // 3, 10 * n_channels, 128)
    return make_windows(recording, window, step, min(wanted, limit))


def fit_windows(windows: Windows, measure: Measure, run: Run) -> Windowed:
    """Apply a measure that is built on `fit_block`, and warn once of doubts."""
    result = map_windows(windows, measure, run)
    checks = result.measured("order"), result.measured("whiteness")
    warn_of_doubts(
        windows.recording,
        result.measured("stable"),
        result.measured("samples_per_unknown"),
        further=[]
        if measure.freqs is None
        else order_doubts(*checks, windows.recording.sfreq),
    )
    return result


def pooled_fit(
    recording: Recording, order: Order, max_order: int | None, ridge: Ridge
) -> tuple[LaggedData, MVARFit, np.ndarray | None, dict[str, Any]]:
    """Fit one model to all clean stretches, with the criterion's curve and checks."""
    segments = read_segments(recording)
    sizes = [segment.shape[1] for segment in segments]
    fitter = make_fitter(order, max_order, ridge, len(recording.names), sizes)
    data = lagged_data(segments, fitter.max_order)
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


def fit_block(
    fitter: Fitter, statistic: Statistic, block: np.ndarray, spans: list[slice]
) -> Iterator[Estimate]:
    """Fit each window of a block, and keep a statistic and the diagnostics."""
    for data in sliding_data(block, spans, fitter.max_order):
        fit, _, stable = fitter.fit(data)
        yield statistic(fit, data), _diagnose(data, fit, stable)
