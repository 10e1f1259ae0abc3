"""A jackknife test of which channel of each pair leads.

Covariances come from tapered, overlapping segments, as in Welch's method. Whichever
segments are left out, they are then those of a true spectrum, so every model is
stable. The taper also spares smooth signals the bias of plain Yule-Walker equations.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import fft, signal, special

from .pair_granger import best_orders, net_granger

#: A segment is so many times the highest order. Its taper halves the longest lag.
SPANS = 3
_MIN_ORDER, _MAX_ORDER = 3, 64  # between which the highest order tried lies
#: A segment is at most this part of the data, which gives about twice as many.
_PARTS, _MIN_SEGMENTS = 10, 7
_RATE = 4  # times the band's top; a band nearer the Nyquist frequency loses power
_MIN_DECIMATED = 32  # samples of a segment
_MAX_GROUPS = 40  # that are left out in turn; more would add little power
_LONGER = 2  # times the highest order, for the model that checks a direction
_HOPELESS = 0.25  # the p-value from which that check is spared
_LOUDEST = 2.0  # times a channel's median segment, so that no artefact decides
_LOADING = 1e-8  # of the variance, added as white noise so that filtered data solve
_MAX_TRANSFORMED = 2**14  # samples at once, where no group is left out
_TILE = 16  # channels, whose pairs' covariances are held at once


class PairTests(NamedTuple):
    """Each pair's signed statistic, two-sided p-value and order, as [seed, target]."""

    statistics: np.ndarray
    p_values: np.ndarray
    orders: np.ndarray


@dataclass(frozen=True)
class _Segments:
    """Views of the data, (n_channels, length), in groups; and their channels' gains."""

    groups: list[list[tuple[np.ndarray, np.ndarray]]]
    taper: np.ndarray
    n_lags: int

    def covariances(self, rows: slice, columns: slice) -> np.ndarray:
        """Give each group's covariances of some pairs, [lag, 2, 2, pair, group]."""
        lags, (seeds, targets) = np.arange(self.n_lags + 1), _pairs(rows, columns)
        n_fft = fft.next_fast_len(len(self.taper) + self.n_lags, True)
        out = np.empty((len(self.groups), len(lags), 2, 2, len(seeds)))
        for group, own in zip(self.groups, out, strict=True):
            first = self._spectra(group, rows, n_fft)
            second = first if rows == columns else self._spectra(group, columns, n_fft)
            cross = (first @ second.conj().mT)[:, seeds, targets]
            products = fft.irfft(cross, n_fft, axis=0)
            own[:, 0, 1], own[:, 1, 0] = products[: len(lags)], products[-lags]
            for k, spectra, channels in (0, first, seeds), (1, second, targets):
                power = np.vecdot(spectra, spectra).real
                own[:, k, k] = fft.irfft(power, n_fft, axis=0)[: len(lags), channels]
        return np.moveaxis(out, 0, -1)

    def _spectra(
        self, group: list[tuple[np.ndarray, np.ndarray]], rows: slice, n_fft: int
    ) -> np.ndarray:
        """Transform a group's segments, (n_freqs, n_channels, n_segments)."""
        data = np.array([x[rows] * gains[rows] for x, gains in group])
        data -= data.mean(axis=2, keepdims=True)
        return np.ascontiguousarray(fft.rfft(data * self.taper, n_fft).T)


