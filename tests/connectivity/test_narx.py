import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.simulation.networks import as_raw
from tests.helpers import dense
from tests.scoring import read_patient
from tests.validation.causality import REFINEMENTS, err_edges, refinement
from tests.validation.tables import draws


def test_terms_read_as_the_true_equation(rng):
    a, b, noise = rng.standard_normal((3, 4000))
    y = 0.8 * np.roll(a, 2) * np.roll(b, 1) + 0.5 * np.roll(b, 1) ** 2 + 0.1 * noise
    raw = as_raw(np.array([a, b, y])).rename_channels({"x1": "AD1", "x2": "ATT1"})
    model = mtc.fit_narx(raw, center=False, scale="variance")
    terms = model.terms.query("target == 'x3' and err > 0.001")
    assert terms["term"].tolist() == ["AD1(t-2)·ATT1(t-1)", "ATT1(t-1)²"]
    assert_allclose(terms["coefficient"], [0.8, 0.5], atol=0.01)
    assert np.nanstd(
        model.predict(raw.copy().reorder_channels(raw.ch_names[::-1]))[2] - y
    ) == pytest.approx(0.1, rel=0.05)
    product, square = terms["err"]
    assert_allclose(
        dense(model.connectivity)[:, 2],
        [product / 2, product / 2 + square, 0],
        atol=0.001,
    )


def test_five_channels():
    assert (
        draws(err_edges, range(8), simulation.simulate_five_channels)["ERR"].mean()
        >= 0.95
    )


def test_squares_and_products_that_pdc_misses():
    scores = draws(err_edges, range(8), simulation.simulate_nonlinear_network).mean()
    assert scores["ERR"] >= 0.95
    assert scores["Significant PDC"] < 0.5


def test_follows_the_reversal():
    con = mtc.error_reduction_ratio(
        simulation.simulate_reversal(rng=0), window=0.75, step=0.05
    )
    first, second = (
        dense(con)[..., np.argmin(abs(np.array(con.times) - t / 256))]
        for t in (200, 600)
    )
    assert min(first[0, 1], second[1, 0]) > 0.2
    assert max(first[1, 0], second[0, 1]) < 0.05


def test_each_refinement_thins_the_terms_and_predicts_better():
    names = ("Classic, stopping at 5% left", "Paper's lasso", "Defaults")
    classic, paper, ours = (refinement(REFINEMENTS[name], 0) for name in names)
    assert (
        classic["Spurious terms"]
        >= paper["Spurious terms"]
        > 10 + ours["Spurious terms"]
    )
    assert ours["Held-out error"] < min(
        classic["Held-out error"], paper["Held-out error"], 1.05
    )


def test_parts_add_up_and_feed_the_decompositions():
    raw, truth = simulation.simulate_nonlinear_network(n_samples=4096, rng=0)
    total, linear, nonlinear = (
        mtc.error_reduction_ratio(raw, part=p) for p in ("total", "linear", "nonlinear")
    )
    assert_allclose(dense(linear) + dense(nonlinear), dense(total))
    assert set(mtc.node_roles(total)["role"][truth.any(axis=0)]) == {"sink"}
    for result in (
        mtc.constrained_cpd(total, rank=1),
        mtc.hosmr(total, rank=1, baseline=None),
    ):
        assert np.array_equal(
            dense(result.networks[0]) > 0.1 * dense(result.networks[0]).max(), truth
        )


def test_64_channels_stay_within_2_gb():
    raw, _ = simulation.simulate_random_networks(
        1, n_channels=64, n_samples=1024, rng=0
    )
    tracemalloc.start()
    try:
        mtc.fit_narx(raw, max_product_lag=4)
        assert tracemalloc.get_traced_memory()[1] < 1.5e9
    finally:
        tracemalloc.stop()
    with pytest.raises(ValueError, match="limit is 200,000. Lower degree=3"):
        mtc.fit_narx(raw, degree=3)


def test_predicts_a_real_seizure(real_data):
    raw = read_patient(14)
    model, new = mtc.fit_narx(raw, tmin=10, tmax=13), raw.copy().crop(13, 14)
    assert (
        np.nanstd(model.predict(new) - new.get_data()) < np.diff(new.get_data()).std()
    )
