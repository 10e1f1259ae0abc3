"""A polynomial dictionary of lagged channels, which is never built whole when large."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import comb

import numpy as np

#: The most values of a dictionary that is built in full (32 MB), and of cached Gram
#: rows.
_WHOLE_SIZE = 2**22
_CACHE_SIZE = 2**24


def count_terms(n_channels: int, max_lag: int, degree: int, product_lag: int) -> int:
    """Count the constant, the linear terms and the products."""
    products = (comb(n_channels * product_lag + d - 1, d) for d in range(2, degree + 1))
    return 1 + n_channels * max_lag + sum(products)


def term_table(
    n_channels: int, max_lag: int, degree: int, product_lag: int
) -> np.ndarray:
    """List each term's variables, (n_terms, degree); the first term is the constant.

    Variable 0 is a row of ones, and ``1 + (lag - 1) * n_channels + channel`` a channel.
    """
    parts = [np.arange(1 + n_channels * max_lag)[:, None]]
    for d in range(2, degree + 1):
        variables = range(1, 1 + n_channels * product_lag)
        parts.append(np.array(list(combinations_with_replacement(variables, d))))
    return np.vstack(
        [np.pad(part, ((0, 0), (0, degree - part.shape[1]))) for part in parts]
    )


def lagged_variables(segment: np.ndarray, max_lag: int) -> np.ndarray:
    """Stack the variables for the samples from ``max_lag`` on."""
    n_times = segment.shape[1]
    lags = [segment[:, max_lag - lag : n_times - lag] for lag in range(1, max_lag + 1)]
    return np.vstack([np.ones(n_times - max_lag), *lags])


def evaluate(variables: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Compute some terms, (n_terms, n_samples)."""
    terms = variables[table[:, 0]]
    for factors in table.T[1:]:
        terms *= variables[factors]
    return terms


class Dictionary:
    """Terms and targets of pooled segments. All targets share its Gram matrix."""

    def __init__(
        self, segments: Sequence[np.ndarray], table: np.ndarray, max_lag: int
    ) -> None:
        self.table = table
        self.variables = np.hstack([lagged_variables(x, max_lag) for x in segments])
        self.targets = np.hstack([x[:, max_lag:] for x in segments])
        self.n_samples = self.targets.shape[1]
        self._rows: dict[int, np.ndarray] = {}
        self._whole = None
        if len(table) * self.n_samples <= _WHOLE_SIZE:
            self._whole = evaluate(self.variables, table)
            self.energies = np.vecdot(self._whole, self._whole)
        else:
            self._runs = _runs(table)
            self.energies = self._by_runs(
                np.ones((1, self.n_samples)), self.variables**2
            )[0]
        self.products = self._correlate(self.targets)

    def gram_rows(self, terms: np.ndarray) -> np.ndarray:
        """Return the inner products of some terms with all, (len(terms), n_terms)."""
        if len(self._rows) * len(self.table) > _CACHE_SIZE:
            self._rows.clear()
        if new := sorted(set(terms.tolist()) - self._rows.keys()):
            rows = self._correlate(evaluate(self.variables, self.table[new]))
            self._rows.update(zip(new, rows, strict=True))
        return np.array([self._rows[term] for term in terms.tolist()])

    def _correlate(self, signals: np.ndarray) -> np.ndarray:
        if self._whole is None:
            return self._by_runs(signals, self.variables)
        return signals @ self._whole.T

    def _by_runs(self, signals: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Correlate signals with all terms, applying a run's shared factors once."""
        return np.hstack(
            [
                signals * variables[shared].prod(axis=0) @ variables[last].T
                for shared, last in self._runs
            ]
        )


def _runs(table: np.ndarray) -> list[tuple[np.ndarray, slice]]:
    """Split the table into runs of terms that differ only in their last variable."""
    rows = np.arange(len(table))
    last = np.maximum(np.count_nonzero(table, axis=1) - 1, 0)
    shared, finals = table.copy(), table[rows, last]
    shared[rows, last] = 0
    starts = np.flatnonzero(np.diff(shared, axis=0, prepend=-1).any(axis=1))
    stops = np.append(starts[1:], len(table))
    return [
        (shared[a][shared[a] > 0], slice(finals[a], finals[b - 1] + 1))
        for a, b in zip(starts, stops, strict=True)
    ]
