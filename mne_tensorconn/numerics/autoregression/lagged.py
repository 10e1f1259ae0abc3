"""The lagged Gram matrices of standardised segments.

Such a matrix is block Toeplitz except for the first and last samples, so it needs one
product per lag instead of one per pair of lags. Overlapping windows also share those
products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import blas

#: Past this ratio of a window's mean to its spread, shared products lose precision.
_MAX_DRIFT = 30.0


@dataclass(frozen=True)
class LaggedData:
    """Centred segments divided by ``scales``, and each lag's ``Σ x(t) x(t - lag)ᵀ``."""

    segments: list[np.ndarray]
    scales: np.ndarray
    products: np.ndarray

    @property
    def max_order(self) -> int:
        """The longest lag."""
        return len(self.products) - 1

    def n_samples(self, order: int) -> int:
        """Count the samples that have ``order`` samples before them."""
        return sum(x.shape[1] - order for x in self.segments)

    def gram(self, order: int) -> np.ndarray:
        """Form the Gram matrix of lags 0 to ``order``, centred within each segment."""
        n_channels = len(self.scales)
        # Each row of blocks is a slice of the lags from -order to order, side by side.
        lags = np.hstack([*self.products[order:0:-1].mT, *self.products[: order + 1]])
        excess = np.vstack([_excess_rows(x, order) for x in self.segments])
        size = (order + 1) * n_channels
        gram = np.vstack(
            [lags[:, k * n_channels :][:, :size] for k in range(order, -1, -1)]
        )
        # This subtracts excess.T @ excess in place, with no temporary of that size.
        return blas.dgemm(
            -1, excess.T, excess.T, 1, gram.T, trans_b=True, overwrite_c=True
        ).T


def _excess_rows(x: np.ndarray, order: int) -> np.ndarray:
    """List the rows that a Toeplitz Gram matrix counts and least squares does not."""
    n_channels, n_times = x.shape
    # The end, a gap of zeros, then the start: every zero-padded row is a slice of it.
    joined = np.hstack(
        [x[:, n_times - order :], np.zeros((n_channels, order)), x[:, :order]]
    )
    rows = np.array(
        [
            joined[:, t - order : t + 1][:, ::-1].T.ravel()
            for t in range(order, 3 * order)
        ]
    )
    # Segments sum to zero, so the padded rows' sum is minus that of the true ones.
    return np.vstack([rows, rows.sum(axis=0) / np.sqrt(n_times - order)])


def lagged_data(segments: Sequence[np.ndarray], max_order: int) -> LaggedData:
    """Pool segments, each about its own mean."""
    centred = [x - x.mean(axis=1, keepdims=True) for x in segments]
    products = np.sum([_products(x, 0, x.shape[1], max_order) for x in centred], axis=0)
    return _standardized(centred, products)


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
