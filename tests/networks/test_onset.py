import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.simulation.networks import as_raw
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
