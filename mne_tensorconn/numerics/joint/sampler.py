"""The joint fit's three steps: a dipole scan, annealed disks, and free-form patches."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .annealing import Models, Population, resample
from .cortex import Cortex
from .dipoles import DipoleScan
from .free_form import free_patches
from .likelihood import DiskFit
from .noise import Fields
from .prior import PatchPrior

_N_CHAINS, _CHAIN_SIZE, _N_STARTS = 2, 48, 3
_START_SHARPNESS = 0.1
#: Finer patterns than these only inform a patch's outline, and would slow the disk fit.
_DISK_PATTERNS = 40
_N_FREED = 96
#: The fraction of a disk's shape error that remains for a free-form patch.
_SHAPE_LEFT = 0.3
#: Centres within this many metres count as the same location.
PLACE_RADIUS = 0.02


@dataclass(frozen=True)
class Posterior:
    """Disk models, and each patch's probability at each vertex.

    ``places`` (n_patches, 3) is the posterior mode of each patch's location. ``fields``
    (n_patches, m) is its topography there for a unit moment, with the fitted
    orientations. ``agreements`` is the cosine between the two independent chains' maps
    of each patch.
    """

    models: Models
    maps: np.ndarray
    places: np.ndarray
    fields: np.ndarray
    agreements: np.ndarray


def sample_patches(
    cortex: Cortex,
    fields: Fields,
    prior: PatchPrior,
    error: float,
    n_rounds: int,
    rng: np.random.Generator,
) -> Posterior:
    """Sample one patch per topography; ``error`` is the initial forward-model error."""
    coarse = cortex.leading(_DISK_PATTERNS), fields.leading(_DISK_PATTERNS)
    scan = DipoleScan(*coarse, error)
    evidences, chains = zip(
        *(_chain(*coarse, prior, scan, n_rounds, rng) for _ in range(_N_CHAINS)),
        strict=True,
    )
    models = _aligned(cortex, Models.joined(chains))
    parts = np.split(np.arange(len(models.areas)), _N_CHAINS)
    # A marginal likelihood estimated from a few dozen models is noisy. So it is
    # tempered and given a floor: the better chain gets at most 3/4 of the weight.
    chain_weights = special.softmax(np.divide(evidences, 2)) + 1 / _N_CHAINS
    weights = np.repeat(np.log(chain_weights), len(parts[0]))
    kept = models[resample(weights, len(weights), rng)]
    freed = kept[rng.permutation(len(weights))[:_N_FREED]]
    fit = DiskFit(fields, freed.disks(cortex), freed.levels)
    maps = _free_maps(cortex, fit, freed, n_rounds, rng)
    # Compare the chains before weighting, so that their disagreement shows.
    first, second = (_disk_maps(cortex, models[part[::4]]) for part in parts)
    cortex.forget()
    places = np.array([_commonest(cortex.points[each]) for each in kept.centres.T])
    gaps = np.linalg.norm(cortex.points[freed.centres] - places, axis=2)
    unit_fields = _unit_fields(fit, gaps <= np.maximum(gaps.min(axis=0), PLACE_RADIUS))
    return Posterior(kept, maps, places, unit_fields, np.vecdot(first, second))


def _commonest(centres: np.ndarray) -> np.ndarray:
    """Find the location with the most posterior mass, not merely the highest peak."""
    is_near = cdist(centres, centres) < PLACE_RADIUS
    return centres[is_near[np.argmax(is_near.sum(axis=1))]].mean(axis=0)


def _chain(
    cortex: Cortex,
    fields: Fields,
    prior: PatchPrior,
    scan: DipoleScan,
    n_rounds: int,
    rng: np.random.Generator,
) -> tuple[float, Models]:
    """Anneal a population, and keep its models over some further sweeps."""
    count, size = len(fields.values), _CHAIN_SIZE // _N_STARTS
    starts = [
        scan.scatter(scan.search(count, rng), size, _START_SHARPNESS, rng)
        for _ in range(_N_STARTS)
    ]
    population = Population(cortex, fields, prior, np.vstack(starts), rng)
    evidence, kept = population.anneal(max(n_rounds // 10, 12)), []
    for _ in range(max(n_rounds // 24, 4)):
        population.sweep()
        kept.append(population.models.copy())
    return evidence, Models.joined(kept)


def _aligned(cortex: Cortex, models: Models) -> Models:
    """Undo label switching: order the patches by location, alike in all models."""
    places = cortex.points[models.centres]
    # Alternate between matching each model to reference locations and updating those.
    reference = places[0]
    for _ in range(3):
        gaps = np.linalg.norm(reference[:, None] - places[:, None], axis=3)
        orders = np.array([linear_sum_assignment(each)[1] for each in gaps])
        reference = np.median(np.take_along_axis(places, orders[..., None], 1), axis=0)
    disks = models.centres, models.extents, models.areas
    centres, extents, areas = (np.take_along_axis(x, orders, 1) for x in disks)
    return Models(centres, extents, areas, models.levels)


def _disk_maps(cortex: Cortex, models: Models) -> np.ndarray:
    """Count the disks that hold each vertex, as a unit vector for each patch."""
    maps = np.zeros((models.areas.shape[1], len(cortex.points)))
    for (model, k), centre in np.ndenumerate(models.centres):
        maps[k, cortex.around(centre, float(models.areas[model, k]))] += 1
    return maps / np.linalg.norm(maps, axis=1, keepdims=True)


def _unit_fields(fit: DiskFit, counts: np.ndarray) -> np.ndarray:
    """Average each patch's fitted topography over models, scaled to a unit moment.

    ``counts`` (n_models, n_patches) marks the models to average.
    """
    shares = np.mean(fit.shares(), axis=0, where=counts[..., None, None])
    signals = shares.mT @ fit.fields.courses
    moments = np.nanmedian(np.where(counts, fit.moments, np.nan), axis=0)
    fields, sizes, courses = np.linalg.svd(signals, full_matrices=False)
    peaks = sizes[:, 0] * np.abs(courses[:, 0]).max(axis=1)
    return fields[..., 0] * (peaks / moments)[:, None]


def _free_maps(
    cortex: Cortex,
    fit: DiskFit,
    models: Models,
    n_rounds: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Find the fraction of the free-form patches that contain each vertex."""
    errors, values = fit.covariances(_SHAPE_LEFT), fit.fields.values
    draws = [
        draw
        for each in zip(models.centres, models.areas, errors, strict=True)
        for draw in free_patches(
            cortex, *each[:2], values, each[2], 3 * n_rounds // 4, rng
        )
    ]
    counts = [
        np.bincount(np.concatenate(patches), minlength=len(cortex.points))
        for patches in zip(*draws, strict=True)
    ]
    return np.divide(counts, len(draws))
