"""The fast forms against the formulas of Becker et al. (2014), on a small mesh."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csgraph

from mne_tensorconn.numerics.sources import cumulants, disk_scan, minimum_norm
from mne_tensorconn.numerics.sources.delays import relative_delays
from tests.helpers import sphere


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


def test_delays_resolve_fractions_of_a_sample_whatever_the_sign():
    courses = np.exp(
        -(((np.arange(100) - np.array([[50], [46.4], [52]])) / 6) ** 2)
    ) * [[1], [-1], [3]]
    assert_allclose(relative_delays(courses), [3.6, 0, 5.6], atol=0.02)
