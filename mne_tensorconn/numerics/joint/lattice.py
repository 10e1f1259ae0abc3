"""The mesh as tables for compiled loops, and the disks on it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..sources.paths import grow_disks, neighbour_tables, pack_rows

#: The side of a regular hexagon is this times the square root of its area.
_HEXAGON = (2 / 27**0.5) ** 0.5


class Lattice(NamedTuple):
    """Each vertex's area and neighbours, and the far sides of its triangles.

    ``lengths`` are the lengths of the edges to the neighbours. ``borders`` are the
    lengths of the boundaries between neighbouring vertices' cells, taken to be
    hexagons. The index ``n_vertices`` stands for the tables' padding, and for vertices
    that the gain lacks.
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
    # List each triangle once per corner, so that every vertex finds its opposite edges.
    corners = np.vstack([np.roll(triangles, k, axis=1) for k in range(3)])
    corners = corners[(corners < n).all(axis=1)].astype(np.int64)
    corners = corners[np.argsort(corners[:, 0], kind="stable")]
    ends = np.minimum(edges.col, n).astype(np.int64)
    padded = np.append(areas, areas.mean())
    borders = _HEXAGON * np.sqrt((padded[edges.row] + padded[ends]) / 2)
    return Lattice(
        padded[:-1],
        *neighbour_tables(lengths, n),
        pack_rows(edges.row, borders, n, 0),
        pack_rows(corners[:, 0], corners[:, 1:], n, n),
    )


def nearest_vertices(
    lattice: Lattice, centre: int, area: float, is_open: np.ndarray
) -> np.ndarray:
    """List allowed vertices by distance along the mesh, until they fill an area."""
    areas, neighbours, lengths, _, _ = lattice
    disk, centres = np.empty((1, len(areas)), np.int32), np.array([centre], np.int64)
    counts = grow_disks(
        neighbours, lengths, areas, is_open, centres, float(area), np.inf, disk
    )
    return disk[0, : counts[0]].copy()
