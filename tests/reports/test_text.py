"""What a seizure report's table and sentences say of themselves."""

import pytest

import mne_tensorconn as mtc
from mne_tensorconn.reports.columns import describe_columns
from mne_tensorconn.reports.seizure_text import describe_networks


@pytest.fixture(scope="module")
def seizure():
    return mtc.simulation.simulate_seizure(pattern="fast", rng=0)[0]


@pytest.mark.parametrize(
    ("baseline", "score"), [("auto", "evidence that"), (None, "the same as the drive")]
)
def test_every_column_is_explained_as_it_was_computed(seizure, baseline, score):
    ranking = mtc.rank_onset_channels(seizure, baseline=baseline)
    caption = describe_columns(ranking, ranking.columns)
    assert all(f"{name}: " in caption for name in ranking.columns)
    assert f"score: {score}" in caption


def test_a_network_that_outlasts_the_data_is_not_said_to_stop(seizure):
    _, first, second = describe_networks(mtc.seizure_networks(seizure), 1)
    assert ("or later" in first, "or later" in second) == (False, True)
