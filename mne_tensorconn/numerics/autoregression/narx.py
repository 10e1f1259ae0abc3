"""Polynomial NARX models of standardised channels, by error reduction ratio (ERR)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .dictionary import Dictionary
from .selection import (
    backward_eliminate,
    discrepancy_lasso,
    forward_select,
    ordered_gains,
)

#: The chance that a target keeps a false linear term, or false product of a degree.
_FALSE_LINEAR, _FALSE_PRODUCT = 0.02, 0.01
#: Forward selection needs only this fraction of a term's cost, because some terms
#: become significant only after others are added.
_LENIENCY = 0.6
_ROUNDING = 1e-12  # of the variance


@dataclass(frozen=True)
class Equation:
    """One target's terms, as rows of the table, with their weights and ERR.

    ``errs`` are in the order of ``terms``. ``shares`` are the ERRs with the target's
    own past taken first.
    """

    terms: np.ndarray
    weights: np.ndarray
    errs: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True, eq=False)
class TermSelector:
    """A table of terms, and how to choose among them."""

    table: np.ndarray
    max_lag: int
    max_terms: int
    threshold: float | None
    robust: bool
    prune: bool

    def fit(self, segments: Sequence[np.ndarray]) -> list[Equation]:
        """Find each channel's equation."""
        dictionary = Dictionary(segments, self.table, self.max_lag)
        costs = term_costs(self.table)
        stops = (
            None
            if self.threshold is not None
            else costs * (_LENIENCY if self.robust else 1)
        )
        if self.robust:  # the constant goes first, which centres the products
            stops = np.zeros(len(costs)) if stops is None else stops
            stops[0] = -30.0 * dictionary.n_samples
        selections = forward_select(
            dictionary,
            self.max_terms + self.robust,
            self.threshold or 0,
            stops,
            self.robust,
        )
        return [
            self._equation(dictionary, costs, target, *each)
            for target, each in enumerate(selections)
        ]

    def _equation(
        self,
        dictionary: Dictionary,
        costs: np.ndarray,
        target: int,
        terms: np.ndarray,
        gram: np.ndarray,
    ) -> Equation:
        products = dictionary.products[target, terms]
        signal = dictionary.targets[target]
        weights = None
        if self.robust and len(terms) > 1:
            kept, weights = _refine(
                gram, products, signal, costs[terms] if self.prune else None
            )
            terms = terms[kept]
            gram = gram[np.ix_(kept, kept)]
            products = products[kept]
        weights = np.linalg.solve(gram, products) if weights is None else weights
        # Edge weights count only what a seed explains beyond the target's own past, so
        # terms of the target alone are orthogonalised first.
        channels = term_channels(self.table[terms], len(dictionary.targets))
        order, gains = ordered_gains(gram, products, _are_own(channels, target))
        shares = gains / (signal @ signal)
        if self.robust:
            return Equation(terms[order], weights[order], shares, shares)
        orthogonal = np.linalg.solve(np.linalg.cholesky(gram), products)
        errs = orthogonal**2 / (signal @ signal)
        return Equation(terms, weights, errs, shares[np.argsort(order)])


def term_costs(table: np.ndarray) -> np.ndarray:
    """Compute each term's cost: the drop in deviance that it needs to be significant.

    It is a chi-squared quantile, Bonferroni-corrected for the terms of the same degree.
    """
    degrees = np.count_nonzero(table, axis=1)
    counts = np.bincount(degrees)
    levels = np.where(np.arange(len(counts)) > 1, _FALSE_PRODUCT, _FALSE_LINEAR)
    return special.chdtri(1, levels / counts)[degrees]


def term_channels(table: np.ndarray, n_channels: int) -> np.ndarray:
    """Find each variable's channel, and -1 for padding."""
    return np.where(table > 0, (table - 1) % n_channels, -1)


def _are_own(channels: np.ndarray, target: int) -> np.ndarray:
    """Tell, from their `term_channels`, the terms that hold no other channel."""
    return ((channels == target) | (channels < 0)).all(axis=1)


def edge_weights(
    equations: Sequence[Equation], table: np.ndarray, of_innovation: bool
) -> np.ndarray:
    """Sum ERR by seed: (2, n_seeds, n_targets), linear terms and then products.

    A product is shared among its channels other than the target. Edges are shares of
    the target's variance, or ``of_innovation``: of what its own past leaves.
    """
    weights = np.zeros((2, len(equations), len(equations)))
    for target, equation in enumerate(equations):
        rows = term_channels(table[equation.terms], len(equations))
        is_own = _are_own(rows, target)
        left = max(1 - equation.shares[is_own].sum(), _ROUNDING) if of_innovation else 1
        shares = equation.shares / np.where(is_own, 1, left)
        for row, share in zip(rows.tolist(), shares, strict=True):
            channels = [channel for channel in row if channel >= 0]
            seeds = list(set(channels) - {target}) or channels[:1]
            weights[int(len(channels) > 1), seeds, target] += share / max(len(seeds), 1)
    return weights


def _refine(
    gram: np.ndarray, products: np.ndarray, signal: np.ndarray, costs: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Prune all terms but the constant: by lasso, then, given costs, by elimination."""
    # Project out the constant and scale to unit norm, so the lasso treats terms alike.
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] - np.outer(means, gram[0, 1:])
    lengths = np.sqrt(np.diag(centred))
    centred /= np.outer(lengths, lengths)
    aligned = (products[1:] - means * products[0]) / lengths
    energy, dof = signal @ signal - products[0] ** 2 / gram[0, 0], len(signal) - 1
    # Discrepancy principle: least squares also fits part of the noise, so the true
    # model's error is higher by about one noise variance per term.
    error = max(energy - aligned @ np.linalg.solve(centred, aligned), 0)
    theta = discrepancy_lasso(
        centred, aligned, error * len(aligned) / (dof - len(aligned))
    )
    kept = np.flatnonzero(theta)
    if costs is None:
        weights = theta / lengths
        return np.append(0, kept + 1), np.append(
            products[0] / gram[0, 0] - means @ weights, weights[kept]
        )
    problem = centred[np.ix_(kept, kept)], aligned[kept], energy
    kept = kept[backward_eliminate(*problem, dof, costs[1:][kept])]
    return np.append(0, kept + 1), None
