"""Metropolis flips of one patch's boundary vertices, in many models at once.

Patches are the rows of a sparse (n_models, n_vertices + 1) matrix. Each stays
connected, has no hole, and does not grow into another. Whether a vertex may flip
depends on its neighbours alone, so all that is geometry is settled for one colour at a
time.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .patch_likelihood import Conditional, Flips
from .patch_prior import Lattice, PatchPrior, pack_rows

_FLIPS_IN_ROUND = 20
_OWN, _FOREIGN = 1, 2


class Walk:
    """One patch of each model, while the others stay put.

    A key is the index of a model and a vertex in the flattened matrix.
    """

    def __init__(
        self,
        lattice: Lattice,
        prior: PatchPrior,
        patches: sparse.csr_array,
        others: Sequence[sparse.csr_array],
    ) -> None:
        self.lattice, self.prior, self.shape = lattice, prior, patches.shape
        self.keys, self.area = _keys(patches), patches @ lattice.areas
        self.owners = np.zeros(self.shape[0] * self.shape[1], np.int8)
        for other in others:
            self.owners[_keys(other)] = _FOREIGN
        self.owners[self.keys] = _OWN

    @property
    def patches(self) -> sparse.csr_array:
        """The patches as they stand."""
        places = np.divmod(self.keys, self.shape[1])
        return sparse.csr_array(
            (np.ones(len(self.keys), np.float32), places), self.shape
        )

    def round(
        self,
        rows: np.ndarray,
        fields: np.ndarray,
        given: Conditional,
        sharpness: float,
        rng: np.random.Generator,
    ) -> None:
        """Try flips of one colour, keeping ``fields`` (n_models, n_fields, m) in step.

        ``rows`` is the gain as each field sees it, (n_fields, n_vertices + 1, m).
        """
        vertices, signs, costs = self._candidates(rng)
        changes = rows.take(vertices, axis=1).swapaxes(0, 1)
        hurdles = costs - rng.exponential(size=costs.shape)
        taken = self._decide(
            Flips(given, fields, changes, signs),
            signs * self.lattice.areas[vertices],
            hurdles,
            sharpness,
        )
        fields += ((taken * signs)[:, None, None] @ changes)[:, :, 0]
        keys = (vertices + self.shape[1] * np.arange(len(vertices))[:, None])[taken]
        self.owners[keys] = added = signs[taken] > 0
        self.keys = np.append(self.keys[self.owners[self.keys] == _OWN], keys[added])

    def _candidates(
        self, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List each model's vertices to try, with their signs and boundary costs."""
        lattice, (n_models, stride) = self.lattice, self.shape
        colour = lattice.colours[rng.integers(stride - 1)]
        members = self.keys % stride
        around = lattice.neighbours.take(members, axis=0)
        keys = np.sort(
            (around + (self.keys - members)[:, None])[
                lattice.colours.take(around) == colour
            ]
        )
        keys = keys[np.diff(keys, prepend=-1) > 0]
        models, vertices = np.divmod(keys, stride)
        offsets = (keys - vertices)[:, None]
        borders = lattice.borders.take(vertices, axis=0)
        inside = (
            self.owners.take(lattice.neighbours.take(vertices, axis=0) + offsets)
            == _OWN
        )
        sides = (
            self.owners.take(lattice.sides.take(vertices, axis=0) + offsets[:, None])
            == _OWN
        )
        # The patch keeps its topology if it meets the vertex along a single arc.
        arcs = _count(inside) - _count(sides[:, 0] & sides[:, 1])
        chosen = np.flatnonzero((arcs == 1) & (self.owners[keys] != _FOREIGN))
        chosen = chosen[np.argsort(models[chosen] + rng.random(len(chosen)))]
        signs = 1 - 2 * self.owners[keys[chosen]].astype(np.float32)
        costs = (
            self.prior.tension
            * signs
            * np.vecdot(borders[chosen], 1.0 - 2.0 * inside[chosen])
        )
        table = pack_rows(models[chosen], np.arange(len(chosen)), n_models, -1)
        table = table[:, :_FLIPS_IN_ROUND]
        return (
            np.append(vertices[chosen], stride - 1)[table],
            np.append(signs, np.float32(0))[table],
            np.append(costs, np.inf)[table],
        )

    def _decide(
        self, flips: Flips, areas: np.ndarray, hurdles: np.ndarray, sharpness: float
    ) -> np.ndarray:
        """Take or leave each flip in turn."""
        taken = np.zeros(hurdles.shape, dtype=bool)
        value = sharpness * flips.likelihood() + self.prior.of_area(self.area)
        for k, (area, hurdle) in enumerate(zip(areas.T, hurdles.T, strict=True)):
            trial = sharpness * flips.trial(k) + self.prior.of_area(self.area + area)
            taken[:, k] = accepted = trial - value > hurdle
            np.copyto(value, trial, where=accepted)
            self.area += area * accepted
            flips.take(k, accepted)
        return taken


def _keys(patches: sparse.csr_array) -> np.ndarray:
    starts = patches.shape[1] * np.arange(patches.shape[0])
    return np.repeat(starts, np.diff(patches.indptr)) + patches.indices


def _count(marks: np.ndarray) -> np.ndarray:
    return marks @ np.ones(marks.shape[1])  # far quicker than a sum over short rows
