import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning
from mne_tensorconn.simulation.networks import as_raw
from tests.helpers import dense, graph, temporal
from tests.scoring import networks_f1
from tests.validation import networks as study
from tests.validation.tables import draws


@pytest.fixture
def planted():
    """Two sparse networks over time, (6, 6, 20)."""
    values = np.zeros((6, 6, 20))
    values[[0, 1], [1, 2], :10], values[[3, 5], [4, 3], 8:] = 2.0, 1.0
    return values


def test_four_sequences(sequences):
    raw, graphs, con, result = sequences
    assert result.rank == 4
    assert networks_f1(result, graphs) >= 0.95
    assert sorted(result.times[result.temporal.argmax(axis=1)] // (5000 / 256)) == [
        0,
        1,
        2,
        3,
    ]
    assert result.scores.sum() == pytest.approx(1)
    assert np.all(np.diff(result.scores) <= 0)
    assert_allclose(
        [np.linalg.norm(x, axis=1) for x in (result.temporal, result.spectral)], 1
    )
    assert result.epoch_weights is None
    off = ~np.eye(10, dtype=bool).ravel()
    data, model = con.get_data("raveled")[off], result.to_tensorly().to_tensor()[off]
    assert result.explained_variance == pytest.approx(
        1 - np.sum((data - model) ** 2) / np.sum(data**2)
    )


def test_random_networks_seizures_and_64_channels():
    scores = [study.random_networks(count, 12, 0) for count in (1, 2, 5)]
    scores += [
        study.three_seizures(0),
        draws(study.random_networks, [0], 2, 64).iloc[0],
    ]
    assert all(each["Right rank"] and each["Edge F1"] >= 0.9 for each in scores)


@pytest.mark.parametrize("unit", [1e-13, 1, 1e3])
def test_exact_networks_carry_the_scale(planted, unit):
    planted[range(6), range(6)] = 99
    result = mtc.constrained_cpd(temporal(unit * planted))
    model = np.einsum(
        "kij,kt->ijt", [dense(x) for x in result.networks], result.temporal
    )
    assert result.rank == 2
    assert_allclose(model / unit, planted * (planted < 99), atol=0.01)


def test_unknown_windows_are_skipped(planted):
    planted[..., 3] = np.nan
    result = mtc.constrained_cpd(temporal(planted))
    assert np.isnan(result.temporal).mean(axis=0).tolist() == [0] * 3 + [1] + [0] * 16
    assert result.explained_variance > 0.999
    planted[0, 1, 5] = np.nan
    with pytest.warns(TensorConnWarning, match="skips 1 of 20 windows"):
        mtc.constrained_cpd(temporal(planted))


def test_channel_order_changes_nothing(sequences):
    raw, _, _, result = sequences
    turned = mtc.partial_directed_coherence(
        raw.copy().reorder_channels(raw.ch_names[::-1]), window=8, step=2
    )
    assert_allclose(
        dense(mtc.constrained_cpd(turned).networks[0])[::-1, ::-1],
        dense(result.networks[0]),
        atol=1e-6,
    )


@pytest.mark.parametrize("layout", ["all", "lower", "symmetric", "tuple"])
def test_foreign_layouts_agree(planted, layout):
    full = planted + planted.swapaxes(0, 1)
    pairs = np.triu_indices(6, 0 if layout == "symmetric" else 1)
    if layout in ("all", "lower"):
        con = temporal(
            full * (1 if layout == "all" else np.tri(6)[..., None]),
            indices=layout if layout == "all" else None,
        )
    else:
        con = mne_connectivity.TemporalConnectivity(
            full[pairs],
            np.arange(20),
            6,
            indices=pairs if layout == "tuple" else layout,
            method="plv",
        )
    first = dense(mtc.constrained_cpd(con).networks[0])
    assert_allclose(first, full[..., 0] * np.sqrt(10), atol=0.02)


def test_mne_connectivitys_own_result(rng):
    data = rng.standard_normal((8, 4, 400))
    data[:, [1, 3]] += 4 * np.sin(2 * np.pi * 10 * np.arange(400) / 100)
    con = mne_connectivity.spectral_connectivity_time(
        data, np.arange(6, 40, 4), "plv", sfreq=100
    )
    result = mtc.constrained_cpd(con, rank=1)
    assert result.freqs[result.spectral.argmax()] == 10
    assert dense(result.networks[0])[1, 3] == dense(result.networks[0]).max()


