import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.simulation.networks import as_raw
from tests import clinic
from tests.helpers import as_epochs, graph
from tests.scoring import ONSET_ZONE, auc, read_patient


def test_roles_of_a_chain():
    roles = mtc.node_roles(
        graph([[9, 2, 0, 0], [0, 0, 3, 0], [0, 0, 0, 0], [0, 0, 0, 5]])
    )
    assert roles["role"].tolist() == ["onset", "propagation", "sink", "isolated"]
    assert_allclose(
        roles[["outflow", "inflow", "phi"]],
        [[2, 0, 1], [3, 2, 0.2], [0, 3, -1], [0, 0, 0]],
    )


def test_roles_refuse_undirected_measures_and_p_values(raw):
    for con in (mtc.phase_locking_value(raw), graph(np.ones((3, 3)))):
        with pytest.raises(ValueError, match="undirected"):
            mtc.node_roles(con)
    with pytest.raises(ValueError, match="both directions"):
        mtc.node_roles(graph(np.tri(3), indices=None, method="dpli"))
    with pytest.raises(ValueError, match="p-values"):
        mtc.node_roles(mtc.edge_significance(raw))


@pytest.mark.parametrize(("duration", "sfreq"), [(3, 256), (180, 200), (10, 2000)])
def test_quiet_drivers_outrank_their_louder_followers(duration, sfreq):
    raw, drivers = simulation.simulate_quiet_drivers(
        duration=duration, sfreq=sfreq, rng=0
    )
    ranking = mtc.rank_onset_channels(raw)
    assert ranking["score"].is_monotonic_decreasing
    assert auc(ranking["score"], drivers) >= 0.95 > auc(ranking["power"], drivers) + 0.2


def test_power_is_the_variance_in_the_band(rng):
    times = np.arange(2560) / 256
    data = (
        [[3], [1]] * np.sin(40 * np.pi * times)
        + 5 * np.sin(220 * np.pi * times)
        + 0.1 * rng.standard_normal((2, 2560))
    )
    assert_allclose(
        mtc.rank_onset_channels(as_raw(data))["power"].sort_index(),
        [4.5, 0.5],
        rtol=0.03,
    )


def test_seizures_that_agree_and_that_do_not():
    raw, drivers = simulation.simulate_quiet_drivers(duration=30, rng=0)
    ranking = mtc.rank_onset_channels(as_epochs(raw, 3))
    assert ranking.attrs["consistency"] > 0.6
    assert ranking.loc[drivers, "worst_rank"].max() == 3
    others = [
        simulation.simulate_quiet_drivers(rng=seed)[0].get_data() for seed in range(4)
    ]
    with pytest.warns(mtc.TensorConnWarning, match="rank the channels differently"):
        mtc.rank_onset_channels(mne.EpochsArray(np.array(others), raw.info))


def test_a_ranking_of_noise_is_warned_of(rng):
    with pytest.warns(mtc.TensorConnWarning, match="No channel stands out"):
        mtc.rank_onset_channels(as_raw(rng.standard_normal((10, 256 * 60))))


def test_real_onset_zone(real_data):
    assert auc(mtc.rank_onset_channels(read_patient(84))["score"], ONSET_ZONE) >= 0.93


def test_the_baseline_discounts_a_channel_that_was_always_loud():
    raw, truth = simulation.simulate_seizure(rng=0)
    ranking = mtc.rank_onset_channels(raw)
    assert ranking.attrs["parameters"]["span"] == [10, 20]
    assert auc(ranking["score"], truth["members"][0]) > 0.95
    assert ranking["role"].iloc[0] == "onset"
    assert set(ranking["role"].filter(like="RH")) == {"isolated"}
    rhythm = 1e-4 * np.sin(50 * raw.times + np.sin(5 * raw.times))
    raw[30] = raw.get_data(30) + rhythm
    scores = [
        mtc.rank_onset_channels(raw, baseline=x)["score"]["RH7"] for x in ("auto", None)
    ]
    assert scores[0] < 0.8 * scores[1]


