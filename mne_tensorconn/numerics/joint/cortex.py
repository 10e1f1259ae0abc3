"""The cortex as the joint fit sees it: disks, their fields, and how those may err.

A disk stands for all patches of its area around its centre. So its rim is soft: a
vertex lies in the patch with a probability that falls with its distance.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from .lattice import Lattice, nearest_vertices

#: A patch lies within this many times its area around the centre.
_REACH = 3.0
#: The probability is ``1 / (1 + (x / half) ** 2.5)``, for a vertex that closes a
#: disk of x times the area. It sums to one, and follows patches that grow at random.
_HALF = 0.82
#: A patch's lobes and bays are the geometric mean of this and its own area, in m².
_GRAIN = 6e-6
#: The distance in metres over which two heads' folds differ alike.
_FOLD_LENGTH = 0.02
#: The shares of a patch's weight at which its folds are probed.
_PROBES = (np.arange(16) + 0.5) / 16
#: The most vertices that enter a covariance.
_MAX_SAMPLED = 200


class Disks(NamedTuple):
    """Disks' mean fields (..., m), and the covariances (..., m, m) of their errors.

    ``folds`` is for normals that err by one radian along each axis, and ``shapes`` for
    a patch that is not round.
    """

    fields: np.ndarray
    folds: np.ndarray
    shapes: np.ndarray


class Cortex:
    """A gain on its lattice, normal (n_vertices, m) and free (n_vertices, 3, m)."""

    def __init__(
        self,
        lattice: Lattice,
        points: np.ndarray,
        normal: np.ndarray,
        free: np.ndarray,
        wall: np.ndarray,
    ) -> None:
        self.lattice, self.points, self.tree = lattice, points, KDTree(points)
        self.normal, self.free, self.wall = normal, free, wall
        self.barred = np.zeros_like(wall)
        self._open = ~wall, np.ones(len(wall), bool)
        self._known: dict[int, tuple[float, np.ndarray, np.ndarray]] = {}

    def leading(self, m: int) -> "Cortex":
        """Keep the first patterns."""
        kept = copy(self)
        kept.normal, kept.free = self.normal[:, :m].copy(), self.free[..., :m].copy()
        return kept

    def without(self, barred: np.ndarray) -> "Cortex":
        """Mark vertices on which no patch is to be centred."""
        kept = copy(self)
        kept.barred = barred
        return kept

    def around(self, centre: int, area: float) -> np.ndarray:
        """List a disk's vertices from its centre. It stays off the wall if that is."""
        known = self._known.get(centre)
        if known is None or known[0] < area:  # chains come back, at other sizes
            is_open = self._open[int(self.wall[centre])]
            order = nearest_vertices(self.lattice, centre, 1.3 * area, is_open)
            totals = np.cumsum(self.lattice.areas[order], dtype=np.float32)
            known = self._known[centre] = 1.3 * area, order, totals
        return known[1][: known[2].searchsorted(area) + 1]

    def forget(self) -> None:
        """Free the disks that were kept."""
        self._known.clear()

    def pool(self, centre: int, area: float) -> np.ndarray:
        """List the vertices that a patch may take, nearest first."""
        return self.around(centre, _REACH * area + 4 * self.lattice.areas[centre])

    def disks(self, centres: np.ndarray, areas: np.ndarray) -> Disks:
        """Describe a disk for each centre and area."""
        described = (
            _soft_disk(self.normal, self.lattice.areas, self.pool(centre, area), area)
            for centre, area in zip(centres.tolist(), areas.tolist(), strict=True)
        )
        fields, shapes, probes = map(np.array, zip(*described, strict=True))
        return Disks(fields, self._folds(probes), shapes)

    def _folds(self, probes: np.ndarray) -> np.ndarray:
        """Tilt the dipoles at each disk's probes, alike if they are near."""
        points, gain = self.points[probes], self.free[probes]
        distances = np.linalg.norm(points[:, None] - points[:, :, None], axis=3)
        kernel = np.exp(-distances / _FOLD_LENGTH) / len(_PROBES) ** 2
        mixed = kernel @ gain.reshape(*probes.shape, -1)
        shape = (len(probes), -1, gain.shape[-1])
        return gain.reshape(shape).mT @ mixed.reshape(shape)


@njit(cache=True, fastmath=True, nogil=True)
def _soft_disk(
    gain: np.ndarray, areas: np.ndarray, pool: np.ndarray, area: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the mean and the covariance of a patch's field, and vertices to probe."""
    m, stride = gain.shape[1], 1 + len(pool) // _MAX_SAMPLED
    field, spread = np.zeros(m), np.zeros((len(pool) // stride + 1, m))
    totals, covered, total = np.empty(len(pool)), 0.0, 0.0
    for k, vertex in enumerate(pool):
        reach = (covered + areas[vertex] / 2) / (_HALF * area)
        # The chance of being in the patch falls smoothly with the area already covered.
        chance = 1 / (1 + reach**2 * np.sqrt(reach))
        covered, total = covered + areas[vertex], total + chance
        totals[k] = total
        for j in range(m):
            field[j] += chance * gain[vertex, j]
        for j in range(m if k % stride == 0 else 0):
            spread[k // stride, j] = np.sqrt(chance * (1 - chance)) * gain[vertex, j]
    # Neighbours join a patch together, so their variances add up coherently.
    clump = max(np.sqrt(_GRAIN * area) * len(pool) / covered, 1.0)
    covariance = np.dot(spread.T, spread)
    covariance *= clump * stride / total**2
    return field / total, covariance, pool[np.searchsorted(totals, _PROBES * total)]
