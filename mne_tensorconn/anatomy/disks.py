"""Nested disks around every vertex of a mesh."""

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..io.checks import check_memory
from .mesh import Mesh

_BLOCK = 128


def disk_table(mesh: Mesh, max_area: float) -> np.ndarray:
    """List each source's neighbours by distance along the mesh, up to an area in m².

    Column ``v`` of the (n_sizes, n_sources) result starts with ``v``, and its first
    ``k`` rows are a disk. Columns are padded with ``mesh.n_sources``.
    """
    n_sources = mesh.n_sources
    size = int(min(max_area / mesh.areas[:n_sources].mean(), n_sources)) + 1
    check_memory(
        (8 * size, n_sources), "Lower max_area_cm2, or use a coarser source space."
    )
    # Paths along edges zigzag, so they are longer than the radius of a flat disk.
    reach = 1.4 * np.sqrt(max_area / np.pi)
    tree = KDTree(mesh.points)
    columns = {}
    # The tree's order keeps each block compact, and so its part of the mesh small.
    ordered = tree.indices[tree.indices < n_sources]
    for centres in np.array_split(ordered, len(ordered) // _BLOCK + 1):
        nearby = np.flatnonzero(_within(mesh.points, mesh.points[centres], reach))
        distances = csgraph.dijkstra(
            mesh.edges[nearby][:, nearby],
            indices=np.searchsorted(nearby, centres),
            limit=reach,
        )[:, nearby < n_sources]
        for centre, row in zip(centres, distances, strict=True):
            reached = np.flatnonzero(row < np.inf)
            members = nearby[reached[np.argsort(row[reached], kind="stable")]]
            count = np.searchsorted(
                np.cumsum(mesh.areas[members]), max_area, side="right"
            )
            columns[centre] = members[: max(count, 1)]
    table = np.full(
        (max(map(len, columns.values())), n_sources), n_sources, dtype=np.int32
    )
    for centre, members in columns.items():
        table[: len(members), centre] = members
    return table


def _within(points: np.ndarray, centres: np.ndarray, reach: float) -> np.ndarray:
    low, high = centres.min(axis=0) - reach, centres.max(axis=0) + reach
    return ((points >= low) & (points <= high)).all(axis=1)
