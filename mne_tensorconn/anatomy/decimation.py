"""How a source space's vertices stand for the full surface that they were taken from.

A point's owner is the nearest kept vertex along that surface, or negative if none is.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

#: A point this many of the usual cells' radii from any source lies in a hole.
_HOLE = 2.5
_MIN_SOURCES = 100


def edge_lengths(points: np.ndarray, triangles: np.ndarray) -> sparse.csr_array:
    """Tabulate a surface's edges as a symmetric matrix of lengths."""
    ends = (triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())
    graph = sparse.csr_array((np.ones(triangles.size), ends), shape=(len(points),) * 2)
    graph = sparse.coo_array(graph + graph.T)
    lengths = np.sqrt(
        sum((x.take(graph.row) - x.take(graph.col)) ** 2 for x in points.T)
    )
    ends = (graph.row.astype(np.int32), graph.col.astype(np.int32))
    return sparse.csr_array((lengths, ends), shape=graph.shape)


def mesh_triangles(
    points: np.ndarray, full: np.ndarray, coarse: np.ndarray | None, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the triangles between the sources ``used``, and each point's owner.

    MNE has no ``coarse`` triangles for spacing "all", for an integer spacing, or for a
    Forward that was restricted.
    """
    if coarse is not None and np.size(coarse):
        kept = np.flatnonzero(in_mesh(len(points), coarse, used))
        return coarse, _nearest(points, full, kept)[1]
    inner = full[np.isin(full, used).all(axis=1)]
    if len(inner) > len(used):  # a whole surface has two triangles a vertex
        return full, np.arange(len(points))
    return _rebuilt(points, full, used)


def in_mesh(n_points: int, triangles: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Mark the sources, and the dropped vertices that their triangles still need."""
    kept = np.zeros(n_points, dtype=bool)
    kept[triangles] = kept[used] = True
    return kept


def shared_areas(
    points: np.ndarray, triangles: np.ndarray, owners: np.ndarray
) -> np.ndarray:
    """Share the full surface among its owners: a coarse mesh cuts across folds."""
    a, b, c = points.take(triangles.T, axis=0)
    thirds = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 6
    areas = np.bincount(triangles.ravel(), np.repeat(thirds, 3), len(points))
    return np.bincount(owners[owners >= 0], areas[owners >= 0], len(points))


def _nearest(
    points: np.ndarray, triangles: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find each point's distance from its owner, and that."""
    if len(kept) == len(points):
        return np.zeros(len(points)), kept
    distances, _, owners = csgraph.dijkstra(
        edge_lengths(points, triangles),
        indices=kept,
        min_only=True,
        return_predecessors=True,
    )
    return distances, owners


def _rebuilt(
    points: np.ndarray, full: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join every three sources whose cells meet: the Voronoi diagram's dual."""
    distances, owners = _nearest(points, full, used)
    radii = np.zeros(len(points))
    np.maximum.at(radii, owners[owners >= 0], distances[owners >= 0])
    owners[distances > _HOLE * np.median(radii[used])] = -1
    if len(used) < _MIN_SOURCES or np.mean(owners < 0) > 0.5:
        raise ValueError(
            "forward covers too little of a hemisphere to make a surface, as happens "
            "when it is restricted to a label. Pass the whole Forward."
        )
    corners = np.sort(owners[full], axis=1)
    meeting = np.flatnonzero((corners[:, 0] >= 0) & np.diff(corners).all(axis=1))
    once = np.unique(corners[meeting], axis=0, return_index=True)[1]
    return owners[full[meeting[once]]], owners
