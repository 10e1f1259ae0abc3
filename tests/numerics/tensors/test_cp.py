import numpy as np
import pytest
import tensorly
from numpy.testing import assert_allclose
from tlviz.model_evaluation import core_consistency as peer_consistency

from mne_tensorconn.numerics.tensors.blocks import sketch
from mne_tensorconn.numerics.tensors.consistency import (
    balanced,
    core_consistency,
    matched_cosines,
)
from mne_tensorconn.numerics.tensors.cp import CPProblem, CPState, khatri_rao, objective
from mne_tensorconn.numerics.tensors.diag import diag_cp, polish


def low_rank(shape, rank, rng, noise=0.0):
    factors = [rng.random((n, rank)) ** 3 for n in shape]
    return tensorly.cp_to_tensor((None, factors)) + noise * rng.random(shape), factors


def admm(tensor, factors, group, sparsity):
    """Solve each mode in turn by plain ADMM, as Chantal et al. (2021) do."""
    factors = [f.copy() for f in factors]
    for mode in list(range(3)) * 150:
        others = khatri_rao(factors[:mode] + factors[mode + 1 :])
        gram, products = others.T @ others, tensorly.unfold(tensor, mode) @ others
        rho, z = np.trace(gram) / len(gram), factors[mode]
        inverse, dual = np.linalg.inv(gram + rho * np.eye(len(gram))), np.zeros_like(z)
        for _ in range(30):
            x = (products + rho * (z - dual)) @ inverse
            z = np.maximum(x + dual - (mode == 0) * sparsity / rho, 0)
            z *= np.maximum(
                1 - group / rho / np.maximum(np.linalg.norm(z, axis=0), 1e-30), 0
            )
            dual += x - z
        factors[mode] = z
    error = np.sum((tensor - tensorly.cp_to_tensor((None, factors))) ** 2)
    return CPState(factors, np.zeros(1), error)


def test_column_updates_reach_the_minimum_of_admm(rng):
    tensor, factors = low_rank((15, 8, 6), 3, rng, 0.02)
    problem = CPProblem(tensor).without_floor()
    start = [f / problem.scale ** (1 / 3) for f in factors]
    ours = problem.solve(
        CPState(start, np.zeros(48)),
        group=0.01,
        sparsity=0.001,
        max_iter=2000,
        tol=1e-13,
    )
    oracle = admm(tensor, start, 0.01, 0.001)
    assert objective(ours, 0.01, 0.001) == pytest.approx(
        objective(oracle, 0.01, 0.001), rel=1e-4
    )
    assert matched_cosines(oracle.factors[0], ours.factors[0]).min() > 0.999


@pytest.mark.parametrize("seed", range(6))
def test_objective_never_rises_and_error_is_true(seed):
    rng = np.random.default_rng(seed)
    tensor = low_rank((12, 3, 5, 7), 2, rng, 0.1)[0]
    tensor[..., 2] = np.nan if seed % 2 else tensor[..., 2]
    problem, values = CPProblem(tensor), []
    state = CPState([rng.random((n, 4)) / 3 for n in tensor.shape], np.zeros(105))
    for _ in range(25):
        state = problem.solve(state, group=0.002, sparsity=2e-4, max_iter=1, tol=0)
        values.append(objective(state, 0.002, 2e-4))
    assert np.diff(values).max() < 1e-12
    model = state.factors[0] @ khatri_rao(state.factors[1:]).T + state.floor
    left = np.delete(problem.data - model, problem.missing, axis=1)
    assert state.error == pytest.approx(np.sum(left**2), rel=1e-3)


def test_sketch_keeps_a_low_rank_matrix_and_any_column_means(rng):
    matrix = rng.random((60, 4)) @ rng.random((4, 90))
    assert_allclose(sketch(matrix, 6, rng) @ np.eye(90), matrix, atol=1e-10)
    matrix = rng.random((60, 90))
    assert_allclose(np.ones(60) @ sketch(matrix, 6, rng), matrix.sum(axis=0))


@pytest.mark.parametrize("shape", [(9, 8, 7), (6, 5, 7, 4)])
def test_core_consistency_matches_tlviz(shape, rng):
    tensor, factors = low_rank(shape, 3, rng, 0.02)
    factors = balanced(factors)
    assert core_consistency(tensor, factors) == pytest.approx(
        peer_consistency((np.ones(3), factors), tensor)
    )


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("shape", "rank"),
    [((8, 12, 5), 1), ((8, 12, 5), 3), ((4, 9, 20), 4), ((9, 7, 3), 5)],
)
def test_diag_is_exact_without_iterating(is_complex, shape, rank, rng):
    factors = [rng.standard_normal((n, rank)) for n in shape]
    for mode in (0, 2) if is_complex else ():
        factors[mode] = factors[mode] + 1j * rng.standard_normal((shape[mode], rank))
    tensor = np.einsum("ir,jr,kr", *factors)
    direct = diag_cp(tensor, rank)
    assert_allclose(np.einsum("ir,jr,kr", *direct), tensor, atol=1e-7)
    polished = polish(tensor + 0.01 * rng.standard_normal(shape), direct, 1, 10)
    assert np.isrealobj(polished[1])
    assert matched_cosines(factors[1], polished[1]).min() > 0.99
