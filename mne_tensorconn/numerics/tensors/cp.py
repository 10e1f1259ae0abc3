"""Non-negative, sparse CP decomposition above a floor, by column updates.

The first mode holds the edges. For a tensor ``X`` of unit norm the objective is

    ½ ‖X - floor - [[S, T, ...]]‖² + group · Σ ‖column‖₂ + sparsity · ‖S‖₁

over non-negative factors and a non-negative floor that all edges share.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from math import sqrt
from typing import Any

import numpy as np

from .blocks import LowRank, sketch

_SKETCH_MARGIN = 16
#: The first extension of a step, as a fraction of it, and its growth while it succeeds.
_MOMENTUM, _MOMENTUM_GROWTH = 0.5, 1.1


@dataclass(frozen=True)
class CPState:
    """Factors of shape (n, rank), the floor of each cell, and the squared error."""

    factors: list[np.ndarray]
    floor: np.ndarray
    error: float = np.inf
    converged: bool = False

    @property
    def rank(self) -> int:
        """Number of components."""
        return self.factors[0].shape[1]

    @property
    def weights(self) -> np.ndarray:
        """Norm of each component."""
        return np.prod([_norms(f) for f in self.factors], axis=0)

    def select(self, columns: np.ndarray) -> "CPState":
        """Keep some components."""
        return replace(self, factors=[f[:, columns] for f in self.factors])

    def normalized(self) -> "CPState":
        """Move all of the scale to the edges."""
        edges, *others = map(unit_columns, self.factors)
        return replace(self, factors=[edges * self.weights, *others])


def _norms(matrix: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(matrix.T, matrix.T))


def unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Scale columns to unit norm, leaving those that are zero."""
    norms = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(norms > 0, norms, 1)


