"""The choices that both NARX functions share: the dictionary and its selection."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..containers.details import Details
from ..numerics.autoregression.dictionary import count_terms, term_table
from ..numerics.autoregression.narx import TermSelector
from ..support.checks import check_count, check_number, check_type, is_auto

ProductLag = int | Literal["auto"]

MAX_DICTIONARY = 200_000
_AUTO_DICTIONARY = 5000
_SAMPLES_PER_TERM = 4


def make_selector(
    n_channels: int,
    n_samples: Sequence[int],
    max_lag: int,
    degree: int,
    max_product_lag: ProductLag,
    robust: bool,
    prune: bool,
    threshold: float | None,
    max_terms: int,
) -> tuple[TermSelector, Details]:
    """Check the settings against segments of the given lengths, and record them."""
    max_lag, degree = check_count("max_lag", max_lag), check_count("degree", degree)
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
    product_lag = _product_lag(n_channels, max_lag, degree, max_product_lag)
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


def _product_lag(n_channels: int, max_lag: int, degree: int, wanted: ProductLag) -> int:
    if not is_auto(wanted):
        if (lag := check_count("max_product_lag", wanted, other="'auto'")) > max_lag:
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
