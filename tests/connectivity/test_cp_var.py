import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.helpers import as_epochs, dense
from tests.scoring import edge_f1


@pytest.mark.parametrize("model", [1, 2, "random"])
def test_recovers_the_graph(model):
    scores = []
    for seed in range(5):
        raw, truth = (
            simulation.simulate_random_networks(1, n_samples=1000, rng=seed)
            if model == "random"
            else simulation.simulate_cp_var(model, rng=seed)
        )
        scores.append(edge_f1(dense(mtc.fit_cp_var(raw).connectivity), truth.squeeze()))
    assert np.mean(scores) >= 0.93


@pytest.mark.parametrize("model", [1, 2])
def test_node_1_emits_most(model):
    fit = mtc.fit_cp_var(simulation.simulate_cp_var(model, rng=0)[0], standardize=False)
    assert fit.emission.argmax() == 0
    assert_allclose(fit.indices().T, [fit.emission, fit.reception])
    assert fit.indices(self_loops=False).loc["x1", "reception"] < 0.5 * fit.reception[0]


def test_objective_is_eq_5_and_falls():
    raw = simulation.simulate_cp_var(2, rng=0)[0]
    fit = mtc.fit_cp_var(raw, order=4, standardize=False, penalty=50, alpha=2)
    x, objective = raw.get_data(), fit.details["parameters"]["objective"]
    errors = x[:, 4:] - sum(
        fit.coefficients[k].T @ x[:, 3 - k : -1 - k] for k in range(4)
    )
    expected = errors.var(axis=1).sum() * 996 / 2 + 50 * (
        fit.senders.sum() + 2 * fit.receivers.sum()
    )
    assert objective[-1] == pytest.approx(expected)
    assert np.diff(objective).max() <= 1e-6
    assert min(fit.senders.min(), fit.receivers.min()) >= 0
    assert_allclose(np.linalg.norm(fit.lag_profiles, axis=0), 1)


def test_epochs_and_rank():
    raw, truth = simulation.simulate_cp_var(1, rng=0)
    assert edge_f1(dense(mtc.fit_cp_var(as_epochs(raw, 5)).connectivity), truth) == 1
    assert mtc.fit_cp_var(raw, rank=2).rank <= 2
    assert mtc.fit_cp_var(raw, rank="corcondia").core_consistency >= 90
