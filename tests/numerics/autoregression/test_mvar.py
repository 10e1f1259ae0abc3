import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn.numerics.autoregression.checks import (
    is_stable,
    spectral_radius,
    whiteness,
)
from mne_tensorconn.numerics.autoregression.lagged import lagged_data, sliding_data
from mne_tensorconn.numerics.autoregression.mvar import fit_order
from mne_tensorconn.simulation.networks import run_var


def design(x, order):
    rows = np.vstack([x[:, order - lag : x.shape[1] - lag] for lag in range(order + 1)])
    return rows - rows.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("order", [1, 3, 5])
def test_gram_is_that_of_the_design_matrix(order, rng):
    data = lagged_data([rng.standard_normal((3, n)) + 5 for n in (40, 23)], 5)
    rows = np.hstack([design(x, order) for x in data.segments])
    assert_allclose(data.gram(order), rows @ rows.T, atol=1e-10)


@pytest.mark.parametrize("step", [1, 7, 25, 50, 70])
@pytest.mark.parametrize("drift", [0, 0.1, 1e6])
def test_shared_products_equal_each_windows_own(step, drift, rng):
    block = rng.standard_normal((3, 200)) + drift * (np.arange(200) > 120)
    spans = [slice(k, k + 50) for k in range(0, 151, step)]
    for span, shared in zip(spans, sliding_data(block, spans, 4), strict=True):
        assert_allclose(
            shared.gram(4), lagged_data([block[:, span]], 4).gram(4), atol=1e-7
        )


def test_ridge_solves_its_normal_equations(rng):
    data = lagged_data([rng.standard_normal((3, 100))], 2)
    now, past = np.split(design(data.segments[0], 2), [3])
    expected = np.linalg.solve(past @ past.T + 0.5 * 98 * np.eye(6), past @ now.T)
    assert_allclose(np.hstack(list(fit_order(data, 2, 0.5).coefs)), expected.T)


@pytest.mark.parametrize("radius", [0.5, 0.99, 0.9999, 1.0001, 1.02, 30])
def test_stability_agrees_with_the_eigenvalues(radius, rng):
    coefs = rng.standard_normal((4, 50, 50))
    coefs *= (radius / spectral_radius(coefs)) ** np.arange(1, 5)[:, None, None]
    assert is_stable(coefs) == (radius < 1)


@pytest.mark.parametrize("n_channels", [3, 40])
def test_whiteness_holds_its_level_and_has_power(n_channels, rng):
    coefs, p_values = np.array([0.5, -0.4])[:, None, None] * np.eye(n_channels), []
    for _ in range(60):
        data = lagged_data([run_var(coefs, 700, rng)], 5)
        p_values.append([whiteness(data, fit_order(data, k, 0.01)) for k in (1, 2, 5)])
    too_low, *enough = np.mean(np.less(p_values, 0.05), axis=0)
    assert too_low == 1
    assert max(enough) <= 0.12
