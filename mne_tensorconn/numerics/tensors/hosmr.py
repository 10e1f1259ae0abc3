"""Higher-order sparse mode reduction, and its form without sparsity.

A tensor is (edges, seizures, frequencies, times). The objective is

    ‖X - F Vᵀ ⊗ w ⊗ s‖² + λ₁ ‖F‖₁

with ``λ₂ ‖v‖₁ + ‖v‖² ≤ 1`` for each column of ``V``, and unit weights ``w`` and ``s``.
Equations and algorithms are numbered as in Frusque et al. (2020); this is their Eq. 12
with a frequency mode added. The "common epoch" is the weighted sum over seizures and
frequencies.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from .blocks import row_blocks

_INNER_SWEEPS = 4  # passes over the columns for each update of the weights


@dataclass(frozen=True)
class ModeState:
    """Edge and time factors, (n, rank), and the seizures' and frequencies' weights."""

    edges: np.ndarray
    times: np.ndarray
    weights: tuple[np.ndarray, np.ndarray]
    objective: float = np.inf
    error: float = np.inf


def project_elastic_net(vector: np.ndarray, lambda2: float) -> np.ndarray:
    """Find the nearest point with ``lambda2 ‖v‖₁ + ‖v‖² ≤ 1``, exactly."""
    sizes = np.abs(vector)
    costs = sizes * (sizes + lambda2)
    if costs.sum() <= 1:
        return vector
    # The point is soft(vector, lambda2 μ) / (1 + 2 μ). On the k largest entries, the
    # constraint reads μ (1 + μ) (4 + k lambda2²) = their costs - 1.
    costs.sort()
    costs, square = costs[::-1], lambda2**2
    sums = costs.cumsum()

    def ratio(last: int) -> float:
        return (sums.item(last) - 1) / (4 + (last + 1) * square)

    # An entry stays if it passes lambda2 μ: if its cost passes lambda2² μ (1 + μ).
    count = bisect_left(
        range(len(costs)), True, 1, key=lambda k: costs.item(k) <= square * ratio(k)
    )
    multiplier = ratio(count - 1) / (0.5 + math.sqrt(0.25 + ratio(count - 1)))
    return soft_threshold(vector, lambda2 * multiplier) / (1 + 2 * multiplier)


def soft_threshold(values: np.ndarray, level: float) -> np.ndarray:
    """Shrink towards zero."""
    return values - np.minimum(np.maximum(values, -level), level)


def leading_svd(matrix: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading ``U Λ`` and ``V``, from the smaller Gram matrix."""
    wide = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    subset = (len(wide) - rank, len(wide) - 1)
    vectors = linalg.eigh(wide @ wide.T, subset_by_index=subset)[1][:, ::-1]
    right = np.linalg.qr(matrix.T @ vectors)[0] if wide is matrix else vectors
    return matrix @ right, right