def test_explicit_penalty_and_limits(sequences):
    con = sequences[2]
    assert mtc.constrained_cpd(con, group_penalty=0.015).rank == 4
    with pytest.warns(TensorConnWarning, match="max_rank=2"):
        mtc.constrained_cpd(con, max_rank=2)
    with pytest.warns(TensorConnWarning, match="did not converge"):
        assert not mtc.constrained_cpd(con, rank=4, max_iter=1).converged


def test_noise_is_warned_of(rng):
    with pytest.warns(TensorConnWarning, match="may be noise"):
        mtc.constrained_cpd(temporal(rng.random((20, 20, 100))))


def test_noise_in_overlapping_windows_is_warned_of(rng):
    raw = as_raw(rng.standard_normal((10, 256 * 30)))
    with pytest.warns(TensorConnWarning, match="No pattern in PDC"):
        mtc.constrained_cpd(mtc.partial_directed_coherence(raw, freqs=[10, 40]))
    with pytest.warns(TensorConnWarning, match="No pattern in PLV"):
        mtc.hosmr(mtc.phase_locking_value(raw, bands=(4, 80), window=2))


def test_one_direction_of_a_directed_measure_is_warned_of(planted):
    pairs = np.triu_indices(6, 1)
    con = mne_connectivity.TemporalConnectivity(
        planted[pairs], np.arange(20), 6, indices=pairs, method="gc"
    )
    for function in (mtc.constrained_cpd, mtc.node_roles):
        with pytest.warns(TensorConnWarning, match="only one direction"):
            function(con)


def test_refusals(planted, raw):
    cases = {
        "negative ones": temporal(planted - 1),
        "down to -2": temporal(np.r_[np.nan, -2, np.ones(18)] + 0 * planted),
        "all zero": temporal(0 * planted),
        "single graph": graph(planted[..., 0]),
        "p-values": mtc.edge_significance(raw),
        "infinite": temporal(np.where(planted > 1, np.inf, planted)),
    }
    for message, con in cases.items():
        with pytest.raises(ValueError, match=message):
            mtc.constrained_cpd(con)


@pytest.mark.parametrize("resampling", ["halves", "restarts"])
def test_true_networks_are_stable(sequences, resampling):
    checks = mtc.assess_decomposition(
        *sequences[2:], resampling=resampling, n_repeats=1
    )
    assert checks.stability.min() > 0.95
    assert (
        checks.rank_path["explained"][3]
        > 10 * np.diff(checks.rank_path["explained"])[3]
    )


def test_noise_is_unstable_and_exact_networks_are_consistent(rng):
    noise = temporal(rng.random((12, 12, 40)) ** 4)
    assert (
        mtc.assess_decomposition(
            noise, mtc.constrained_cpd(noise, rank=3), n_repeats=1
        ).stability.min()
        < 0.7
    )
    values = np.einsum(
        "ek,fk,tk->eft",
        np.eye(25)[:, [1, 7]],
        rng.random((6, 2)) ** 3,
        rng.random((12, 2)) ** 3,
    )
    con = mne_connectivity.SpectroTemporalConnectivity(
        values, np.arange(6), np.arange(12), 5
    )
    assert (
        mtc.assess_decomposition(
            con, mtc.constrained_cpd(con, rank=2), n_repeats=1
        ).core_consistency
        > 99
    )


def test_weak_edges_that_are_well_determined_are_not_pruned(rng):
    factors = [rng.random((n, 3)) ** 4 for n in (400, 12, 30)]
    factors[0][::21] = factors[0][1::20] = 0
    clean = np.einsum("er,fr,tr->eft", *factors)
    values = np.abs(clean + 1e-3 * rng.standard_normal(clean.shape))
    con = mne_connectivity.SpectroTemporalConnectivity(
        values, np.arange(12), np.arange(30), 20
    )
    weights, (edges, *others) = mtc.constrained_cpd(con, rank=3).to_tensorly()
    fitted = np.einsum("r,er,fr,tr->eft", weights, edges, *others)
    assert np.linalg.norm(fitted - clean) < 0.02 * np.linalg.norm(clean)
