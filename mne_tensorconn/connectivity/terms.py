"""The choices that both NARX functions share: the dictionary and its selection."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ..containers.details import Details
from ..numerics.autoregression.dictionary import count_terms, term_table
from ..numerics.autoregression.lagged import lagged_data
from ..numerics.autoregression.narx import TermSelector
from ..support.checks import check_count, check_number, check_type, is_auto
from .fitting import highest_order, make_fitter

Lag = int | Literal["auto"]
SCALES = ("innovation", "variance")

MAX_DICTIONARY = 200_000
_AUTO_DICTIONARY = 5000
_SAMPLES_PER_TERM = 4
_USUAL_LAG = 5  # that of Greige et al.


def make_selector(
    n_channels: int,
    n_samples: Sequence[int],
    spanning_lag: Callable[[], int],
    max_lag: Lag,
    degree: int,
    max_product_lag: Lag,
    robust: bool,
    prune: bool,
    threshold: float | None,
    max_terms: int,
) -> tuple[TermSelector, Details]:
    """Check the settings against segments of the given lengths, and record them.

    An automatic ``max_lag`` lengthens the linear terms alone, to ``spanning_lag()``.
    """
    degree = check_count("degree", degree)
    if max_lag == "auto":
        usual = _USUAL_LAG if max_product_lag == "auto" else _named(max_product_lag)
        max_lag = max(usual, _USUAL_LAG, spanning_lag())
    else:
        max_lag = usual = check_count("max_lag", max_lag, other="'auto'")
    for name, flag in (("robust", robust), ("prune", prune)):
        check_type(name, flag, bool | np.bool_, "True or False")
    if (
        threshold is not None
        and check_number("threshold", threshold, other="None") >= 1
    ):
        raise ValueError(
            "threshold is a fraction of the variance, and must be below 1; got "
            f"{threshold}."
        )
    product_lag = _product_lag(n_channels, usual, degree, max_product_lag)
    size = count_terms(n_channels, max_lag, degree, product_lag)
    if size > MAX_DICTIONARY:
        raise ValueError(
            f"The dictionary would hold {size:,} terms, and the limit is "
            f"{MAX_DICTIONARY:,}. Lower degree={degree}, "
            f"max_product_lag={product_lag} or max_lag={max_lag}, or pick fewer "
            "channels."
        )
    room = (sum(n_samples) - len(n_samples) * max_lag) // _SAMPLES_PER_TERM
    if room < 5 or min(n_samples) <= max_lag:
        raise ValueError(
            f"A window of {min(n_samples)} samples is too short for "
            f"max_lag={max_lag}, which needs {max_lag + 5 * _SAMPLES_PER_TERM}. Use a "
            "longer window, or lower max_lag."
        )
    limit = min(check_count("max_terms", max_terms), room, size)
    table = term_table(n_channels, max_lag, degree, product_lag)
    selector = TermSelector(table, max_lag, limit, threshold, bool(robust), bool(prune))
    return selector, {
        "max_lag": max_lag,
        "degree": degree,
        "max_product_lag": product_lag,
        "robust": robust,
        "prune": prune,
        "threshold": threshold,
        "max_terms": limit,
        "dictionary_size": size,
    }


def standardize(
    segments: Sequence[np.ndarray], center: bool = True
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Centre each segment and scale the channels; also return means and scales."""
    means = [x.mean(axis=1, keepdims=True) * center for x in segments]
    centred = [x - mean for x, mean in zip(segments, means, strict=True)]
    sizes = [x.shape[1] for x in segments]
    scales = np.sqrt(np.sum([np.vecdot(x, x) for x in centred], axis=0) / sum(sizes))
    return (
        [x / scales[:, None] for x in centred],
        np.average(means, 0, sizes)[:, 0],
        scales,
    )


def linear_order(pools: Sequence[Sequence[np.ndarray]], sfreq: float) -> int:
    """Find the upper quartile of the orders of MVAR models, one for each pool.

    A sparse model loses little to spare lags, and may be reversed by too few. The
    order is 1 if the segments leave no room for an MVAR model past the usual lag.
    """
    orders = []
    for segments in pools:
        sizes, n_channels = [x.shape[1] for x in segments], len(segments[0])
        if highest_order(n_channels, sizes, True) > _USUAL_LAG:
            fitter = make_fitter("auto", None, "auto", n_channels, sizes, sfreq)
            orders.append(fitter.choose(lagged_data(segments, fitter.max_order))[1])
    return int(np.quantile(orders or [1], 0.75))


def _named(product_lag: Lag) -> int:
    return check_count("max_product_lag", product_lag, other="'auto'")


def _product_lag(n_channels: int, max_lag: int, degree: int, wanted: Lag) -> int:
    if not is_auto(wanted):
        if (lag := _named(wanted)) > max_lag:
            raise ValueError(
                f"max_product_lag={lag} must not exceed max_lag={max_lag}."
            )
        return lag
    lags = range(max_lag, 2, -1)
    fitting = (
        k
        for k in lags
        if count_terms(n_channels, max_lag, degree, k) <= _AUTO_DICTIONARY
    )
    return next(fitting, min(max_lag, 2))