def scalp(rng, side, missing=()):
    """A slow rhythm that builds under one temporal chain, with blinks and muscle."""
    names = [
        "Fp1",
        "F7",
        "T3",
        "T5",
        "F3",
        "C3",
        "P3",
        "Fp2",
        "F8",
        "T4",
        "T6",
        "F4",
        "C4",
        "P4",
        "Fz",
        "Cz",
        "Pz",
    ]
    times = np.arange(256 * 60) / 256
    data = signal.lfilter([4], [1, -0.95], rng.standard_normal((17, len(times))))
    if side >= 0:
        data[1 + 7 * side : 4 + 7 * side] += (
            [[20], [30], [15]] * np.clip((times - 20) / 15, 0, 1) * np.sin(35 * times)
        )
    data[[0, 7]] += 200 * np.cos(np.pi * times / 4) ** 200 * (times > 15)
    data[9 - 7 * max(side, 0)] += (
        60 * rng.standard_normal(len(times)) * (np.abs(times - 22) < 6)
    )
    return clinic.as_raw(data, names, [(15, "onset")]).drop_channels(list(missing))


@pytest.mark.parametrize("bipolar", [False, True])
@pytest.mark.parametrize(("side", "name"), [(0, "left"), (1, "right")])
def test_the_side_of_a_scalp_seizure(side, name, bipolar, rng):
    seizures = mtc.read_seizures(scalp(rng, side), tmin=-15, tmax=45, bipolar=bipolar)
    ranking = mtc.rank_onset_channels(seizures)
    assert ranking.attrs["side"] == name
    assert bipolar or ranking.index[0] == ("T3", "T4")[side]


def with_louder_left(raw):
    """As over a gap in the skull."""
    return raw.apply_function(lambda x: 2 * x, ["F7", "T3", "T5"])


def test_the_rise_of_one_loose_electrode_names_no_side(rng):
    raw = scalp(rng, -1)
    noise = signal.lfilter([1], [1, -0.95], rng.standard_normal(raw.n_times))
    noise *= 6 * (raw.times > 15) / noise.std()
    ranking = mtc.rank_onset_channels(
        raw.apply_function(lambda x: x + x.std() * noise, "T3")
    )
    assert (ranking["rise"]["T3"] > 10, ranking.attrs["side"]) == (True, None)


def on_both_sides(rng):
    raw, right = scalp(rng, 0), ["F8", "T4", "T6"]
    raw[right] = scalp(rng, 1).get_data(right)
    return raw


@pytest.mark.filterwarnings("ignore:The seizures rank")
def test_a_seizure_that_is_not_seen_has_no_say_in_the_side(rng):
    seizures = [with_louder_left(scalp(rng, -1)), scalp(rng, 1)]
    with pytest.warns(mtc.TensorConnWarning, match="In seizure 1, no rhythm"):
        attrs = mtc.rank_onset_channels(seizures).attrs
    assert (attrs["side"], attrs["asymmetry"] > 0.1) == ("right", True)


@pytest.mark.filterwarnings("ignore::mne_tensorconn.TensorConnWarning")
def test_a_seizure_in_shreds_does_not_shift_the_others(rng):
    """Its pieces are long enough for the drive, and too short for a rhythm."""
    shredded, whole = scalp(rng, 0), scalp(rng, 1)
    shredded.annotations.append(np.arange(15, 60, 2), 0.1, "BAD")
    alone, both = (
        mtc.rank_onset_channels(x, window=1).attrs for x in (whole, [shredded, whole])
    )
    assert both["asymmetry"] == pytest.approx(alone["asymmetry"], rel=1e-3)


@pytest.mark.filterwarnings("ignore:No channel", "ignore:The seizures rank")
def test_no_side_is_named_without_grounds(rng):
    for inst, doubt in (
        (scalp(rng, -1), "no rhythm"),
        (with_louder_left(scalp(rng, -1)), "no rhythm"),
        (on_both_sides(rng), "too alike"),
        (scalp(rng, 1, ["T3"]), "lacks an electrode"),
        ([scalp(rng, side) for side in (0, 0, 1)], "different sides"),
        (simulation.simulate_seizure(rng=0)[0], "not from the scalp"),
    ):
        attrs = mtc.rank_onset_channels(inst).attrs
        assert attrs["side"] is None
        assert doubt in attrs["side_doubt"]
