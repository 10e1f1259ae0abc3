"""Shortest paths along a mesh, compiled: the disk around a vertex."""

import numpy as np
from numba import njit
from scipy import sparse


def pack_rows(
    rows: np.ndarray, values: np.ndarray, n_rows: int, fill: float
) -> np.ndarray:
    """Gather values into a padded table, by their sorted row numbers."""
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.full(
        (n_rows, places.max(initial=0) + 1, *values.shape[1:]), fill, values.dtype
    )
    table[rows, places] = values
    return table


def neighbour_tables(
    lengths: sparse.csr_array, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate the first ``n`` vertices' neighbours and edges; ``n`` is any other."""
    edges = sparse.coo_array(lengths[:n])
    ends = np.minimum(edges.col, n).astype(np.int64)
    return pack_rows(edges.row, ends, n, n), pack_rows(edges.row, edges.data, n, 0)


@njit(cache=True, nogil=True)
def grow_disks(
    neighbours: np.ndarray,
    lengths: np.ndarray,
    areas: np.ndarray,
    is_open: np.ndarray,
    centres: np.ndarray,
    area: float,
    reach: float,
    disks: np.ndarray,
) -> np.ndarray:
    """List open vertices by their distance from each centre, until they fill an area.

    The lists go into the rows of ``disks``, and their lengths are returned. Paths go
    through vertices of no area, which are not listed, but no further than ``reach``.
    """
    distances, counts = np.full(len(areas) + 1, reach), np.zeros(len(centres), np.int64)
    distances[-1] = 0
    # A vertex that is reached is nearly always the furthest yet, so a list that is kept
    # in order is quicker than a heap.
    queue, ways = np.empty(neighbours.size + 1, np.int32), np.empty(neighbours.size + 1)
    for row, centre in enumerate(centres):
        queue[0], ways[0], distances[centre] = centre, 0.0, 0.0
        head, tail, left, count = 0, 1, area, 0
        while head < tail and left > 0 and count < disks.shape[1]:
            vertex, distance, head = queue[head], ways[head], head + 1
            if distance > distances[vertex]:  # since reached by a shorter way
                continue
            if areas[vertex] > 0 or vertex == centre:
                disks[row, count], left, count = vertex, left - areas[vertex], count + 1
            for k in range(neighbours.shape[1]):
                other, way = neighbours[vertex, k], distance + lengths[vertex, k]
                if way < distances[other] and is_open[other]:
                    distances[other], place, tail = way, tail, tail + 1
                    while place > head and ways[place - 1] > way:
                        queue[place], ways[place] = queue[place - 1], ways[place - 1]
                        place -= 1
                    queue[place], ways[place] = other, way
        counts[row] = count
        for place in range(tail):
            distances[queue[place]] = reach
    return counts
