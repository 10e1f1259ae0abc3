import mne
import pytest

from mne_tensorconn.recordings.channels.info import pick_channels


@pytest.mark.parametrize(
    ("picks", "expected"),
    [(None, "ab"), ("meg", "ab"), ("data", "ab"), ("ref_meg", "c"), (["a", "c"], "ac")],
)
def test_reference_sensors_are_no_nodes_unless_asked_for(picks, expected):
    info = mne.create_info(list("abc"), 100, ["mag", "mag", "ref_meg"])
    assert pick_channels(info, picks) == list(expected)
