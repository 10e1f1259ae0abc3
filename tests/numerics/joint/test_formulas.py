"""The joint fit's parts against enumeration, SciPy and simulation."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse import csgraph

from mne_tensorconn.numerics.joint.annealing import Population, resample
from mne_tensorconn.numerics.joint.cortex import Cortex, Disks
from mne_tensorconn.numerics.joint.free_form import flip_vertices
from mne_tensorconn.numerics.joint.lattice import make_lattice, nearest_vertices
from mne_tensorconn.numerics.joint.likelihood import DiskFit
from mne_tensorconn.numerics.joint.noise import Fields
from mne_tensorconn.numerics.joint.prior import (
    AREA_SPREAD,
    USUAL_AREA,
    WALL_COST,
    PatchPrior,
)
from tests.helpers import sphere


def random_covariances(rng, *shape):
    factors = 0.1 * rng.standard_normal((*shape, 6, 6))
    return factors @ factors.mT


def random_fields(rng, count):
    values = rng.standard_normal((count, 6))
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    noise, sensors = random_covariances(rng, 2, count)
    cortex, skull = random_covariances(rng, 2)
    return Fields(values, np.ones((count, 3)), noise, sensors, cortex, skull)


def test_flips_sample_the_posterior_found_by_enumeration(rng):
    lengths, triangles = sphere(10)
    lattice, tension = make_lattice(lengths, triangles, np.full(10, 8e-6)), 300.0
    gain = rng.standard_normal((10, 6)) + 1
    target = 0.3 * gain[:3].sum(axis=0) + rng.standard_normal(6)
    expected, total = np.zeros(10), 0.0
    for members in (list(x) for n in range(2, 6) for x in combinations(range(10), n)):
        inside = np.isin(np.arange(11), members)
        if all(
            csgraph.connected_components(lengths[side][:, side])[0] == 1
            for side in (inside[:10], ~inside[:10])
        ):
            field = gain[members].sum(axis=0)
            boundary = lattice.borders[members][~inside[lattice.neighbours[members]]]
            fit = (field @ target) ** 2 / (field @ field) / 2
            weight = np.exp(fit - tension * boundary.sum())
            expected, total = expected + weight * inside[:10], total + weight
    inside, pool, draws = np.arange(11) < 3, np.arange(10, dtype=np.int32), []
    for _ in range(5000):
        luck = rng.integers(10, size=100), rng.exponential(size=100)
        areas = np.array([12e-6, 44e-6])
        flip_vertices(
            lattice, inside, pool, gain[None], target[None], areas, tension, *luck
        )
        draws.append(inside[:10].copy())
    assert_allclose(np.mean(draws, axis=0), expected / total, atol=0.03)


def test_nearest_vertices_go_around_what_is_closed():
    lengths, triangles = sphere(200)
    lattice, is_open = (
        make_lattice(lengths, triangles, np.ones(200)),
        np.arange(200) % 5 > 0,
    )
    kept = sparse.diags_array(is_open * 1.0)
    distances = csgraph.dijkstra(sparse.csr_matrix(kept @ lengths @ kept), indices=7)
    order = nearest_vertices(lattice, 7, 49.5, is_open)
    assert np.array_equal(order, np.argsort(distances)[:50])


def test_disk_likelihood_is_a_gaussian_density(rng):
    fields, levels = random_fields(rng, 2), np.array([[0.3, 1.5, 0.2, 0.1]])
    disks = Disks(rng.standard_normal((1, 2, 6)), *random_covariances(rng, 2, 1, 2))
    fit = DiskFit(fields, disks, levels)
    expected, leads, parts = 0, disks.fields[0], fit.parts[0]
    for r, part in enumerate(parts):
        mean = part @ leads
        covariance = fields.noise[r] + 0.04 * fields.sensors[r] + 0.01 * fields.cortex
        covariance += np.outer(mean @ fields.skull, mean @ fields.skull)
        for k, lead in enumerate(leads):
            covariance += part[k] ** 2 * (
                0.09 * disks.folds[0, k] + 2.25 * disks.shapes[0, k]
            )
            covariance += np.mean(parts[:, k] ** 2) / 4 * np.outer(lead, lead)
        expected += stats.multivariate_normal(mean, covariance).logpdf(fields.values[r])
    assert fit.log_likelihoods()[0] == pytest.approx(expected + 6 * np.log(2 * np.pi))


def test_with_no_likelihood_the_population_keeps_its_prior(rng):
    lengths, triangles = sphere(100)
    # Crowded at one end, so that a jump's odds matter.
    points = 0.03 * rng.random((100, 3)) ** 3
    lattice, wall = (
        make_lattice(lengths, triangles, np.full(100, 1e-4)),
        np.arange(100) < 30,
    )
    cortex = Cortex(
        lattice, points, rng.random((100, 6)), rng.random((100, 3, 6)), wall
    )
    prior, starts = PatchPrior(1e-6, 1.0, None), rng.integers(100, size=(600, 1))
    population = Population(cortex, random_fields(rng, 1), prior, starts, rng)
    population.sharpness = 0
    for _ in range(20):
        population.sweep()
    centres, logs = (
        population.models.centres[:, 0],
        np.log(population.models.areas / USUAL_AREA),
    )
    assert (logs.mean(), logs.std()) == pytest.approx((0, AREA_SPREAD), abs=0.1)
    weights = np.exp(-WALL_COST * wall)
    assert wall[centres].mean() < 0.05
    assert_allclose(
        points[centres].mean(axis=0), np.average(points, 0, weights), atol=0.001
    )


def test_resampling_follows_the_weights(rng):
    assert resample(np.zeros(5), 5, rng).tolist() == [0, 1, 2, 3, 4]
    assert np.bincount(resample(np.log([1, 3, 4]), 16, rng)).tolist() == [2, 6, 8]
