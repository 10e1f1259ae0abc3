import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from mne_tensorconn.numerics.tensors import hosmr, reductions


@pytest.mark.parametrize("lambda2", [0, 0.1, 1, 4])
@pytest.mark.parametrize("scale", [1e-3, 1, 100])
def test_projection_matches_a_search_for_its_multiplier(lambda2, scale, rng):
    vector = scale * rng.standard_normal(30)

    def point(mu):
        return (
            np.sign(vector)
            * np.maximum(np.abs(vector) - lambda2 * mu, 0)
            / (1 + 2 * mu)
        )

    def excess(mu):
        return lambda2 * np.abs(point(mu)).sum() + point(mu) @ point(mu) - 1

    expected = vector if excess(0) <= 0 else point(brentq(excess, 0, 1e6, xtol=1e-14))
    assert_allclose(hosmr.project_elastic_net(vector, lambda2), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_objective_is_eq_12_and_never_rises(seed):
    rng = np.random.default_rng(seed)
    tensor = (
        rng.standard_normal((20, 3, 1 + seed % 2, 30))
        + rng.random((20, 1, 1, 1)) * np.arange(30) / 10
    )
    weights = hosmr.first_weights(tensor)
    start = hosmr.ModeState(
        *hosmr.leading_svd(hosmr.common_epoch(tensor, weights), 4), weights
    )
    steps = hosmr.hosmr_steps(
        tensor, np.zeros(tensor.shape[1:], bool), start, None, 1 + seed, 0.5
    )
    state, values, _ = hosmr.run(steps, 15, 0)
    assert np.diff(values).max() <= 1e-9
    model = np.einsum("ek,tk,s,f->esft", state.edges, state.times, *state.weights)
    assert values[-1] == pytest.approx(
        np.sum((tensor - model) ** 2) + (1 + seed) * np.abs(state.edges).sum()
    )
    assert np.all(
        np.sum(0.5 * np.abs(state.times) + state.times**2, axis=0) <= 1 + 1e-9
    )


def test_mhooi_reaches_the_fit_of_hooi(rng):
    tensor = rng.random((25, 4, 1, 40))
    fits = [
        np.sum(method(tensor, 3, 0) ** 2)
        for method in (reductions.mhooi, reductions.hooi)
    ]
    assert fits[0] == pytest.approx(fits[1], rel=1e-5)
