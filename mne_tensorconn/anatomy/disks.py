"""Nested disks around every vertex of a mesh."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..support.checks import check_memory
from .mesh import Mesh

_BLOCK = 256
#: How far to search, in radii of a flat disk. Paths along edges zigzag, so they are
#: longer than that; the few disks that the first reach leaves short get the second.
_REACHES = (1.15, 1.4)


def disk_table(mesh: Mesh, max_area: float) -> np.ndarray:
    """List each centre's neighbours by distance along the mesh, up to an area in m².

    Each column of the (n_sizes, n_centres) result starts with its centre, and its first
    ``k`` rows are a disk. Columns are padded with ``mesh.n_sources``.
    """
    max_area = min(max_area, mesh.areas.sum())
    size = int(max_area / mesh.areas[: mesh.n_sources].mean()) + 1
    check_memory(
        (8 * size, mesh.n_sources), "Lower max_area_cm2, or use a coarser source space."
    )
    blocks = list(_disks(mesh, max_area))
    width = max(rows.shape[1] for _, rows in blocks)
    table = np.full((mesh.n_sources, width), mesh.n_sources, dtype=np.int32)
    for centres, rows in blocks:
        table[centres, : rows.shape[1]] = rows
    return np.ascontiguousarray(table.T)


def _disks(mesh: Mesh, max_area: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield blocks of centres, and their disks; a centre may come twice."""
    # The tree's order keeps each block compact, and so its part of the mesh small.
    pending = KDTree(mesh.points[: mesh.n_sources]).indices
    areas = np.append(mesh.areas[: mesh.n_sources], 0)
    for reach in np.multiply(_REACHES, np.sqrt(max_area / np.pi)):
        short = [pending[:0]]
        for first in range(0, len(pending), _BLOCK):
            centres = pending[first : first + _BLOCK]
            rows = _by_distance(mesh, centres, reach)
            beyond = np.cumsum(areas[rows], axis=1) > max_area
            short.append(centres[~beyond[:, -1]])
            rows[:, 1:][beyond[:, 1:]] = mesh.n_sources
            yield centres, rows[:, (rows < mesh.n_sources).any(axis=0)]
        pending = np.concatenate(short)


def _by_distance(mesh: Mesh, centres: np.ndarray, reach: float) -> np.ndarray:
    """List in a padded row the sources within reach of each centre, nearest first."""
    nearest = csgraph.dijkstra(mesh.edges, indices=centres, limit=reach, min_only=True)
    nearby = np.flatnonzero(nearest < np.inf)
    distances = csgraph.dijkstra(
        mesh.edges[nearby][:, nearby],
        indices=np.searchsorted(nearby, centres),
        limit=reach,
    )[:, : np.searchsorted(nearby, mesh.n_sources)]
    reached = distances < np.inf
    counts = reached.sum(axis=1, keepdims=True)
    held = np.arange(counts.max()) < counts
    # A key has the distance in its high bits and the vertex in its low ones: sorting
    # values is several times faster than sorting indices, and it settles ties.
    keys = np.full(held.shape, 2**62 + mesh.n_sources)
    steps = (distances[reached] * (2**36 / reach)).astype(np.int64)
    keys[held] = (
        steps << 25
        | np.broadcast_to(nearby[: reached.shape[1]], reached.shape)[reached]
    )
    keys.sort()
    return keys & (2**25 - 1)
