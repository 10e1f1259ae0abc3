"""The rank of a constrained CP decomposition, from a path of group penalties."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .cp import CPProblem, CPState, unit_columns

#: A network explains at least this share of the energy above the floor...
MIN_GAIN = 0.05
#: ...or this share, if it runs at the same times as another.
MIN_TWIN_GAIN = 0.2
TWIN_COSINE = 0.9
#: A weaker one counts when it explains this many times more than the next.
MIN_GAP = 12.0

_SWEEPS = 30
_PENALTY_STEP = 1.3


@dataclass(frozen=True)
class PathPoint:
    """The refitted survivors of a group penalty."""

    state: CPState
    penalty: float


def _tolerance(problem: CPProblem) -> float:
    return 1e-5 * problem.null_state().error


def overfit(problem: CPProblem, rank: int, rng: np.random.Generator) -> CPState:
    """Fit without penalty from a random start, replacing components that die."""
    state = problem.null_state()
    for _ in range(4):
        count = rank - state.rank
        # Edges start at zero, so the fit does not depend on their order; peaked
        # profiles keep the components from starting alike.
        fresh = [np.zeros((problem.shape[0], count))]
        fresh += [unit_columns(rng.random((n, count)) ** 3) for n in problem.shape[1:]]
        factors = [np.hstack(pair) for pair in zip(state.factors, fresh, strict=True)]
        state = problem.solve(
            CPState(factors, state.floor),
            max_iter=_SWEEPS // 3,
            tol=_tolerance(problem),
        )
        if state.converged and state.rank == rank:
            break
    return state


def penalized_fit(
    problem: CPProblem, state: CPState, penalty: float, max_iter: int = _SWEEPS
) -> CPState:
    """Solve at one group penalty, with a tenth of it on the edges' sum."""
    return problem.solve(
        state,
        group=penalty,
        sparsity=penalty / 10,
        max_iter=max_iter,
        tol=_tolerance(problem),
    )


def _survivors(
    problem: CPProblem, start: CPState, least: int, step: Callable[[], object]
) -> dict[int, PathPoint]:
    """Raise the penalty until ``least`` components are left; keep a fit a rank."""
    # A component of norm w pays about w ** (1 / order), and saves w ** 2.
    penalty = 1e-4 * max(problem.null_state().error, 1e-12) ** (
        1 - 0.5 / len(problem.shape)
    )
    survivors, state = {start.rank: PathPoint(start, 0.0)}, start
    while state.rank > least:
        state = penalized_fit(problem, state, penalty)
        survivors[state.rank] = PathPoint(state, penalty)
        penalty *= _PENALTY_STEP
        step()
    return survivors


def _refitted(problem: CPProblem, point: PathPoint, rank: int) -> PathPoint:
    """Free the strongest components of their penalty; several may die at one step."""
    state = point.state.select(np.argsort(-point.state.weights)[:rank])
    return PathPoint(
        problem.solve(state, max_iter=_SWEEPS, tol=_tolerance(problem)), point.penalty
    )


def fit_at_rank(problem: CPProblem, start: CPState, rank: int) -> PathPoint:
    """Follow the path only as far as one rank."""
    survivors = _survivors(problem, start, rank, lambda: None)
    return _refitted(
        problem,
        survivors[min((k for k in survivors if k >= rank), default=start.rank)],
        rank,
    )


def rank_path(
    problem: CPProblem, start: CPState, step: Callable[[], object]
) -> list[PathPoint]:
    """Follow the path until no component is left; item ``k`` has rank ``k``."""
    survivors, points = _survivors(problem, start, 0, step), [PathPoint(start, 0.0)]
    for rank in range(start.rank, 0, -1):
        points.append(_refitted(problem, survivors.get(rank, points[-1]), rank))
        step()
    return [PathPoint(problem.null_state(), np.nan), *points[:0:-1]]


def choose_rank(path: list[PathPoint], time_modes: Sequence[int]) -> int:
    """Find the highest rank whose last component is a network; it may be zero.

    ``time_modes`` say when a component is active. A network's edges differ in their
    spectra, so a component that mirrors another in time is mostly its correction.
    """
    if path[0].state.error < 1e-12:
        return 0
    errors = np.array([point.state.error for point in path]) / path[0].state.error
    gains = -np.diff(np.minimum.accumulate(errors), append=0)
    # The noise of a single window is a component too.
    n_windows = np.prod([len(path[0].state.factors[mode]) for mode in time_modes])
    least = max(MIN_GAIN, 1 / n_windows if n_windows > 4 else 0)
    for rank in range(len(path) - 1, 0, -1):
        # After the last rank comes the whole residual, which bounds any further gain.
        gain, following = gains[rank - 1], gains[rank:-1].max(initial=0) or gains[-1]
        has_twins = _has_twins(path[rank].state, time_modes)
        if gain >= (max(least, MIN_TWIN_GAIN) if has_twins else least):
            return rank
        if gain >= max(MIN_GAP * following, MIN_GAIN / 20):
            return rank
    return 0


def _has_twins(state: CPState, time_modes: Sequence[int]) -> bool:
    profiles = [unit_columns(state.factors[mode]) for mode in time_modes]
    if not profiles:
        return False
    cosines = np.prod([profile.T @ profile for profile in profiles], axis=0)
    return bool((np.triu(cosines, 1) > TWIN_COSINE).any())
