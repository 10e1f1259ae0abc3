"""Choosing a regression's terms from Gram matrices: forward, by lasso, and backward.

A small problem is a Gram matrix of terms, their products with the target, and the
target's energy.
"""

from collections.abc import Iterator

import numpy as np

from .dictionary import Dictionary

#: Values of the orthogonalised dictionary that are held for a batch of targets.
_STATE_SIZE = 2**24
_DEPENDENT = 1e-9  # a term with less of its energy left is a mixture of those chosen


def forward_select(
    dictionary: Dictionary,
    max_terms: int,
    floor: float,
    costs: np.ndarray | None,
    prefer_cheap: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each target's terms, in order of error reduction, and their Gram matrix.

    Selection stops when less than ``floor`` of the energy is left, or when no term
    lowers the deviance by its cost. ``prefer_cheap`` also ranks terms net of their
    cost.
    """
    n_targets, n_terms = dictionary.products.shape
    batch = max(_STATE_SIZE // (max_terms * n_terms), 1)
    for first in range(0, n_targets, batch):
        targets = np.arange(first, min(first + batch, n_targets))
        yield from _forward(dictionary, targets, max_terms, floor, costs, prefer_cheap)


def _forward(
    dictionary: Dictionary,
    targets: np.ndarray,
    max_terms: int,
    floor: float,
    costs: np.ndarray | None,
    prefer_cheap: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Run modified Gram-Schmidt on the Gram matrix, for several targets at once.

    This is the orthogonalisation of Greige et al., Eq. 4.
    """
    products = dictionary.products[targets]
    norms = np.tile(dictionary.energies, (len(targets), 1))
    left = np.vecdot(dictionary.targets[targets], dictionary.targets[targets])
    least, active = left * max(floor, 1e-12), np.arange(len(targets))
    loadings = np.empty((len(targets), max_terms, products.shape[1]))
    chosen: list[list[int]] = [[] for _ in targets]
    for step in range(max_terms):
        usable = norms[active] > _DEPENDENT * dictionary.energies
        # Each term's error reduction, (uᵀy)² / ‖u‖², for its orthogonalised part u.
        gains = products[active] ** 2 / np.where(usable, norms[active], np.inf)
        best, worthwhile = _best_terms(
            gains / left[active, None],
            dictionary.n_samples - step - 1,
            costs,
            prefer_cheap,
        )
        going = worthwhile & (left[active] > least[active])
        active, best = active[going], best[going]
        if not active.size:
            break
        for k, term, row in zip(active, best, dictionary.gram_rows(best), strict=True):
            # One Cholesky step: remove the chosen term from the target and all terms.
            length = np.sqrt(norms[k, term])
            weight = products[k, term] / length
            loading = loadings[k, step] = (
                row - loadings[k, :step, term] @ loadings[k, :step]
            ) / length
            products[k] -= weight * loading
            norms[k] -= loading**2
            left[k] = max(left[k] - weight**2, least[k] / 2)
            chosen[k].append(term)
    for terms, rows in zip(chosen, loadings, strict=True):
        factor = rows[: len(terms), terms]
        yield np.array(terms, dtype=int), factor.T @ factor


def _best_terms(
    shares: np.ndarray, dof: int, costs: np.ndarray | None, prefer_cheap: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Pick a term for each target, from the shares of its residual explained."""
    if costs is None:
        return shares.argmax(axis=1), shares.max(axis=1) > 0
    # A term is significant if it leaves less than exp(-cost / dof) of the residual.
    net = (1 - shares) * np.exp(costs / dof)
    best = (
        np.where(shares > 0, net, np.inf).argmin(axis=1)
        if prefer_cheap
        else shares.argmax(axis=1)
    )
    rows = np.arange(len(best))
    return best, (net[rows, best] < 1) & (shares[rows, best] > 0)


def discrepancy_lasso(
    gram: np.ndarray, products: np.ndarray, slack: float
) -> np.ndarray:
    """Minimise ``‖θ‖₁`` with a squared error at most ``slack`` above least squares.

    The lasso path is piecewise linear, and is followed from the least-squares end. This
    replaces the ADMM of Greige et al., Eqs. 10 to 14.
    """
    ordinary = np.linalg.solve(gram, products)
    theta, signs, penalty = ordinary.copy(), np.sign(ordinary), 0.0
    for _ in range(10 * len(theta)):
        if not (active := signs != 0).any():
            break
        slope = np.zeros(len(theta))
        slope[active] = np.linalg.solve(gram[np.ix_(active, active)], signs[active])
        excess = (theta - ordinary) @ gram @ (theta - ordinary)
        # The further increase in the penalty that would use up the slack.
        final = np.sqrt(penalty**2 + max(slack - excess, 0) / (signs @ slope)) - penalty
        # A weight reaches zero, or an idle term's correlation reaches the penalty.
        correlation, drift = products - gram @ theta, gram @ slope
        with np.errstate(divide="ignore", invalid="ignore"):
            events = np.array(
                [
                    theta / slope,
                    (penalty - correlation) / (drift - 1),
                    (penalty + correlation) / (-drift - 1),
                ]
            )
        possible = np.array([active, ~active & (drift > 1), ~active & (drift < -1)])
        events[~(possible & (events > 0))] = np.inf
        kind, term = np.unravel_index(np.argmin(events), events.shape)
        step = float(min(events[kind, term], final))
        theta, penalty = theta - step * slope, penalty + step
        if step == final:
            break
        theta[term], signs[term] = 0, (0, 1, -1)[kind]
    return theta


def backward_eliminate(
    gram: np.ndarray,
    products: np.ndarray,
    energy: float,
    dof: int,
    costs: np.ndarray,
    size: int = 1,
) -> np.ndarray:
    """Drop, weakest first, groups of ``size`` terms with a Wald statistic under cost.

    ``dof`` is the number of samples. The indices of the groups that stay are returned.
    """
    kept, inverse = np.arange(len(costs)), np.linalg.inv(gram)
    while kept.size:
        weights = inverse @ products
        error = max(energy - weights @ products, 1e-12 * energy)
        variance = error / (dof - len(weights))
        blocks = np.einsum(
            "akal->akl", inverse.reshape(len(kept), size, len(kept), size)
        )
        grouped = weights.reshape(-1, size, 1)
        margins = (
            np.sum(grouped * np.linalg.solve(blocks, grouped), axis=(1, 2)) / variance
            - costs[kept]
        )
        if margins[weakest := np.argmin(margins)] >= 0:
            break
        # Drop the group from the inverse by a Schur complement, instead of inverting
        # again.
        stay = np.arange(len(weights)) // size != weakest
        cross = inverse[stay][:, ~stay]
        inverse = inverse[stay][:, stay] - cross @ np.linalg.solve(
            blocks[weakest], cross.T
        )
        kept, products = np.delete(kept, weakest), products[stay]
    return kept


def ordered_gains(
    gram: np.ndarray, products: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Order terms by error reduction, those marked ``first`` ahead, with gains."""
    gram, products = gram.copy(), products.copy()
    waiting, order, gains = np.ones(len(products), dtype=bool), [], []
    while waiting.any():
        pool = np.flatnonzero(waiting & first if (waiting & first).any() else waiting)
        term = pool[np.argmax(products[pool] ** 2 / gram[pool, pool])]
        order.append(term)
        gains.append(products[term] ** 2 / gram[term, term])
        ratios = gram[term] / gram[term, term]
        products -= ratios * products[term]
        gram -= np.outer(ratios, gram[term])
        waiting[term] = False
    return np.array(order, dtype=int), np.array(gains)
