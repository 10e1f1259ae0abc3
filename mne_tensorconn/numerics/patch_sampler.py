"""Free-form patches, by annealing a population of models from disks.

A population is a list with a sparse (n_models, n_vertices + 1) matrix for each patch.
Its models are split into chains that never exchange one, so that agreement between
chains means something.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from .disk_fit import DiskFit
from .field_noise import LEVELS, USUAL_LEVEL, Fields
from .patch_likelihood import Conditional, Flips
from .patch_moves import Walk
from .patch_prior import Lattice, PatchPrior

_N_CHAINS, _CHAIN_SIZE = 4, 24
#: The power of the likelihood for disks, which never fit as well as a free form.
_FIRST_SHARPNESS = 0.3
_N_STAGES, _N_KEPT = 24, 8
_STAGES_PER_LEVEL = 6

Population = list[sparse.csr_array]


@dataclass(frozen=True)
class Posterior:
    """Samples, the chain that each came from, and the level of head error."""

    samples: Population
    chains: np.ndarray
    level: float


class PatchSampler:
    """A whitened gain (m, n_vertices) on its lattice, and the disks to start from."""

    def __init__(
        self,
        gain: np.ndarray,
        lattice: Lattice,
        disks: sparse.csr_array,
        max_area: float,
    ) -> None:
        self.lattice, self.disks = lattice, disks
        self.prior = PatchPrior(lattice, max_area)
        self.rows = np.zeros((gain.shape[1] + 1, len(gain)), np.float32)
        self.rows[:-1] = gain.T / np.abs(gain).max()
        self.disk_fields = disks @ self.rows

    def sample(
        self, fields: Fields, n_rounds: int, rng: np.random.Generator
    ) -> Posterior:
        """Draw one patch for each field, with ``n_rounds`` of flips for each."""
        level, n_models = LEVELS[USUAL_LEVEL], _N_CHAINS * _CHAIN_SIZE
        fit = DiskFit(self.disk_fields, *fields.whitened(level))
        chosen = fit.sample(
            len(fields.values), n_models // 2, _FIRST_SHARPNESS, rng
        ).repeat(2, axis=0)
        models, kept = [self.disks[column] for column in chosen.T], []
        schedule = np.geomspace(_FIRST_SHARPNESS, 1.0, _N_STAGES)
        schedule = np.append(schedule, np.full(_N_KEPT + 1, 1.0))
        rounds = max(n_rounds // (_N_STAGES + _N_KEPT), 1)
        for stage, rise in enumerate(np.diff(schedule)):
            if stage % _STAGES_PER_LEVEL == 0 and stage < _N_STAGES:
                if stage:
                    level = fields.likeliest_level(self._fields(models)[::4])
                targets, whiteners = fields.whitened(level)
                seen = self.rows @ whiteners.mT
            likelihood = self._sweep(
                models, targets, seen, schedule[stage], rounds, rng
            )
            survivors = _resample(rise * likelihood.reshape(_N_CHAINS, -1), rng)
            models = [patches[survivors] for patches in models]
            if stage >= _N_STAGES:
                kept.append(list(models))
        samples = [sparse.vstack(patches, "csr") for patches in zip(*kept, strict=True)]
        chains = np.tile(np.arange(n_models) // _CHAIN_SIZE, _N_KEPT)
        return Posterior(_aligned(samples, self._fields(samples)), chains, level)

    def _fields(self, models: Population) -> np.ndarray:
        return np.stack([patches @ self.rows for patches in models], axis=1)

    def _sweep(
        self,
        models: Population,
        targets: np.ndarray,
        seen: np.ndarray,
        sharpness: float,
        n_rounds: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Move each patch in turn, in place; return the models' log-likelihoods."""
        summed = np.array(
            [[patches @ rows for rows in seen] for patches in models]
        ).transpose(2, 1, 0, 3)
        for k, patches in enumerate(models):
            given = Conditional(targets, np.delete(summed, k, axis=2))
            own = summed[:, :, k]
            walk = Walk(self.lattice, self.prior, patches, models[:k] + models[k + 1 :])
            for _ in range(n_rounds):
                walk.round(seen, own, given, sharpness, rng)
            models[k] = walk.patches
        return Flips(given, own, summed[:, :, :0], np.ones((len(own), 0))).likelihood()


def _resample(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose each chain's survivors systematically; equal weights keep them all."""
    n_chains, size = log_weights.shape
    totals = np.cumsum(
        np.exp(log_weights - log_weights.max(axis=1, keepdims=True)),
        axis=1,
        dtype=float,
    )
    marks = (np.arange(size) + rng.random((n_chains, 1))) / size * totals[:, -1:]
    chosen = np.sum(totals[:, None] <= marks[..., None], axis=2)
    return (chosen + size * np.arange(n_chains)[:, None]).ravel()


def _aligned(samples: Population, fields: np.ndarray) -> Population:
    """Order the patches alike in all samples, by their fields."""
    fields = fields / np.linalg.norm(fields, axis=2, keepdims=True)
    reference = fields[0]
    for _ in range(3):
        cosines = np.abs(reference @ fields.mT)
        orders = np.array(
            [linear_sum_assignment(each, maximize=True)[1] for each in cosines]
        )
        ordered = np.take_along_axis(fields, orders[..., None], axis=1)
        reference = np.linalg.svd(ordered.swapaxes(0, 1), full_matrices=False)[2][:, 0]
    stacked, n_samples = sparse.vstack(samples, "csr"), len(fields)
    return [stacked[order * n_samples + np.arange(n_samples)] for order in orders.T]
