import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn.numerics.autoregression import dictionary as terms
from mne_tensorconn.numerics.autoregression.selection import (
    backward_eliminate,
    discrepancy_lasso,
    forward_select,
)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_large_dictionary_equals_the_one_built_whole(degree, rng, monkeypatch):
    segments, table = [rng.standard_normal((3, 60))], terms.term_table(3, 3, degree, 2)
    assert len(np.unique(np.sort(table), axis=0)) == terms.count_terms(3, 3, degree, 2)
    monkeypatch.setattr(terms, "_WHOLE_SIZE", 0)
    lazy = terms.Dictionary(segments, table, 3)
    whole = lazy.variables[table].prod(axis=1)
    assert_allclose(lazy.gram_rows(np.arange(len(table))), whole @ whole.T, atol=1e-10)
    assert_allclose(lazy.products, lazy.targets @ whole.T)
    assert_allclose(lazy.energies, np.sum(whole**2, axis=1))


def test_forward_selection_is_gram_schmidt(rng):
    table = terms.term_table(3, 2, 2, 2)
    dictionary = terms.Dictionary([rng.standard_normal((3, 80))], table, 2)
    for target, (chosen, _) in zip(
        dictionary.targets, forward_select(dictionary, 6, 0, None, False), strict=True
    ):
        rest = dictionary.variables[table].prod(axis=1)
        for term in chosen:
            assert term == np.argmax(
                (rest @ target) ** 2 / (np.sum(rest**2, axis=1) + 1e-12)
            )
            rest = rest - np.outer(rest @ rest[term], rest[term]) / (
                rest[term] @ rest[term]
            )


@pytest.mark.parametrize("seed", range(5))
def test_lasso_matches_admm_at_the_discrepancy(seed):
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((50, 8)) + rng.standard_normal((50, 1))
    y = columns[:, :3] @ [1, -2, 0.5] + rng.standard_normal(50)
    gram, products = columns.T @ columns, columns.T @ y
    theta = discrepancy_lasso(gram, products, 10.0)
    least = np.linalg.solve(gram, products)
    assert (theta - least) @ gram @ (theta - least) == pytest.approx(10)
    penalty, (z, dual) = np.abs(products - gram @ theta).max(), np.zeros((2, 8))
    for _ in range(500):
        x = np.linalg.solve(gram + 50 * np.eye(8), products + 50 * (z - dual))
        z = np.sign(x + dual) * np.maximum(np.abs(x + dual) - penalty / 50, 0)
        dual += x - z
    assert_allclose(theta, z, atol=1e-6)


def test_elimination_keeps_the_true_groups(rng):
    columns = rng.standard_normal((400, 12))
    y = columns[:, [2, 9]].sum(axis=1) + rng.standard_normal(400)
    kept = backward_eliminate(
        columns.T @ columns, columns.T @ y, y @ y, 400, np.full(6, 15), 2
    )
    assert kept.tolist() == [1, 4]
