import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.helpers import dense, temporal
from tests.scoring import layer_ari, read_plv_tensor
from tests.validation.multiplex import AS_PRINTED, activations


@pytest.fixture(scope="module")
def clean():
    return simulation.simulate_multiplex(rng=0)


def test_layers_are_found_in_order_of_activation(clean):
    con, labels = clean
    result = mtc.hosmr(con)
    assert result.rank == 3
    assert_allclose(result.epoch_weights, 0.5, atol=0.01)
    assert np.diff(result.details["parameters"]["objective"]).max() <= 0
    network = mtc.multiplex_network(result)
    assert np.array_equal(network.labels, labels)
    assert np.array_equal(dense(network.layers[2]), labels == 2)
    assert_allclose(network.temporal[:, 500], [0, 0.5, 0.5, 0], atol=0.12)
    assert mtc.assess_decomposition(con, result, n_repeats=1).stability.min() > 0.7


def test_defaults_in_heavy_noise():
    con, labels = simulation.simulate_multiplex(noise=2.5, rng=0)
    assert layer_ari(mtc.multiplex_network(mtc.hosmr(con), n_layers=4), labels) > 0.8


@pytest.mark.parametrize(
    "method", ["direct", "mean", "svd", "nmf", "nncp", "hooi", "mhooi", "sparse-svd"]
)
def test_every_reduction_finds_clean_layers(clean, method):
    con, labels = clean
    short = mne_connectivity.EpochTemporalConnectivity(
        con.get_data("raveled")[..., ::10], con.times[::10], 12
    )
    assert np.array_equal(
        mtc.multiplex_network(
            mtc.reduce_edges(short, method=method, rank=3), n_layers=4
        ).labels,
        labels,
    )


@pytest.mark.parametrize("unit", [1e-13, 1e3])
def test_one_seizure_in_any_unit_with_negative_values_and_gaps(clean, unit):
    values = unit * (dense(clean[0])[0, ..., ::5] - 1)
    values[..., 90:95] = np.nan
    result = mtc.hosmr(temporal(values))
    assert result.epoch_weights is None
    assert np.isnan(result.temporal[0]).sum() == 5
    assert np.array_equal(mtc.multiplex_network(result, n_layers=4).labels, clean[1])


def test_seizures_that_end_early_keep_the_networks_of_the_others(clean):
    values = clean[0].get_data("raveled")[..., ::5].copy()
    whole = mtc.hosmr(
        mne_connectivity.EpochTemporalConnectivity(values, np.arange(200), 12)
    )
    values[2:, :, 120:] = np.nan
    cut = mtc.hosmr(
        mne_connectivity.EpochTemporalConnectivity(values, np.arange(200), 12)
    )
    assert cut.rank == whole.rank
    assert (whole.temporal @ cut.temporal.T).max(axis=1).min() > 0.99
    assert min(network.get_data().min() for network in cut.networks) == 0


def test_frequencies_share_one_weight_vector(clean):
    values = dense(clean[0])[0, ..., ::5].reshape(144, 1, -1) * np.array([[3], [4]])
    result = mtc.hosmr(
        mne_connectivity.SpectroTemporalConnectivity(
            values, [5, 10], np.arange(200), 12
        )
    )
    assert_allclose(result.spectral, [[0.6, 0.8]] * result.rank, atol=1e-3)


def test_unmeasured_pairs_have_no_layer(clean):
    pairs = tuple(side[5:] for side in np.triu_indices(12, 1))
    con = mne_connectivity.TemporalConnectivity(
        dense(clean[0])[0][pairs], np.arange(1000), 12, indices=pairs, method="plv"
    )
    expected = clean[1].copy()
    expected[0, :6] = expected[:6, 0] = -1
    assert np.array_equal(
        mtc.multiplex_network(mtc.hosmr(con), n_layers=4).labels, expected
    )


def test_refusals(clean):
    with pytest.raises(ValueError, match="leaves no network. Lower"):
        mtc.hosmr(clean[0], lambda1=1e6)
    with pytest.raises(ValueError, match="all zero"):
        mtc.hosmr(temporal(np.zeros((3, 3, 9))))
    with pytest.raises(ValueError, match="method must be one of"):
        mtc.reduce_edges(clean[0], method="pca")


def test_the_papers_patient(real_data):
    peaks, gap, depth = activations(
        mtc.hosmr(read_plv_tensor(), rank=4, lambda1=2, lambda2=0.95, **AS_PRINTED)
    )
    assert peaks[0] < gap < peaks[1]
    assert np.diff(peaks).min() > 5
    assert depth < 0.2
    default = mtc.hosmr(read_plv_tensor())
    assert default.details["parameters"]["smoothing"] == 0
    assert activations(default)[2] < 0.7
