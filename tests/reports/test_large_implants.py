"""What saves time or memory on a large implant must not change the result."""

import numpy as np
import pandas as pd
import pytest

import mne_tensorconn as mtc
from mne_tensorconn.commands.cli import main
from mne_tensorconn.recordings.signals.opening import view
from mne_tensorconn.recordings.signals.pieces import Screened, align
from mne_tensorconn.support.messages import warn
from mne_tensorconn.support.workers import start_task, tasks_in_threads
from tests.clinic import ictal, write_edf


@pytest.fixture
def paths(tmp_path):
    data = [ictal(seconds=20, seed=seed) for seed in range(2)]
    return [write_edf(tmp_path / f"{k}.edf", each) for k, each in enumerate(data)]


def test_seizures_that_wait_on_disk(paths, monkeypatch):
    expected = mtc.read_seizures(paths, line_freq=50)
    monkeypatch.setattr("mne_tensorconn.recordings.seizures._MAX_IN_MEMORY", 0)
    for raw, other in zip(
        mtc.read_seizures(paths, line_freq=50), expected, strict=True
    ):
        assert np.array_equal(raw.get_data(), other.get_data())


def test_networks_from_the_seeds_norms(monkeypatch):
    monkeypatch.setattr("mne_tensorconn.networks.seizure.MAX_SIZE", 0)
    raw, truth = mtc.simulation.simulate_seizure(rng=0)
    details = mtc.seizure_networks(raw).details
    assert details["parameters"]["decomposed"] == "seeds"
    found = sorted(details["networks"], key=lambda x: x["start"])
    for network, true in zip(found, truth.itertuples(), strict=True):
        assert (network["leader"], set(network["members"])) == (
            true.leader,
            set(true.members),
        )
        assert network["frequency"] == pytest.approx(true.frequency, rel=0.2)


def test_threads(paths, tmp_path):
    for count in "13":
        options = [
            "-o",
            tmp_path / f"{count}.html",
            "--table",
            tmp_path / f"{count}.csv",
        ]
        assert not main(
            list(map(str, ["seizure", *paths, *options, "--n-jobs", count]))
        )
    pd.testing.assert_frame_equal(*map(pd.read_csv, tmp_path.glob("*.csv")))


def test_a_task_in_a_thread_hands_over_its_warnings_and_errors():
    with tasks_in_threads(2):
        doubtful, broken = start_task(lambda: warn("Hm")), start_task(lambda: 1 / 0)
        with pytest.warns(mtc.TensorConnWarning, match="Hm"):
            doubtful()
        with pytest.raises(ZeroDivisionError):
            broken()


def test_a_shortened_span_reuses_the_windows_that_it_shares():
    raw, _ = mtc.simulation.simulate_seizure(onset=20, rng=0)
    longer, calls = Screened([raw, raw.copy().crop(3, 28)]), []
    tails = [x.copy().crop(10) for x in longer]

    def measure(seizures, name):
        recording = view(align(seizures), raw.ch_names)
        return recording.measure_windows(
            lambda x: calls.append(1) or x.sum(axis=1), 256, 64, name=name
        )

    expected = measure(tails, None)
    measure(longer, "sum")
    calls.clear()
    np.testing.assert_equal(measure(longer.shortened(tails), "sum"), expected)
    assert not calls
