import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.numerics.signals.leader import find_leader
from mne_tensorconn.simulation import simulate_seizure
from tests.clinic import as_raw
from tests.helpers import assert_same, dense
from tests.scoring import ONSET_ZONE, auc, read_patient
from tests.validation import seizures as study
from tests.validation.tables import draws


@pytest.mark.parametrize("seed", [1, 2])
def test_who_when_at_what_frequency_and_led_by_whom(seed, tmp_path):
    raw, truth = simulate_seizure(rng=seed)
    result = mtc.seizure_networks(raw)
    assert (result.rank, result.times[0]) == (2, 1)
    assert np.all(np.diff(result.scores) <= 0)
    for found, network, real in zip(
        result.details["networks"], result.networks, truth.itertuples(), strict=True
    ):
        assert set(found["members"]) == set(real.members)
        assert (
            found["leader"]
            == mtc.node_roles(network)["outflow"].idxmax()
            == real.leader
        )
        assert_allclose(
            [found["start"], found["stop"]], [real.start, real.stop], atol=1.1
        )
        assert found["frequency"] == pytest.approx(real.frequency, rel=0.2)
        assert mtc.node_roles(network)["role"]["RH4"] == "isolated"
    result.save(tmp_path / "a.h5")
    assert_same(mtc.read_result(tmp_path / "a.h5"), result)


def test_unit_order_and_polarity_change_nothing():
    raw, _ = simulate_seizure(rng=0)
    expected = mtc.seizure_networks(raw, rank=2)
    signs = np.where(np.arange(32) % 2, -1e-6, 1e-6)[:, None]
    raw.apply_function(lambda x: x * signs, channel_wise=False).reorder_channels(
        raw.ch_names[::-1]
    )
    assert_allclose(
        dense(mtc.seizure_networks(raw, rank=2).networks[0])[::-1, ::-1],
        dense(expected.networks[0]),
        atol=1e-5,
    )


def test_background_alone_is_no_network(rng):
    raws = [
        simulate_seizure(size=0, rng=0)[0],
        as_raw(rng.standard_normal((2, 5120)), "ab"),
    ]
    for raw in raws:
        with pytest.warns(mtc.TensorConnWarning, match="no network"):
            result = mtc.seizure_networks(raw)
        assert not result.details["networks"][0]["stands_out"]


def test_a_network_of_one_seizure_is_flagged():
    raws = [simulate_seizure(rng=0)[0].crop(0, end) for end in (17, None, 17.5)]
    with pytest.warns(mtc.TensorConnWarning, match="single seizure, number 2 of 3"):
        result = mtc.seizure_networks(raws)
    assert [each["seizures"] for each in result.details["networks"]] == [[0, 1, 2], [1]]
    assert result.times[-1] == 19


def test_with_no_baseline_it_says_so_and_still_finds_them():
    raw, truth = simulate_seizure(rng=0)
    with pytest.warns(mtc.TensorConnWarning, match="no baseline"):
        result = mtc.seizure_networks(raw.set_annotations(None))
    assert result.details["networks"][0]["leader"] == truth["leader"][0]


@pytest.mark.parametrize("delays", [(0.004, 0, 0.011), (0, 0, 0)])
def test_delays_are_found_and_no_delay_names_no_leader(delays, rng):
    freqs = np.arange(15, 30, 0.5)
    noise = rng.standard_normal((20, 4, 30, 2)) @ [1, 1j]
    spectra = (
        noise[:, :1] * np.exp(-2j * np.pi * np.outer(delays, freqs))
        + 0.2 * noise[:, 1:]
    )
    leader = find_leader(spectra, freqs, np.arange(20), rng)
    assert_allclose(leader.delays, delays, atol=5e-4)
    assert leader.probability == any(delays)


def test_planted_in_real_background(real_data):
    scores = draws(study.planted, [100, 101], {"is_quiet": True}).mean()
    assert scores[list(study.STEPS)].min() >= 0.75
    assert not scores['"No network"']


def test_a_real_onset_zone_sends(real_data):
    result = mtc.seizure_networks(read_patient(14))
    for network in result.networks:
        assert auc(mtc.node_roles(network)["outflow"], ONSET_ZONE) >= 0.9


@pytest.mark.parametrize(
    "name", ["ecog-edf/sample_ecog.edf", "ecog-onset/pt01-84ch_ieeg.fif"]
)
def test_a_real_seizures_phase_locking_is_not_called_noise(name, real_data):
    con = mtc.phase_locking_value(mtc.read_seizures(real_data / name), bands=(4, 80))
    assert mtc.hosmr(con).rank >= 1  # and no warning


@pytest.mark.parametrize("seeds", [(4, 5), (0, 1, 2)])
def test_seizures_whose_delays_differ_agree_on_each_network_once(seeds):
    raws, truths = zip(*(simulate_seizure(rng=seed) for seed in seeds), strict=True)
    found = mtc.seizure_networks(list(raws)).details["networks"]
    assert sorted(each["leader"] for each in found) == sorted(truths[0]["leader"])


def test_bipolar_channels_get_no_leader():
    seizures = mtc.read_seizures(simulate_seizure(rng=3)[0], bipolar=True)
    found = mtc.seizure_networks(seizures).details["networks"]
    assert {each["leader"] for each in found} == {None}


def test_a_ranking_of_background_says_so():
    with pytest.warns(mtc.TensorConnWarning, match="may rank the background"):
        mtc.rank_onset_channels(simulate_seizure(size=0, rng=0)[0])
