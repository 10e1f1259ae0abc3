"""The lagged Gram matrices of standardised segments.

Such a matrix is block Toeplitz except for the first and last samples, so it needs one
product per lag instead of one per pair of lags. Overlapping windows also share those
products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.linalg import blas

#: Past this ratio of a window's mean to its spread, shared products lose precision.
_MAX_DRIFT = 30.0
#: Fewer segments are taken for seizures or stretches, and not for trials.
MIN_TRIALS = 10
#: Means that vary so many times more than the signal explains are offsets.
_OFFSETS = 4.0


@dataclass(frozen=True)
class LaggedData:
    """Centred segments divided by ``scales``, and each lag's ``Σ x(t) x(t - lag)ᵀ``.

    Each segment is fitted with a constant of its own, unless the whole ``is_centred``.
    """

    segments: list[np.ndarray]
    scales: np.ndarray
    products: np.ndarray
    is_centred: bool = False

    @property
    def n_constants(self) -> int:
        """The constants that each equation fits."""
        return 0 if self.is_centred else len(self.segments)

    @property
    def max_order(self) -> int:
        """The longest lag."""
        return len(self.products) - 1

    def n_samples(self, order: int) -> int:
        """Count the samples that have ``order`` samples before them."""
        return sum(x.shape[1] - order for x in self.segments)

    def gram(self, order: int) -> np.ndarray:
        """Form the Gram matrix of lags 0 to ``order``, less the constants."""
        n_channels = len(self.scales)
        # Each row of blocks is a slice of the lags from -order to order, side by side.
        lags = np.hstack([*self.products[order:0:-1].mT, *self.products[: order + 1]])
        excess = np.vstack(
            [_excess_rows(x, order, self.is_centred) for x in self.segments]
        )
        size = (order + 1) * n_channels
        gram = np.vstack(
            [lags[:, k * n_channels :][:, :size] for k in range(order, -1, -1)]
        )
        # This subtracts excess.T @ excess in place, with no temporary of that size.
        return blas.dgemm(
            -1, excess.T, excess.T, 1, gram.T, trans_b=True, overwrite_c=True
        ).T


def _excess_rows(x: np.ndarray, order: int, is_centred: bool) -> np.ndarray:
    """List the rows that a Toeplitz Gram matrix counts and least squares does not."""
    n_channels, n_times = x.shape
    # The end, a gap of zeros, then the start: every zero-padded row is a slice of it.
    joined = np.hstack(
        [x[:, n_times - order :], np.zeros((n_channels, order)), x[:, :order]]
    )
    lagged = np.arange(order, 3 * order)[:, None] - np.arange(order + 1)
    rows = joined.T[lagged].reshape(2 * order, -1)
    if is_centred:
        return rows
    # Segments sum to zero, so the padded rows' sum is minus that of the true ones.
    return np.vstack([rows, rows.sum(axis=0) / np.sqrt(n_times - order)])


def lagged_data(
    segments: Sequence[np.ndarray], max_order: int, is_centred: bool = False
) -> LaggedData:
    """Pool segments, each about its own mean unless their whole ``is_centred``."""
    if not is_centred:
        centred = [x - x.mean(axis=1, keepdims=True) for x in segments]
        each = (_products(x, 0, x.shape[1], max_order) for x in centred)
        return _standardized(centred, sum(each, np.zeros(1)))
    centred = [x.copy() for x in segments]
    # With zeros between them, many short segments need only one product for each lag.
    gap = np.zeros((len(centred[0]), max_order))
    joined = np.hstack([part for x in centred for part in (x, gap)])
    products = _products(joined, 0, joined.shape[1], max_order)
    return replace(_standardized(centred, products), is_centred=True)


def are_trials(segments: Sequence[np.ndarray]) -> bool:
    """Tell whether segments are so many and short that they should share one mean.

    Removing each one's own mean biases the coefficients by about 1 / n_times (Nickell
    1981). Here that would pass a quarter of their standard error.
    """
    n_times = np.median([x.shape[1] for x in segments])
    return bool(len(segments) >= max(MIN_TRIALS, n_times / 16))


def remove_offsets(segments: Sequence[np.ndarray]) -> None:
    """Centre segments in place: as a whole, or each where a channel has offsets.

    With no offsets, the mean of two halves varies about as half their difference does.
    """
    first, second = np.transpose(
        [
            [half.mean(axis=1) for half in np.array_split(x, 2, axis=1)]
            for x in segments
        ],
        (1, 0, 2),
    )
    rows = np.var(first + second, axis=0) > _OFFSETS * np.var(first - second, axis=0)
    means = np.array([x.mean(axis=1) for x in segments])
    whole = np.average(means, axis=0, weights=[x.shape[1] for x in segments])
    for x, own in zip(segments, means, strict=True):
        x -= np.where(rows, own, whole)[:, None]


def sliding_data(
    block: np.ndarray, spans: list[slice], max_order: int
) -> Iterator[LaggedData]:
    """Yield `lagged_data` for each span, computing overlapping products only once."""
    block = block - block.mean(axis=1, keepdims=True)
    cuts = np.unique([(span.start, span.stop) for span in spans]).tolist()
    first_few = np.tri(max_order + 1, max_order, -1)
    pieces: dict[int, np.ndarray] = {}
    for span in spans:
        pieces = {
            start: pieces[start]
            if start in pieces
            else _products(block, start, stop, max_order)
            for start, stop in pairwise(cuts)
            if span.start <= start < span.stop
        }
        means = block[:, span].mean(axis=1, keepdims=True)
        centred, products = block[:, span] - means, sum(pieces.values(), np.zeros(1))
        # Take out the pairs that reach before the window, and then its means.
        for lag in range(1, max_order + 1):
            first, last = max(span.start, lag), span.start + lag
            products[lag] -= block[:, first:last] @ block[:, first - lag : span.start].T
        heads, tails = (
            first_few @ x[:, :max_order].T for x in (centred, centred[:, ::-1])
        )
        counts = centred.shape[1] - np.arange(max_order + 1)[:, None]
        products += (
            heads[:, :, None] * means.T + means * (tails - counts * means.T)[:, None]
        )
        if np.any(means[:, 0] ** 2 * counts[0] > _MAX_DRIFT**2 * np.diag(products[0])):
            yield lagged_data([centred], max_order)
        else:
            yield _standardized([centred], products)


def _products(x: np.ndarray, start: int, stop: int, max_order: int) -> np.ndarray:
    """Sum over ``start <= t < stop``, with zeros before the first sample."""
    products = np.zeros((max_order + 1, len(x), len(x)))
    for lag in range(min(max_order + 1, stop)):
        first = max(start, lag)
        np.matmul(x[:, first:stop], x[:, first - lag : stop - lag].T, out=products[lag])
    return products


def _standardized(centred: list[np.ndarray], products: np.ndarray) -> LaggedData:
    scales = np.sqrt(np.diag(products[0]) / sum(x.shape[1] for x in centred))
    for x in centred:
        x *= 1 / scales[:, None]
    return LaggedData(centred, scales, products / np.outer(scales, scales))