def khatri_rao(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Form the column-wise Kronecker product, the last factor varying fastest."""
    return reduce(
        lambda a, b: (a[:, None] * b).reshape(len(a) * len(b), a.shape[1]), factors
    )


def contract(
    tensor: np.ndarray, factors: Sequence[np.ndarray], mode: int
) -> np.ndarray:
    """Contract (rank, *shape) with each column of all factors but one: (n, rank)."""
    axes = list(range(1, len(factors) + 1))
    operands: list = [tensor, [0, *axes]]
    for axis, factor in zip(axes, factors, strict=True):
        if axis != mode + 1:
            operands += [factor, [axis, 0]]
    return np.einsum(*operands, [mode + 1, 0])


class CPProblem:
    """A tensor unfolded as (edges, cells). It takes over ``tensor``, and scales it.

    Cells that are NaN are unknown. They are zero in ``data``, and each sweep fills them
    in from the model.
    """

    def __init__(self, tensor: np.ndarray) -> None:
        self.shape, self.has_floor = tensor.shape, True
        matrix = tensor.reshape(len(tensor), -1)
        sums = np.ones(len(matrix)) @ matrix  # unlike sum, this uses all cores
        self.missing = np.flatnonzero(np.isnan(sums))
        matrix[:, self.missing] = 0
        self.scale = float(np.linalg.norm(matrix))
        matrix /= self.scale
        self.cell_means = np.nan_to_num(sums) / (self.scale * len(matrix))
        self.data: Any = matrix

    def sketched(self, rank: int, rng: np.random.Generator) -> "CPProblem":
        """Pose the data's main directions alone, if they are far fewer than all.

        Errors still count the rest, which no model of ``rank`` components would reach.
        """
        problem, size = copy(self), 2 * rank + _SKETCH_MARGIN
        if min(self.data.shape) > 6 * size:
            problem.data = sketch(self.data, size, rng)
        return problem

    def without_floor(self) -> "CPProblem":
        """Pose the same data with the floor held at zero."""
        problem = copy(self)
        problem.has_floor = False
        return problem

    def null_state(self) -> CPState:
        """Fit the floor alone."""
        floor = self.cell_means * self.has_floor
        known = np.delete(floor, self.missing)
        floor[self.missing] = known.mean()
        error = max(1 - self.shape[0] * float(known @ known), 0.0)
        return CPState([np.zeros((n, 0)) for n in self.shape], floor, error, True)

    def solve(
        self,
        state: CPState,
        *,
        group: float = 0.0,
        sparsity: float = 0.0,
        support: np.ndarray | None = None,
        max_iter: int,
        tol: float,
    ) -> CPState:
        """Sweep until the objective falls by under ``tol``; drop dead components.

        Each sweep starts a little further along the last one's step. If that raises the
        objective, the sweep is undone and later steps are extended less.
        """
        previous, start, momentum = np.inf, state, _MOMENTUM
        for _ in range(max_iter):
            swept = self._sweep(start, group, sparsity, support)
            value, alive = objective(swept, group, sparsity), swept.weights > 0
            if value > previous and start is not state:
                start, momentum = state, momentum / 2
                continue
            if not alive.any():
                return self.null_state()
            start = swept
            if not alive.all():
                start = swept = swept.select(alive)
                support = None if support is None else support[:, alive]
            elif previous < np.inf:  # the first step leads from an arbitrary start
                start = _extrapolate(state, swept, momentum)
                momentum = min(_MOMENTUM_GROWTH * momentum, 1)
            state = swept
            if previous - value < tol:
                return replace(state, converged=True)
            previous = value
        return state

    def _sweep(
        self, state: CPState, group: float, sparsity: float, support: np.ndarray | None
    ) -> CPState:
        """Update every column once, in two passes over the tensor."""
        cells = khatri_rao(state.factors[1:])
        # Edges run along the rows of these products, as the updates read them.
        products = cells.T @ self.data.T - (state.floor @ cells + sparsity)[:, None]
        means, filled = self.cell_means.copy(), 0.0
        if len(self.missing):  # expectation-maximisation: the model stands in for them
            guess = LowRank(
                np.column_stack([state.factors[0], np.ones(self.shape[0])]),
                np.vstack([cells[self.missing].T, state.floor[self.missing]]),
            )
            products += cells[self.missing].T @ guess.T
        edges = update_columns(
            state.factors[0], products.T, cells.T @ cells, group, support
        )
        projected = edges.T @ self.data
        sums = edges.sum(axis=0)
        if len(self.missing):
            projected[:, self.missing] = edges.T @ guess
            means[self.missing] = guess.left.mean(axis=0) @ guess.right
            filled = guess.energy
        factors = list(state.factors[1:])
        floor = state.floor
        edge_gram = edges.T @ edges
        # The other modes are small, so repeating them is nearly free.
        for _ in range(2):
            above = (projected - np.outer(sums, floor)).reshape(-1, *self.shape[1:])
            for mode, factor in enumerate(factors):
                grams = [f.T @ f for k, f in enumerate(factors) if k != mode]
                gram = reduce(np.multiply, grams, edge_gram)
                factors[mode] = update_columns(
                    factor, contract(above, factors, mode), gram, group
                )
            cells = khatri_rao(factors)
            excess = means - cells @ sums / len(edges)
            floor = np.maximum(excess, 0) * self.has_floor
        # The squared error, expanded so that the residual is never formed.
        error = (
            1
            + filled
            - 2 * np.vdot(projected.T, cells)
            + np.vdot(edge_gram, cells.T @ cells)
            - len(edges) * floor @ floor
        )
        factors = _balance([edges, *factors], group, sparsity)
        return CPState(factors, floor, max(float(error), 0.0))


def _extrapolate(before: CPState, after: CPState, momentum: float) -> CPState:
    """Extend a step, keeping the factors non-negative."""
    pairs = zip(before.factors, after.factors, strict=True)
    factors = [np.maximum(new + momentum * (new - old), 0) for old, new in pairs]
    return replace(after, factors=factors)


def objective(state: CPState, group: float, sparsity: float) -> float:
    """Evaluate the penalised objective."""
    norms = sum(_norms(f).sum() for f in state.factors)
    return state.error / 2 + group * norms + sparsity * state.factors[0].sum()


def update_columns(
    factor: np.ndarray,
    products: np.ndarray,
    gram: np.ndarray,
    group: float,
    support: np.ndarray | None = None,
) -> np.ndarray:
    """Minimise exactly over each column in turn (HALS, with a group threshold)."""
    rows, gram = np.array(factor.T, order="C"), gram.copy()
    curvatures = gram.diagonal().tolist()
    np.fill_diagonal(gram, 0)
    for r, (row, curvature) in enumerate(zip(rows, curvatures, strict=True)):
        np.maximum(products[:, r] - gram[r] @ rows, 0, out=row)
        if support is not None:
            row *= support[:, r]
        norm = sqrt(row @ row)
        # The proximal step of the group penalty: shrink the column, or set it to zero.
        row *= (1 - group / norm) / curvature if norm > group and curvature > 0 else 0.0
    return rows.T


def _balance(
    factors: list[np.ndarray], group: float, sparsity: float
) -> list[np.ndarray]:
    """Share each component's scale among the modes so that its penalty is least."""
    if not group:
        return factors
    costs = group * np.array([_norms(f) for f in factors])
    costs[0] += sparsity * factors[0].sum(axis=0)
    # A sum of terms with a fixed product is least when they are equal.
    shared = np.prod(costs, axis=0) ** (1 / len(factors))
    gains = shared / np.where(costs > 0, costs, 1)
    return [f * gain for f, gain in zip(factors, gains, strict=True)]
