"""Nested disks around every vertex of a mesh."""

import numpy as np

from ..numerics.sources.paths import grow_disks, neighbour_tables
from ..support.checks import check_memory
from ..support.workers import map_threads
from .mesh import Mesh

_BLOCK = 1024
#: How far to search, in radii of a flat disk. Paths along edges zigzag.
_REACH = 1.4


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
    n_points, n_sources = len(mesh.points), mesh.n_sources
    areas = np.where(np.arange(n_points) < n_sources, mesh.areas, 0.0)
    graph = *neighbour_tables(mesh.edges, n_points), areas, np.ones(n_points, bool)
    most = int(np.searchsorted(np.cumsum(np.sort(areas[:n_sources])), max_area)) + 1
    limits = float(max_area), _REACH * float(np.sqrt(max_area / np.pi))

    def grow(first: int) -> np.ndarray:
        centres = np.arange(first, min(first + _BLOCK, n_sources), dtype=np.int64)
        disks = np.full((len(centres), most), n_sources, np.int32)
        counts = grow_disks(*graph, centres, *limits, disks)
        disks = disks[:, : counts.max()]
        # The vertex that fills a disk also takes it past the area.
        is_over = np.append(areas[:n_sources], 0)[disks].sum(axis=1) > max_area
        rows = np.flatnonzero(is_over & (counts > 1))
        disks[rows, counts[rows] - 1] = n_sources
        return disks.T[(disks < n_sources).any(axis=0)]

    blocks = map_threads(grow, range(0, n_sources, _BLOCK))
    table = np.full((max(map(len, blocks)), n_sources), n_sources, dtype=np.int32)
    for k, block in enumerate(blocks):
        table[: len(block), k * _BLOCK : (k + 1) * _BLOCK] = block
    return table
