"""The mesh as the patch sampler sees it, and the prior over patches on it.

The log prior is ``-tension · boundary`` plus a term in the area alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

#: The cost of a metre of boundary.
TENSION = 500.0
#: The median area in m², and the standard deviation of its logarithm.
USUAL_AREA, AREA_SPREAD = 4e-4, 0.7
#: At this cost an edge, the number of ragged shapes outweighs their cost.
_CRITICAL = 0.67


@dataclass(frozen=True, eq=False)
class Lattice:
    """Each vertex's area, neighbours, borders with them, and its triangles' far sides.

    Neighbours never share a colour. A last row stands for the tables' padding, and for
    vertices that the gain lacks.
    """

    areas: np.ndarray
    neighbours: np.ndarray
    borders: np.ndarray
    sides: np.ndarray
    colours: np.ndarray


class PatchPrior:
    """A log-normal area up to ``max_area``, and shapes that are fairly compact."""

    def __init__(self, lattice: Lattice, max_area: float) -> None:
        border = lattice.borders[lattice.borders > 0].mean()
        self.tension, self.max_area = max(TENSION, 1.1 * _CRITICAL / border), max_area
        # The tension would shrink patches, by less on a fine mesh, which has more
        # shapes. This offsets it; its form was fitted to samples of the prior alone.
        effective = 1.2 * (1 - _CRITICAL / (self.tension * border)) ** (2 / 3)
        self._offset = effective * self.tension * np.sqrt(4 * np.pi)

    def of_area(self, area: np.ndarray) -> np.ndarray:
        """Evaluate the term in the area."""
        log_normal = np.log(area / USUAL_AREA) ** 2 / (2 * AREA_SPREAD**2)
        value = self._offset * np.sqrt(area) - log_normal
        return value - 1e6 * np.maximum(area - self.max_area, 0)


def make_lattice(
    lengths: sparse.csr_array, triangles: np.ndarray, areas: np.ndarray
) -> Lattice:
    """Tabulate the first ``len(areas)`` vertices of a mesh, given its edges."""
    n = len(areas)
    edges = sparse.coo_array(lengths[:n])
    corners = np.vstack([np.roll(triangles, k, axis=1) for k in range(3)])
    corners = corners[(corners < n).all(axis=1)]
    corners = corners[np.argsort(corners[:, 0], kind="stable")]
    ends, padded = np.minimum(edges.col, n), np.append(areas, areas.mean())
    # The side of a hexagon of the two vertices' mean area.
    borders = np.sqrt((padded[edges.row] + padded[ends]) / 27**0.5)
    neighbours = pack_rows(edges.row, ends, n + 1, n)
    return Lattice(
        np.append(areas, 0),
        neighbours,
        pack_rows(edges.row, borders, n + 1, 0),
        pack_rows(corners[:, 0], corners[:, 1:], n + 1, n).swapaxes(1, 2).copy(),
        _colours(neighbours),
    )


def pack_rows(
    rows: np.ndarray, values: np.ndarray, n_rows: int, fill: int
) -> np.ndarray:
    """Gather values into a padded table, by their sorted row numbers."""
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.full(
        (n_rows, places.max(initial=0) + 1, *values.shape[1:]), fill, values.dtype
    )
    table[rows, places] = values
    return table


def _colours(neighbours: np.ndarray) -> np.ndarray:
    colours = [-1] * len(neighbours)
    for vertex, others in enumerate(neighbours[:-1].tolist()):
        taken = {colours[other] for other in others}
        colours[vertex] = next(k for k in range(len(others) + 1) if k not in taken)
    return np.array(colours, np.int8)
