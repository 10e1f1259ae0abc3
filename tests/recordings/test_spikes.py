import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.simulation import simulate_marked_spikes

pytestmark = pytest.mark.usefixtures("head")


@pytest.mark.parametrize("as_epochs", [False, True])
def test_marks_are_aligned_and_the_other_side_is_set_aside(as_epochs):
    raw = simulate_marked_spikes(n_mirrored=8, size=8, rng=2)
    truth, before = raw.info["temp"], raw.get_data()
    inst = mne.Epochs(raw, tmin=-0.5, tmax=0.8, baseline=None) if as_epochs else raw
    with pytest.warns(mtc.TensorConnWarning, match="8 of 28 spikes are set aside"):
        epochs, _ = mtc.align_spikes(inst)
    assert np.array_equal(epochs.events[:, 2] == 2, truth["mirrored"])
    marks = epochs.metadata["mark"]
    marks = raw.annotations.onset[marks] if as_epochs else marks
    errors = (marks + epochs.metadata["shift"] - truth["peaks"])[~truth["mirrored"]]
    assert np.abs(errors).max() < 0.015
    assert np.array_equal(raw.get_data(), before)
    others, _ = mtc.average_spikes(raw, marks=raw.annotations.onset[truth["mirrored"]])
    assert others.get_peak(mode="neg")[0] == "EEG T4-REF"


def test_the_covariance_keeps_clear_of_discharges_that_nobody_marked():
    def variance(size):
        raw = simulate_marked_spikes(size=size, rng=0)
        evoked, noise_cov = mtc.average_spikes(raw, marks=raw.annotations.onset[::3])
        row = evoked.ch_names.index("EEG T3-REF")
        return noise_cov.data[row, row]

    assert variance(15) == pytest.approx(variance(5), rel=0.3)


def test_channels_get_their_standard_places_or_are_named(head):
    raw = simulate_marked_spikes(n_spikes=5, rng=0).rename_channels(
        {"EEG O2-REF": "POL E"}
    )
    with pytest.warns(mtc.TensorConnWarning, match="POL E, with no standard position"):
        evoked, noise_cov = mtc.average_spikes(raw)
    assert len(evoked.ch_names) == len(noise_cov.ch_names) == 18
    ours = evoked.info["chs"][evoked.ch_names.index("EEG T3-REF")]["loc"][:3]
    assert_allclose(
        ours, head.info["chs"][head.info.ch_names.index("T7")]["loc"][:3], atol=0.01
    )
    assert np.abs(evoked.get_data(tmax=-0.15)).max() < np.abs(evoked.data).max() / 2


def test_refusals_name_the_cure():
    raw = simulate_marked_spikes(n_spikes=3, rng=0)
    with pytest.raises(ValueError, match="there are 'Spike'"):
        mtc.average_spikes(raw, marks="IED")
    with pytest.raises(ValueError, match="outside the recording"):
        mtc.average_spikes(raw, marks=[3, 99])
    with pytest.raises(ValueError, match="referential scalp montage"):
        mtc.average_spikes(
            raw.rename_channels({x: f"G{k}" for k, x in enumerate(raw.ch_names)})
        )


def test_marks_that_are_spans_or_double_find_each_spike_once():
    raw = simulate_marked_spikes(n_spikes=8, size=8, rng=0)
    peaks = raw.info["temp"]["peaks"]
    raw.set_annotations(mne.Annotations(peaks - 0.05, 1.0, "spike"))
    raw.annotations.append(peaks + 0.03, 0, "steile Welle")
    raw.annotations.append(1.0, 0, "vertex sharp wave")
    table = mtc.align_spikes(raw)[0].metadata
    assert_allclose(table["mark"] + table["shift"], peaks, atol=0.015)


def test_a_channel_that_dies_is_left_out_of_the_average():
    raw = simulate_marked_spikes(n_spikes=8, size=8, rng=0)
    raw[raw.ch_names.index("EEG O2-REF"), raw.n_times // 3 :] = 0
    with pytest.warns(mtc.TensorConnWarning, match=r"O2-REF \(flat"):
        assert mtc.average_spikes(raw)[0].nave == 8