def common_epoch(
    tensor: np.ndarray,
    weights: tuple[np.ndarray, np.ndarray],
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Contract the seizures and the frequencies: (edges, times)."""
    flat = tensor.reshape(len(tensor), -1, tensor.shape[-1])
    return np.matmul(np.outer(*weights).ravel(), flat, out=out)


def first_weights(tensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the leading singular vectors of the seizure and frequency modes."""
    flat = tensor.reshape(len(tensor), -1, tensor.shape[-1])
    grams = (
        np.tensordot(flat[rows], flat[rows], ((0, 2), (0, 2)))
        for rows in row_blocks(flat)
    )
    gram = np.reshape(sum(grams), tensor.shape[1:3] * 2)
    seizures, freqs = (
        np.linalg.eigh(np.einsum(p, gram))[1][:, -1] for p in ("afbf", "sasb")
    )
    return seizures * _sign(seizures), freqs * _sign(freqs)


def hosmr_steps(
    tensor: np.ndarray,
    unknown: np.ndarray,
    start: ModeState,
    scratch: np.ndarray | None,
    lambda1: float,
    lambda2: float,
) -> Iterator[ModeState]:
    """Alternate between the sparse factors and the weights (Algorithm 3), endlessly.

    ``unknown`` marks the cells (seizures, frequencies, times) to impute from the model,
    in ``tensor`` itself. ``scratch`` is working space for the common epoch.
    """
    times = np.transpose([project_elastic_net(v, lambda2) for v in start.times.T])
    state = replace(start, edges=np.zeros(start.edges.shape), times=times)
    energies = np.einsum("esft,esft->sft", tensor, tensor)
    energy, filled = (np.sum(energies, where=cells) for cells in (~unknown, unknown))
    while True:
        epoch = common_epoch(tensor, state.weights, scratch)
        edges, times = _sparse_factors(
            epoch, state.edges, state.times, lambda1, lambda2
        )
        products = _model_products(tensor, edges, times)
        weights = _best_weights(products, state.weights)
        # Expand ‖X - model‖², so that the model tensor is never formed.
        fitted = np.vdot(edges.T @ edges, times.T @ times)
        error = max(
            energy + filled - 2 * weights[0] @ products @ weights[1] + fitted, 0
        )
        state = ModeState(
            edges, times, weights, error + lambda1 * np.abs(edges).sum(), error
        )
        filled = _fill(tensor, unknown, state) if unknown.any() else 0
        yield state


def _fill(tensor: np.ndarray, unknown: np.ndarray, state: ModeState) -> float:
    """Write the model into the unknown cells, and return their energy."""
    cells = np.nonzero(unknown)
    guess = state.times[cells[2]].T * np.outer(*state.weights)[cells[:2]]
    for rows in row_blocks(tensor):
        tensor[rows][:, unknown] = state.edges[rows] @ guess
    return float(np.vdot(state.edges.T @ state.edges, guess @ guess.T))


def mhooi_steps(tensor: np.ndarray, rank: int) -> Iterator[ModeState]:
    """Alternate between an SVD of the common epoch and the weights (Algorithm 2)."""
    weights, energy = first_weights(tensor), np.vdot(tensor, tensor)
    while True:
        edges, times = leading_svd(common_epoch(tensor, weights), rank)
        error = max(energy - np.vdot(edges, edges), 0)
        yield ModeState(edges, times, weights, error, error)
        weights = _best_weights(_model_products(tensor, edges, times), weights)


def run(
    steps: Iterator[ModeState], max_iter: int, tol: float
) -> tuple[ModeState, list[float], bool]:
    """Take steps until the objective falls by under ``tol`` of itself."""
    objectives = [np.inf]
    for _, state in zip(range(max_iter), steps, strict=False):
        objectives.append(state.objective)
        if converged := objectives[-2] - objectives[-1] <= tol * objectives[-1]:
            break
    return state, objectives[1:], bool(converged)


def _sparse_factors(
    epoch: np.ndarray,
    edges: np.ndarray,
    times: np.ndarray,
    lambda1: float,
    lambda2: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise exactly over each column in turn (Eq. 20)."""
    edges, times = edges.T.copy(), times.T.copy()
    for _ in range(_INNER_SWEEPS):
        products, gram = times @ epoch.T, times @ times.T
        for k in gram.diagonal().nonzero()[0]:
            edges[k] = 0
            edges[k] = (
                soft_threshold(products[k] - gram[k] @ edges, lambda1 / 2) / gram[k, k]
            )
        products, gram = edges @ epoch, edges @ edges.T
        for k in gram.diagonal().nonzero()[0]:
            times[k] = 0
            times[k] = project_elastic_net(
                (products[k] - gram[k] @ times) / gram[k, k], lambda2
            )
    # Restart each zero component on the edge with the largest residual. Its edge
    # weights are zero, so this leaves the objective unchanged.
    if (dead := np.flatnonzero(~edges.any(axis=1))).size:
        left = np.vecdot(epoch, epoch) + np.sum(
            edges * (times @ times.T @ edges - 2 * times @ epoch.T), axis=0
        )
        rows = np.argsort(-left)[: len(dead)]
        for k, row in zip(dead, epoch[rows] - edges.T[rows] @ times, strict=False):
            times[k] = project_elastic_net(row / (np.linalg.norm(row) or 1), lambda2)
    return edges.T, times.T


def _model_products(
    tensor: np.ndarray, edges: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Take the inner product of ``F Vᵀ`` with each seizure's and frequency's slice."""
    projected = np.tensordot(edges.T, tensor, axes=1)
    return np.einsum("ksft,tk->sf", projected, times)


def _best_weights(
    products: np.ndarray, previous: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Solve Eq. 21, which for two weight vectors is a rank-one fit."""
    if not products.any():
        return previous
    left, _, right = np.linalg.svd(products, full_matrices=False)
    return left[:, 0] * _sign(right[0]), right[0] * _sign(right[0])


def _sign(vector: np.ndarray) -> float:
    return -1.0 if vector.sum() < 0 else 1.0
