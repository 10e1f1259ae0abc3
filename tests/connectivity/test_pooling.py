"""One model across trials."""

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.api import OLS

import mne_tensorconn as mtc
from tests.helpers import as_epochs, dense
from tests.validation import couplings

GRID = {"pool": True, "window": 0.1, "step": 0.1}
TRUE = [[0, 1, 0], [0, 1, 1], [2, 3, 2], [2, 3, 3]]


def short_epochs(rng, pole=0.0, shape=(137, 4, 18)):
    noise = rng.standard_normal((*shape[:2], shape[2] + 50))
    data = signal.lfilter([1], [1, -pole], noise)[..., 50:]
    return mne.EpochsArray(data, mne.create_info(shape[1], 200, "eeg"))


@pytest.mark.parametrize("pole", [0, 0.5, 0.8])
def test_short_epochs_do_not_bias_the_coefficients(pole, rng):
    model = mtc.fit_mvar(short_epochs(rng, pole), order=2)
    own = np.einsum("kii->ki", model.coefficients).mean(axis=1)
    assert_allclose(own, [pole, 0], atol=0.025)
    assert model.whiteness > 0.01
    assert mtc.fit_mvar(short_epochs(rng, pole)).order == 1


def test_offsets_of_short_epochs_are_not_taken_for_memory(rng):
    epochs = short_epochs(rng)
    data = epochs.get_data()
    data[:, :2] += rng.normal(0, 5, (137, 2, 1))
    shifted = mne.EpochsArray(data.copy(), epochs.info)
    own = np.diag(mtc.fit_mvar(shifted, order=1).coefficients[0])
    assert_allclose(own, [-1 / 18, -1 / 18, 0, 0], atol=0.05)
    assert np.array_equal(shifted.get_data(), data)


def test_the_test_is_that_of_a_regression_with_a_constant_for_each_time(rng):
    epochs = short_epochs(rng, 0.5, (40, 2, 12))
    data = epochs.get_data()
    past = np.hstack([data[..., 2 - k : -k].mT.reshape(-1, 2) for k in (1, 2)])
    design = np.hstack([past, np.tile(np.eye(10), (40, 1))])
    expected = OLS(data[:, 1, 2:].ravel(), design).fit().f_test(np.eye(14)[[0, 2]])
    options = {"window": None, "order": 2, "ridge": 0, "correction": None}
    con = mtc.edge_significance(epochs, pool=True, **options)
    assert dense(con)[0, 1, 0] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("test", ["analytic", "surrogate"])
def test_edges_come_and_go_under_an_evoked_wave(test, rng):
    con = mtc.edge_significance(
        couplings.trials(rng), test=test, n_surrogates=40, **GRID
    )
    assert type(con) is mne_connectivity.TemporalConnectivity
    assert_allclose(con.times, [-0.15, -0.05, 0.05, 0.15])
    assert np.argwhere(dense(con) < 0.03).tolist() == TRUE


@pytest.mark.parametrize("count", [3, 150])
def test_the_level_holds_for_few_epochs_and_many(count, rng):
    size = 1200 // count + 12
    epochs = short_epochs(rng, 0.5, (count, 8, 12 * size))
    options = {"window": size / 200, "step": size / 200, "correction": None}
    p_values = dense(mtc.edge_significance(epochs, pool=True, **options))
    assert 0.025 < np.mean(p_values[~np.eye(8, dtype=bool)] < 0.05) < 0.08


@pytest.mark.parametrize(
    "measure", [mtc.partial_directed_coherence, mtc.directed_transfer_function]
)
def test_the_evoked_mean_has_no_effect(measure, rng, tmp_path):
    epochs = couplings.trials(rng)
    con = measure(epochs, **GRID)
    strengths = dense(con).mean(axis=2) * ~np.eye(5, dtype=bool)[..., None]
    assert np.argwhere(strengths > 0.2).tolist() == TRUE
    other = epochs.copy().subtract_evoked()
    stored = measure(other, out=tmp_path / "a.h5", **GRID)
    assert_allclose(dense(stored), dense(con), atol=1e-8)
    assert dense(mtc.read_result(tmp_path / "a.h5")).shape == (5, 5, 32, 4)
    assert "events" not in mtc.get_details(con)
    assert mtc.constrained_cpd(con, rank=2).epoch_weights is None


def test_defaults_take_trials_that_are_too_short_alone(rng):
    epochs = short_epochs(rng, shape=(137, 10, 18))
    with pytest.raises(ValueError, match="use pool=True"):
        mtc.partial_directed_coherence(epochs)
    con = mtc.partial_directed_coherence(epochs, pool=True)
    assert dense(con)[~np.eye(10, dtype=bool)].max() < 0.1


def test_a_bad_span_costs_its_epoch_alone(rng):
    data = couplings.trials(rng, 60).get_data()
    clean = mne.EpochsArray(data[1:], mne.create_info(5, 200, "eeg"))
    data[0] *= 1e3
    raw = mne.io.RawArray(np.hstack(data), clean.info)
    raw.set_annotations(mne.Annotations(0, 0.4, "BAD_jump"))
    events = mne.make_fixed_length_events(raw, duration=0.4)
    options = {"baseline": None, "reject_by_annotation": False, "preload": True}
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.395, **options)
    first, second = (
        mtc.partial_directed_coherence(x, order=3, **GRID) for x in (epochs, clean)
    )
    assert_allclose(dense(first), dense(second), atol=1e-8)


def test_pooling_needs_epochs(raw):
    with pytest.raises(ValueError, match="needs two or more"):
        mtc.directed_transfer_function(raw, pool=True)
    with pytest.raises(ValueError, match="test='analytic'"):
        mtc.edge_significance(as_epochs(raw, 4), pool=True, test="surrogate")
