"""From disks to patches of free shape, by Metropolis flips of their rims' vertices.

A patch keeps about its disk's area, stays connected, has no hole, and pays for the
length of its boundary.
"""

import numpy as np
from numba import njit

from .cortex import Cortex
from .lattice import Lattice

#: The cost of a metre of boundary, in log prior.
_TENSION = 500.0
#: Below this cost an edge, the number of ragged shapes outweighs their cost.
_LEAST_EDGE_COST = 0.74
#: The range of a patch's area, over its disk's. Tension holds it near the lower end.
_AREA_RANGE = np.array([0.95, 1.2])
_FIRST_SHARPNESS = 0.2
_N_SWEEPS, _N_KEPT = 8, 3


def free_patches(
    cortex: Cortex,
    centres: np.ndarray,
    areas: np.ndarray,
    fields: np.ndarray,
    covariances: np.ndarray,
    n_tries: int,
    rng: np.random.Generator,
) -> list[list[np.ndarray]]:
    """Draw the vertices of one model's patches several times, [draw][patch].

    ``fields`` is (n_fields, m), and ``covariances`` are their errors'. In all, each
    vertex is tried ``n_tries`` times.
    """
    lattice = cortex.lattice
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances)).mT.copy()
    tension = max(_TENSION, _LEAST_EDGE_COST / lattice.borders[centres, 0].mean())
    pools = [cortex.pool(*disk) for disk in zip(centres, areas, strict=True)]
    gains = [cortex.normal[pool] @ whiteners for pool in pools]
    targets = fields[:, None] @ whiteners
    insides = np.zeros((len(pools), len(lattice.areas) + 1), bool)
    for inside, centre, area in zip(insides, centres, areas, strict=True):
        inside[cortex.around(centre, area)] = True
    ranges = np.outer(areas, _AREA_RANGE) + np.outer(lattice.areas[centres], (-1, 1))
    draws = []
    # Anneal: the likelihood is tempered at first, so that a patch can leave its disk.
    for sharpness in np.minimum(np.geomspace(_FIRST_SHARPNESS, 2, _N_SWEEPS), 1):
        for k, pool in enumerate(pools):
            sums = [x[p] @ g for x, p, g in zip(insides, pools, gains, strict=True)]
            others = np.delete(sums, k, axis=0).transpose(1, 2, 0)
            steps = len(pool) * max(n_tries // _N_SWEEPS, 1)
            flip_vertices(
                lattice,
                insides[k],
                pool,
                _beyond(gains[k], others),
                np.sqrt(sharpness) * _beyond(targets, others)[:, 0],
                ranges[k],
                tension,
                rng.integers(len(pool), size=steps),
                rng.standard_exponential(steps),
            )
        draws.append([p[x[p]] for x, p in zip(insides, pools, strict=True)])
    return draws[-_N_KEPT:]


def _beyond(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Remove the span of the other patches' fields, (n_fields, m, n_others)."""
    if not others.size:
        return rows
    return rows - rows @ others @ np.linalg.solve(others.mT @ others, others.mT)


@njit(cache=True, nogil=True)
def flip_vertices(
    lattice: Lattice,
    inside: np.ndarray,
    pool: np.ndarray,
    gain: np.ndarray,
    targets: np.ndarray,
    area_range: np.ndarray,
    tension: float,
    picks: np.ndarray,
    allowances: np.ndarray,
) -> None:
    """Try to flip each of the pool's ``picks`` in turn, changing ``inside``.

    ``gain`` is the pool's whitened lead field for each target, (n_fields, n_pool, m).
    ``allowances`` are exponential draws, one for each pick. Accepting a flip that
    lowers the log posterior by less than its draw is the Metropolis acceptance test.
    """
    areas, neighbours, _, borders, sides = lattice
    sums, area = np.zeros(targets.shape), 0.0
    for place in range(len(pool)):
        if inside[pool[place]]:
            _add(sums, gain, place, 1.0)
            area += areas[pool[place]]
    fit = _fit(targets, sums, gain, 0, 0.0)
    for step, place in enumerate(picks):
        vertex = pool[place]
        sign = -1.0 if inside[vertex] else 1.0
        new_area = area + sign * areas[vertex]
        if new_area < area_range[0] if sign < 0 else new_area > area_range[1]:
            continue
        # The patch stays connected, with no hole, if it meets the vertex along one arc.
        arcs, boundary = 0, 0.0
        for k in range(neighbours.shape[1]):
            is_member = inside[neighbours[vertex, k]]
            arcs += is_member
            boundary += sign * borders[vertex, k] * (1 - 2 * is_member)
        for k in range(sides.shape[1] if arcs else 0):
            arcs -= inside[sides[vertex, k, 0]] & inside[sides[vertex, k, 1]]
        if arcs != 1:
            continue
        new_fit = _fit(targets, sums, gain, place, sign)
        if fit - new_fit + tension * boundary < allowances[step]:
            _add(sums, gain, place, sign)
            inside[vertex], area, fit = sign > 0, new_area, new_fit


@njit(cache=True, fastmath=True)
def _fit(
    targets: np.ndarray, sums: np.ndarray, gain: np.ndarray, place: int, sign: float
) -> float:
    """Give the log-likelihood of the summed fields, with one vertex added or taken."""
    total = 0.0
    for field in range(len(targets)):
        product, energy = 0.0, 1e-300
        for k in range(targets.shape[1]):
            value = sums[field, k] + sign * gain[field, place, k]
            product += value * targets[field, k]
            energy += value * value
        total += product * product / energy / 2
    return total


@njit(cache=True, fastmath=True)
def _add(sums: np.ndarray, gain: np.ndarray, place: int, sign: float) -> None:
    for field in range(len(sums)):
        for k in range(sums.shape[1]):
            sums[field, k] += sign * gain[field, place, k]
