"""From the survivors of a penalty to unbiased, sparse networks."""

from dataclasses import replace

import numpy as np

from .cp import CPProblem, CPState, khatri_rao, update_columns

_MIN_EDGES_FOR_LEVEL = 6
_EXACT_SWEEPS = 3
#: Null edges of PDC, DTF and PLV differ by up to 0.7 of the residual.
_DENSE = 2.0
_CELLS_FOR_NOISE = 50  # for each component; with fewer, the fit takes up the noise


def refit(
    problem: CPProblem,
    quick: CPProblem,
    state: CPState,
    nodes: tuple[np.ndarray, np.ndarray],
    threshold: float,
    max_iter: int,
    tol: float,
) -> CPState:
    """Prune edges at the noise level, and refit the others without penalty.

    ``quick`` is the problem's sketch, and ``nodes`` holds each edge's seed and target.
    The result has unit columns but for the edges, and no floor: its error is that of
    the networks alone.
    """
    if not state.rank:
        state = CPState([np.ones((n, 1)) for n in problem.shape], state.floor)
    residual, state = state.error, _full_strength(problem, state.normalized())
    support = _support(state, residual, nodes, threshold)
    # Only edges that were pruned can tell a floor from a network that spans them all.
    if (support.mean(axis=0) > 0.5).any():
        problem, quick = problem.without_floor(), quick.without_floor()
    state = quick.solve(state, support=support, max_iter=max_iter, tol=tol)
    if quick.data is not problem.data:
        exact = problem.solve(
            state, support=state.factors[0] > 0, max_iter=_EXACT_SWEEPS, tol=tol
        )
        state = replace(exact, converged=state.converged)
    return _full_strength(problem, state.normalized(), state.factors[0] > 0)


def _support(
    state: CPState,
    residual: float,
    nodes: tuple[np.ndarray, np.ndarray],
    threshold: float,
) -> np.ndarray:
    """Prune against the null edges, or against the noise if no edges are null.

    Null edges have a level of their own, which no standard error allows for, but they
    differ by less than the ``residual``. Weak edges that differ by more are real.
    """
    edges, cells = state.factors[0], khatri_rao(state.factors[1:])
    support = np.transpose([prune(s, nodes, threshold) for s in edges.T])
    pruned = [s[~kept] for s, kept in zip(edges.T, support.T, strict=True)]
    spreads = np.array(
        [each.size * each.var() if each.size else 0.0 for each in pruned]
    )
    if spreads.sum() <= _DENSE * residual or len(cells) < _CELLS_FOR_NOISE * state.rank:
        return support
    variances = (
        np.diag(np.linalg.pinv(cells.T @ cells)) * residual / len(cells) / len(edges)
    )
    is_dense = spreads > _DENSE * residual / state.rank / 4
    return np.where(is_dense, edges > threshold * np.sqrt(variances), support)


def prune(
    strengths: np.ndarray, nodes: tuple[np.ndarray, np.ndarray], threshold: float
) -> np.ndarray:
    """Mark the edges of one network that are ``threshold`` times their null level.

    An edge at half the strongest always stays, so that a hub does not become its own
    null level. So do all edges of a diffuse network, which has no null edges to go by.
    """
    strongest, typical = strengths.max(), np.median(strengths)
    if typical > strongest / 4 or typical == 0:
        return strengths > 0
    return strengths >= np.minimum(
        threshold * null_levels(strengths, nodes), strongest / 2
    )


def null_levels(
    strengths: np.ndarray, nodes: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Fit a factor for each seed times one for each target, by median polish.

    That is the form of a regression coefficient's standard error.
    """
    logs = np.log(np.maximum(strengths, np.median(strengths) / 100))
    fitted = np.full(len(logs), np.median(logs))
    for side in nodes * 3:
        fitted += _node_medians(logs - fitted, side)
    return np.exp(fitted)


def _node_medians(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Give each edge the median over its node's edges, or zero if they are few."""
    # Sort by value and then by node. Short integers get NumPy's quick radix sort.
    order = np.argsort(values)
    ordered = values[order[np.argsort(nodes[order].astype(np.uint16), kind="stable")]]
    counts = np.bincount(nodes)
    firsts, counts = (np.cumsum(counts) - counts)[nodes], counts[nodes]
    medians = (ordered[firsts + counts // 2] + ordered[firsts + (counts - 1) // 2]) / 2
    return np.where(counts >= _MIN_EDGES_FOR_LEVEL, medians, 0)


def _full_strength(
    problem: CPProblem, state: CPState, support: np.ndarray | None = None
) -> CPState:
    """Measure edges from zero: noise lifts a null magnitude, but not a strong one."""
    cells = khatri_rao(state.factors[1:])
    cells[problem.missing] = 0
    edges, products, gram = (
        state.factors[0],
        (cells.T @ problem.data.T).T,
        cells.T @ cells,
    )
    for _ in range(100):
        edges, last = update_columns(edges, products, gram, 0.0, support), edges
        if np.abs(edges - last).max() <= 1e-7 * edges.max():
            break
    error = 1 - 2 * np.vdot(edges, products) + np.vdot(edges.T @ edges, gram)
    floor = np.zeros_like(state.floor)
    return CPState([edges, *state.factors[1:]], floor, max(error, 0), state.converged)
