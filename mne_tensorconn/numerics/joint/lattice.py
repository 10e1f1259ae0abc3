"""The mesh as tables for compiled loops, and the disks on it."""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

#: The side of a hexagon is the root of its area times this.
_HEXAGON = (2 / 27**0.5) ** 0.5


class Lattice(NamedTuple):
    """Each vertex's area and neighbours, and the far sides of its triangles.

    ``lengths`` are those of the edges to the neighbours, and ``borders`` those of the
    cell walls that the edges cross. The index ``n_vertices`` stands for the tables'
    padding, and for vertices that the gain lacks.
    """

    areas: np.ndarray
    neighbours: np.ndarray
    lengths: np.ndarray
    borders: np.ndarray
    sides: np.ndarray


def make_lattice(
    lengths: sparse.csr_array, triangles: np.ndarray, areas: np.ndarray
) -> Lattice:
    """Tabulate the first ``len(areas)`` vertices of a mesh, given its edges."""
    n = len(areas)
    edges = sparse.coo_array(lengths[:n])
    corners = np.vstack([np.roll(triangles, k, axis=1) for k in range(3)])
    corners = corners[(corners < n).all(axis=1)].astype(np.int64)
    corners = corners[np.argsort(corners[:, 0], kind="stable")]
    ends = np.minimum(edges.col, n).astype(np.int64)
    padded = np.append(areas, areas.mean())
    borders = _HEXAGON * np.sqrt((padded[edges.row] + padded[ends]) / 2)
    return Lattice(
        padded[:-1],
        _pack_rows(edges.row, ends, n, n),
        _pack_rows(edges.row, edges.data, n, 0),
        _pack_rows(edges.row, borders, n, 0),
        _pack_rows(corners[:, 0], corners[:, 1:], n, n),
    )


def _pack_rows(
    rows: np.ndarray, values: np.ndarray, n_rows: int, fill: int
) -> np.ndarray:
    """Gather values into a padded table, by their sorted row numbers."""
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.full(
        (n_rows, places.max(initial=0) + 1, *values.shape[1:]), fill, values.dtype
    )
    table[rows, places] = values
    return table


@njit(cache=True, nogil=True)
def nearest_vertices(
    lattice: Lattice, centre: int, area: float, is_open: np.ndarray
) -> np.ndarray:
    """List open vertices by their distance along the mesh, until they fill an area."""
    areas, neighbours, lengths, _, _ = lattice
    distances, border = np.full(len(areas) + 1, np.inf), [(0.0, centre)]
    order, count = np.empty(len(areas), np.int32), 0
    distances[centre] = distances[-1] = 0
    while border and area > 0:
        distance, vertex = heapq.heappop(border)
        if distance > distances[vertex]:  # it has since been reached by a shorter way
            continue
        order[count], area, count = vertex, area - areas[vertex], count + 1
        for k in range(neighbours.shape[1]):
            other, way = neighbours[vertex, k], distance + lengths[vertex, k]
            if way < distances[other] and is_open[other]:
                distances[other] = way
                heapq.heappush(border, (way, other))
    return order[:count].copy()
