"""From vertex scores to patches, by the residual of the reconstructed data."""

import heapq
from collections.abc import Sequence

import numpy as np
from scipy import sparse

_MAX_PEAKS = 30
_LEEWAY = 1.0  # standard errors, squared


def best_extents(
    orders: Sequence[np.ndarray], gain: np.ndarray, data: np.ndarray, max_moment: float
) -> list[np.ndarray]:
    """Cut each source's list of vertices where the joint residual is least.

    The residual is that of Becker et al. (2014), Eq. 22. Opposite banks of a sulcus
    cancel, so a patch can grow with almost no change in it. Among the extents whose
    residuals differ by no more than noise, the smallest is therefore taken. Where
    possible, extents that need a moment over ``max_moment`` per vertex are excluded.
    """
    # Column k is the lead field of the patch made of the first k + 1 vertices.
    fields = [np.cumsum(gain[:, order], axis=1) for order in orders]
    left, values, _ = np.linalg.svd(data, full_matrices=False)
    compact, leading = left * values, np.sum(values[: len(orders)] ** 2)
    chosen = [len(order) // 6 for order in orders]
    # Coordinate descent: optimise one source's extent with the others held fixed.
    for _ in range(10):
        previous = list(chosen)
        for source, candidates in enumerate(fields):
            others = [f[:, chosen[k]] for k, f in enumerate(fields) if k != source]
            fits = added_fit(candidates, others, compact) + explained(others, compact)
            moments = _peak_moments(candidates, others, data)
            if (moments <= max_moment).any():
                fits[moments > max_moment] = -np.inf
            # Estimate the noise variance from what the best extent leaves unexplained.
            noise = max(leading - fits.max(), 0) / (len(data) * len(orders))
            chosen[source] = int(np.argmax(fits >= fits.max() - _LEEWAY * noise))
        if chosen == previous:
            break
    return [
        np.sort(order[: last + 1]) for order, last in zip(orders, chosen, strict=True)
    ]


def _peak_moments(
    fields: np.ndarray, others: Sequence[np.ndarray], data: np.ndarray
) -> np.ndarray:
    """Find the largest amplitude that each field would need, beside other fields."""
    fields = _beyond(fields, others)
    return np.abs(data.T @ fields).max(axis=0) / (np.sum(fields**2, axis=0) + 1e-300)


def _beyond(fields: np.ndarray, others: Sequence[np.ndarray]) -> np.ndarray:
    """Project the span of ``others`` out of each column of ``fields``."""
    if not len(others):
        return fields
    basis = np.linalg.qr(np.transpose(others))[0]
    return fields - basis @ (basis.T @ fields)


def unexplained(
    members: Sequence[np.ndarray], gain: np.ndarray, data: np.ndarray
) -> float:
    """Find the patches' residual energy, in excess of that of a PCA of equal rank."""
    leading = np.sum(np.linalg.svd(data, compute_uv=False)[: len(members)] ** 2)
    return leading - explained([gain[:, each].sum(axis=1) for each in members], data)


def explained(fields: Sequence[np.ndarray], data: np.ndarray) -> float:
    """Find the energy of the data in the span of some fields."""
    if not len(fields):
        return 0.0
    return float(np.sum((np.linalg.qr(np.transpose(fields))[0].T @ data) ** 2))


def added_fit(
    fields: np.ndarray, others: Sequence[np.ndarray], data: np.ndarray
) -> np.ndarray:
    """Find the energy of the data that each field explains beyond other fields."""
    whole = np.sum(fields**2, axis=0)
    fields = _beyond(fields, others)
    norms = np.sum(fields**2, axis=0)
    return np.sum((data.T @ fields) ** 2, axis=0) / np.where(
        norms > 1e-12 * whole, norms, np.inf
    )


def growth_orders(
    scores: Sequence[np.ndarray],
    adjacency: sparse.csr_array,
    gain: np.ndarray,
    data: np.ndarray,
    count: int,
    limit: int,
    is_open: np.ndarray,
) -> list[np.ndarray]:
    """List each source's vertices in order of growth from a peak, up to ``limit``.

    With a map for each source, the peak is its highest. With one map for all, each peak
    after the highest is the one whose patch adds most to the fit.
    """
    free = is_open.copy()
    if len(scores) == count:
        return [
            flood(each, adjacency, int(np.argmax(each)), free, limit) for each in scores
        ]
    peaks = _peaks(scores[0], adjacency)
    orders: list[np.ndarray] = []
    fields: list[np.ndarray] = []
    for _ in range(count):
        starts = peaks[free[peaks]][: _MAX_PEAKS if orders else 1].tolist()
        starts = starts or [np.argmax(np.where(free, scores[0], -np.inf))]
        floods = [flood(scores[0], adjacency, start, free, limit) for start in starts]
        fits = [added_fit(np.cumsum(gain[:, f], axis=1), fields, data) for f in floods]
        best = int(np.argmax([fit.max() for fit in fits]))
        members = floods[best][: np.argmax(fits[best]) + 1]
        free[members] = False
        fields.append(gain[:, members].sum(axis=1))
        orders.append(floods[best])
    return orders


def _peaks(scores: np.ndarray, adjacency: sparse.csr_array) -> np.ndarray:
    """List local maxima, highest first, and one for each plateau."""
    rows, columns = adjacency.nonzero()
    peaks = np.flatnonzero(
        np.bincount(rows, scores[columns] > scores[rows], len(scores)) == 0
    )
    return peaks[np.unique(-scores[peaks], return_index=True)[1]]


def flood(
    scores: np.ndarray,
    adjacency: sparse.csr_array,
    start: int,
    free: np.ndarray,
    limit: int,
) -> np.ndarray:
    """Grow a connected patch, always by the best vertex on its border."""
    order: list[int] = []
    border, seen = [(0.0, int(start))], {int(start)}
    while border and len(order) < limit:
        order.append(vertex := heapq.heappop(border)[1])
        edges = slice(adjacency.indptr[vertex], adjacency.indptr[vertex + 1])
        neighbours = adjacency.indices[edges]
        for neighbour in neighbours.tolist():
            if neighbour not in seen and free[neighbour]:
                seen.add(neighbour)
                heapq.heappush(border, (-scores[neighbour], neighbour))
    return np.array(order)