def best_decimation(sizes: Sequence[int], top: float) -> int:
    """Choose a rate for a band that ends at ``top`` cycles per sample.

    At a lower rate the same lags reach further back. Short data keep enough samples.
    """
    length = _fitting(sizes, sum(sizes) // _PARTS)
    return max(min(round(1 / (_RATE * top)), length // _MIN_DECIMATED), 1)


def segment_length(sizes: Sequence[int], order: int | None = None) -> int:
    """Choose the segments' samples, for stretches of some sizes; 0 if they are few."""
    wanted = _fitting(sizes, min(sum(sizes) // _PARTS, SPANS * _MAX_ORDER))
    length = max(wanted, SPANS * max(order or 0, _MIN_ORDER))
    count = sum(len(_starts(size, length)) for size in sizes)
    return length if count >= _MIN_SEGMENTS else 0


def _fitting(sizes: Sequence[int], length: int) -> int:
    """Shorten a segment until the stretches that hold it have half of the samples."""
    ordered = np.sort(sizes)
    half = np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)
    return min(length, int(ordered[half])) if len(sizes) else 0


def _starts(size: int, length: int) -> np.ndarray:
    """Spread segments over a stretch, overlapping by at most about half."""
    count = int(2 * size / length - 0.75) if size >= length else 0
    return np.linspace(0, size - length, count).astype(int)


def pair_tests(
    stretches: Sequence[np.ndarray],
    band: np.ndarray,
    length: int,
    order: int | None = None,
    share: Callable[..., Iterable] = map,
) -> PairTests:
    """Test all pairs of pooled (n_channels, n_times) stretches.

    ``band`` is in cycles per sample, and ``length`` from `segment_length`. With no
    ``order``, AIC chooses each pair's. A p-value is 1 where a longer model reverses the
    statistic. ``share`` maps the work, over threads if it likes.
    """
    sizes, n_channels = [x.shape[1] for x in stretches], len(stretches[0])
    short = _cut(stretches, length, _MAX_GROUPS)
    n_samples = sum(size for size in sizes if size >= length)
    longer = max(_fitting(sizes, _LONGER * length), length)
    long = _cut(stretches, longer, 1 + n_samples // _MAX_TRANSFORMED)
    edges = [slice(k, min(k + _TILE, n_channels)) for k in range(0, n_channels, _TILE)]
    tiles = [x for x in combinations_with_replacement(edges, 2) if len(_pairs(*x)[0])]
    found = PairTests(*np.zeros((3, n_channels, n_channels)))

    def test_tile(tile: tuple[slice, slice]) -> None:
        groups, check = short.covariances(*tile), long.covariances(*tile).sum(axis=-1)
        seeds, targets = np.add(_pairs(*tile), [[tile[0].start], [tile[1].start]])
        for matrix, values in zip(
            found, _test(groups, check, band, order, n_samples), strict=True
        ):
            matrix[seeds, targets] = values

    list(share(test_tile, tiles))
    return PairTests(
        found.statistics - found.statistics.T,
        found.p_values + found.p_values.T + np.eye(n_channels),
        (found.orders + found.orders.T).astype(int),
    )


def _pairs(rows: slice, columns: slice) -> tuple[np.ndarray, ...]:
    """List a tile's pairs above the diagonal, counted from the tile's corner."""
    return np.nonzero(np.r_[rows][:, None] < np.r_[columns])


def _cut(stretches: Sequence[np.ndarray], length: int, n_groups: int) -> _Segments:
    """Cut stretches into segments, and deal neighbours into the same group."""
    views = [
        x[:, k : k + length] for x in stretches for k in _starts(x.shape[1], length)
    ]
    sizes = np.array([x.std(axis=1, keepdims=True) for x in views])
    scales = np.maximum(sizes, _LOUDEST * np.median(sizes, axis=0))
    segments = list(zip(views, 1 / np.where(scales > 0, scales, np.inf), strict=True))
    parts = np.array_split(np.arange(len(views)), min(n_groups, len(views)))
    groups = [segments[part[0] : part[-1] + 1] for part in parts]
    return _Segments(groups, signal.get_window("hann", length + 1)[1:], length // SPANS)


def _test(
    groups: np.ndarray,
    check: np.ndarray,
    band: np.ndarray,
    order: int | None,
    n_samples: int,
) -> PairTests:
    """Test some pairs, from their groups' covariances and those of longer segments."""
    total, n_groups = _loaded(groups.sum(axis=-1)), groups.shape[-1]
    orders = np.full(total.shape[-1], order) if order else best_orders(total, n_samples)
    values = np.empty((len(orders), n_groups + 1))
    for own in np.unique(orders):
        whole = total[: own + 1, ..., orders == own, None]
        rest = whole - groups[: own + 1, :, :, orders == own]
        both = np.concatenate([whole, rest], axis=-1).reshape(own + 1, 2, 2, -1)
        values[orders == own] = net_granger(both, band).reshape(-1, n_groups + 1)
    statistics, errors = values[:, 0], values[:, 1:].std(axis=1) * np.sqrt(n_groups - 1)
    t = np.abs(statistics) / np.where(errors > 0, errors, np.inf)
    p_values = 2 * special.stdtr(n_groups - 1, -t)
    signs = np.sign(statistics) * (p_values < _HOPELESS)
    p_values[_is_reversed(_loaded(check), band, orders, signs)] = 1
    return PairTests(statistics, p_values, orders)


def _loaded(covariances: np.ndarray) -> np.ndarray:
    """Add a trace of white noise in place; a flat channel becomes such noise."""
    for k in range(2):
        variances = covariances[0, k, k]
        variances += np.where(variances > 0, _LOADING * variances, 1)
    return covariances


def _is_reversed(
    covariances: np.ndarray, band: np.ndarray, orders: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Tell where the longest model, or that of a half or a quarter of it, disagrees.

    Lags that fall short of a delay may take one cycle of a rhythm for the next. A pair
    whose sign is 0 is not checked.
    """
    reverses = np.zeros(len(orders), bool)
    for longer in (len(covariances) - 1) // np.array([4, 2, 1]):
        if (asked := (orders < longer) & (signs != 0) & ~reverses).any():
            nets = net_granger(covariances[: longer + 1, ..., asked], band)
            reverses[asked] = nets * signs[asked] <= 0
    return reverses
