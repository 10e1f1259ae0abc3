from itertools import combinations

import mne
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from numpy.testing import assert_allclose
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn.containers.details import encode_details
from mne_tensorconn.numerics.signals.leader import find_leader
from mne_tensorconn.reports.seizure_text import describe_networks
from mne_tensorconn.simulation import simulate_seizure
from tests.clinic import as_raw
from tests.helpers import assert_same, dense, graph
from tests.scoring import ONSET_ZONE, auc, read_patient
from tests.validation import seizures as study
from tests.validation.implants import TIMES
from tests.validation.rhythms import plant_rhythm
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


def phases_of(delays, offsets, rng):
    """Give spectra of one rhythm from 15 to 30 Hz, of a stretch and of its halves."""
    stretches = []
    for step in (0.1, 0.2, 0.2):
        freqs = np.arange(15, 30, step)
        noise = rng.standard_normal((4, len(freqs), 2)) @ [1, 1j]
        phases = np.radians(offsets)[:, None] - 2 * np.pi * np.outer(delays, freqs)
        stretches.append((noise[0] * np.exp(1j * phases) + 0.1 * noise[1:], freqs))
    return stretches


@pytest.mark.parametrize("offsets", [(0, 0, 0), (180, 0, 0), (60, -20, 10)])
@pytest.mark.parametrize("delays", [(0.004, 0, 0.011), (0.1, 0, 0.03)])
def test_delays_are_found_whatever_the_phase_offsets(delays, offsets, rng):
    whole, *halves = phases_of(delays, offsets, rng)
    leader = find_leader(whole, halves, rng)
    assert_allclose(leader.delays, delays, atol=1e-3)
    assert (leader.channel, leader.probability) == (1, pytest.approx(1, abs=0.01))


@pytest.mark.parametrize("offsets", [(0, 0, 0), (0, 30, -30)])
def test_a_phase_offset_is_no_delay(offsets, rng):
    whole, *halves = phases_of((0, 0, 0), offsets, rng)
    assert find_leader(whole, halves, rng).probability < 0.05


def test_a_leader_must_lead_in_both_halves(rng):
    whole, first, _ = phases_of((0, 0.01, 0.02), (0, 0, 0), rng)
    second = phases_of((0.01, 0, 0.02), (0, 0, 0), rng)[2]
    assert find_leader(whole, [first, second], rng).probability == 0


def with_rhythm(rng, **options):
    """Plant one rhythm among 30 contacts of falling spectrum; give the one network."""
    noise = signal.lfilter([1], [1, -0.95], rng.standard_normal((30, len(TIMES))))
    raw, members = plant_rhythm(noise, rng, **options)
    result = mtc.seizure_networks(raw)
    (found,) = result.details["networks"]
    assert set(found["members"]) == set(members)
    assert_allclose([found["start"], found["stop"]], [10, 22], atol=1)
    return result, found, members


def test_a_rhythm_that_slows_is_one_network(rng):
    result, found, members = with_rhythm(rng, hertz=(40, 40), falls=4)
    assert_allclose(found["frequency_range"], [10, 40], rtol=0.2)
    assert found["leader"] == members[0]
    is_on = (result.times > 10) & (result.times < 22)
    assert np.corrcoef(result.temporal[0], is_on)[0, 1] > 0.9


def test_a_quiet_onset_at_130_hz(rng):
    found = with_rhythm(rng, hertz=(130, 130), size=0.3)[1]
    assert found["frequency"] == pytest.approx(130, rel=0.1)


def test_an_average_reference_adds_no_member_and_keeps_the_leader(rng):
    _, found, members = with_rhythm(rng, size=5, averaged=True)
    assert found["leader"] == members[0]


def test_arrows_follow_the_delays_and_the_rest_are_lines(rng, tmp_path):
    result, found, members = with_rhythm(rng, offset=30)
    arrows = {tuple(pair) for pair in found["arrows"]}
    assert {(members[0], x) for x in members[1:]} < arrows < {*combinations(members, 2)}
    assert found["senders"][0] == members[0]
    assert members[-1] in found["receivers"]
    result.save(tmp_path / "a.h5")
    result = mtc.read_result(tmp_path / "a.h5")
    for figure in (result.plot(), mtc.viz.plot_graph(result.networks[0])):
        assert len(figure.findobj(FancyArrowPatch)) == len(arrows)
        assert len(figure.findobj(LineCollection)[0].get_paths()) >= 15 - len(arrows)
        assert f"Mostly sends: {members[0]}" in figure.axes[0].texts[-1].get_text()
    view = result.plot_3d(show=False)._view
    drawn, names = view.graphs[0], np.array(view.names)
    assert {*map(tuple, names[drawn.pairs[drawn.arrows]])} == arrows
    assert "leads 5, follows 0" in drawn.notes[view.names.index(members[0])]
    roles = mtc.node_roles(result.networks[0])
    assert roles.index[roles["role"] == "onset"].tolist() == [members[0]]


def test_offsets_of_phase_give_no_arrow_and_no_onset(rng):
    result, found, members = with_rhythm(rng, delays=(0, 0), offset=30)
    assert (found["leader"], found["arrows"], found["senders"]) == (None, [], [])
    assert not result.plot().findobj(FancyArrowPatch)
    assert not result.plot_3d(show=False)._view.graphs[0].directed
    roles = mtc.node_roles(result.networks[0])
    assert set(roles["role"][members]) == {"propagation"}
    assert roles["outflow"][members].min() > 0


def test_a_network_with_no_list_of_arrows_has_its_leaders():
    weights = np.ones((4, 4)) - np.eye(4)
    for leader, count in (("b", 3), (None, 0)):
        details = {"directed": True, "kind": "strength", "leader": leader}
        network = graph(weights, names=[*"abcd"], **encode_details(details))
        assert len(mtc.viz.plot_graph(network).findobj(FancyArrowPatch)) == count


@pytest.mark.slow
def test_four_real_seizures_have_arrows_that_a_report_tells(real_data):
    epochs = mne.read_epochs(real_data / "ecog-seizures" / "seizures-epo.fif")
    result = mtc.seizure_networks(epochs)
    (found,) = result.details["networks"]
    assert len(found["arrows"]) >= 20
    assert len(result.plot(max_edges=25).findobj(FancyArrowPatch)) >= 13
    text = describe_networks(result, 4)[1]
    assert f"of its channels: {found['senders'][0]}, " in text
    assert "mostly receive" in text


def test_a_late_mark_leaves_the_seizure_out_of_the_baseline():
    raw, truth = simulate_seizure(rng=0)
    result = mtc.seizure_networks(raw.set_annotations(mne.Annotations(18, 0, "onset")))
    assert result.details["parameters"]["baseline"][1] == pytest.approx(9.5, abs=0.5)
    first = min(result.details["networks"], key=lambda each: each["start"])
    assert first["leader"] == truth["leader"][0]
    assert first["start"] == pytest.approx(10, abs=1)


def test_planted_in_real_background(real_data):
    scores = draws(study.planted, [100, 101], {"is_quiet": True}).mean()
    assert scores[list(study.STEPS)].min() >= 0.75
    assert not scores['"No network"']


def test_a_real_onset_zone_sends(real_data):
    result = mtc.seizure_networks(read_patient(14))
    for network in result.networks:
        assert auc(mtc.node_roles(network)["outflow"], ONSET_ZONE) >= 0.9
    # Each half of these networks' time favours another contact.
    assert {each["leader"] for each in result.details["networks"]} == {None}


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
