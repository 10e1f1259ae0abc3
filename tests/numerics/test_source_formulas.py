"""The fast forms against the paper's formulas, evaluated directly on a small mesh."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import ConvexHull

from mne_tensorconn.anatomy.decimation import edge_lengths
from mne_tensorconn.numerics import cumulants, disk_scan, minimum_norm
from mne_tensorconn.numerics.delays import relative_delays
from mne_tensorconn.numerics.patch_likelihood import Conditional
from mne_tensorconn.numerics.patch_moves import Walk
from mne_tensorconn.numerics.patch_prior import PatchPrior, make_lattice


def sphere(count):
    heights, angles = np.linspace(-1, 1, count + 2)[1:-1], 2.39996 * np.arange(count)
    points = 0.01 * np.transpose(
        [
            np.sqrt(1 - heights**2) * np.cos(angles),
            np.sqrt(1 - heights**2) * np.sin(angles),
            heights,
        ]
    )
    triangles = ConvexHull(points).simplices
    return edge_lengths(points, triangles), triangles


@pytest.fixture
def disks(rng, monkeypatch):
    """A scan of disks of unequal length, their table, and their fields in full."""
    monkeypatch.setattr(disk_scan, "_BLOCK", 8)
    table = np.argsort(csgraph.dijkstra(sphere(30)[0]), axis=0)[:6]
    table[np.arange(6)[:, None] >= rng.integers(1, 7, 30)] = 30
    gain, tables = rng.standard_normal((5, 30)), disk_scan.split_table(table)
    scan = disk_scan.DiskScan(gain, tables, disk_scan.disk_norms(gain, tables))
    return scan, table, np.cumsum(np.vstack([gain.T, np.zeros(5)])[table], axis=0)


def assert_metric(scan, metric, expected):
    assert sorted(np.concatenate([table[0] for table in scan.tables])) == [*range(30)]
    for values, table in zip(metric, scan.tables, strict=True):
        assert_allclose(values, expected[: len(table), table[0]], atol=1e-12)


@pytest.mark.parametrize("rank", [1, 3])
def test_disk_scan(disks, rank, rng):
    scan, table, fields = disks
    basis = np.linalg.qr(rng.standard_normal((5, rank)))[0]
    metric = scan.match(3 * basis[:, 0]) if rank == 1 else scan.span_match(basis.T)
    expected = np.sum((fields @ basis) ** 2, axis=2) / np.sum(fields**2, axis=2)
    assert_metric(scan, metric, expected)
    holds = np.cumsum(table[..., None] == np.arange(30), axis=0) > 0
    assert_allclose(
        scan.best_scores(metric), (holds * expected[..., None]).max(axis=(0, 1))
    )
    weights = (1 + 0.02 * expected.max() - expected) ** -2.5 * (table < 30)
    weights /= (np.arange(1, 7)[:, None] + 6 / 25) ** 2
    assert_allclose(
        scan.pooled_scores(metric), np.tensordot(weights, holds) / weights.sum(), 1e-6
    )


def test_cumulant_metric_divides_by_the_norm_in_the_full_space(disks, rng):
    scan, _, fields = disks
    basis = np.linalg.qr(rng.standard_normal((5, 3)))[0]
    reduced = rng.laplace(size=(3, 200))
    x = basis @ (reduced - reduced.mean(axis=1, keepdims=True))
    c = x @ x.T / 200
    full = np.einsum("it,jt,kt,lt->ijkl", x, x, x, x) / 200
    full -= sum(
        np.einsum(f"{pairs}->ijkl", c, c) for pairs in ("ij,kl", "ik,jl", "il,jk")
    )
    values, vectors = np.linalg.eigh(full.reshape(25, 25))
    squares = np.einsum("kvi,kvj->kvij", fields, fields).reshape(6, 30, 25)
    expected = np.sum(
        (squares @ vectors[:, np.argsort(-abs(values))[:3]]) ** 2, axis=2
    ) / np.sum(squares**2, axis=2)
    subspace = cumulants.cumulant_subspace(reduced, 2)
    assert_metric(scan, scan.square_match(basis.T, subspace), expected)


@pytest.mark.parametrize("depth", [-1, 0, 0.5])
def test_cloreta(depth, rng):
    gain = rng.standard_normal((5, 30))
    data = rng.standard_normal((5, 2))
    lengths = sphere(30)[0]
    distances = lengths.toarray()
    weights = (
        (distances > 0)
        / np.where(distances > 0, distances, 1)
        / distances.sum(axis=1, keepdims=True)
    )
    degrees = np.diag(weights.sum(axis=1))
    laplacian = weights - (1 + minimum_norm.LAPLACIAN_SHIFT) * degrees
    rough = laplacian * np.linalg.norm(gain, axis=0) ** depth
    scale = np.trace(gain @ np.linalg.solve(rough.T @ rough, gain.T)) / 5
    expected = np.linalg.solve(
        gain.T @ gain + 0.1 * scale * rough.T @ rough, gain.T @ data
    )
    inverse = minimum_norm.smoothest(gain, lengths, depth)
    assert_allclose(inverse.apply(data, 0.1), expected, rtol=1e-6)


def test_walk_samples_the_posterior_found_by_enumeration(rng):
    (lengths, triangles), n_models = sphere(10), 1500
    lattice = make_lattice(lengths, triangles, np.full(10, 8e-6))
    prior = PatchPrior(lattice, 1.0)
    rows = np.vstack([rng.standard_normal((10, 6)) + 1, np.zeros(6)]).astype(np.float32)
    field = rows[:3].sum(axis=0) + 2 * rng.standard_normal(6)
    field /= np.linalg.norm(field)
    expected, total = np.zeros(10), 0.0
    for members in (
        list(c) for size in range(1, 10) for c in combinations(range(10), size)
    ):
        inside = np.isin(np.arange(11), members)
        if all(
            csgraph.connected_components(lengths[side][:, side])[0] == 1
            for side in (inside[:10], ~inside[:10])
        ):
            lead = rows[members].sum(axis=0)
            outside = ~inside[lattice.neighbours[members]]
            boundary = lattice.borders[members][outside].sum()
            weight = np.exp(
                prior.of_area(8e-6 * len(members)) - prior.tension * boundary
            )
            weight *= (1 - (lead @ field) ** 2 / (lead @ lead)) ** -2.5
            expected, total = expected + weight * inside[:10], total + weight
    start = sparse.csr_array(
        np.tile(np.arange(11) < 3, (n_models, 1)).astype(np.float32)
    )
    walk, fields = Walk(lattice, prior, start, []), (start @ rows)[:, None]
    given = Conditional(field[None], np.zeros((n_models, 1, 0, 6)))
    for _ in range(300):
        walk.round(rows[None], fields, given, 1.0, rng)
    assert_allclose(fields[:, 0], walk.patches @ rows, atol=1e-3)
    assert_allclose(walk.patches.mean(axis=0)[:10], expected / total, atol=0.04)


def test_delays_resolve_fractions_of_a_sample_whatever_the_sign():
    courses = np.exp(
        -(((np.arange(100) - np.array([[50], [46.4], [52]])) / 6) ** 2)
    ) * [[1], [-1], [3]]
    assert_allclose(relative_delays(courses), [3.6, 0, 5.6], atol=0.02)
