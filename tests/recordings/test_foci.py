"""Which marks are averaged together, and how far they move."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.simulation import simulate_marked_spikes

pytestmark = pytest.mark.usefixtures("head")


def bumps(raw, peaks, heights, width):
    ages = raw.times - np.array(peaks)[:, None]
    return heights @ np.exp(-0.5 * (ages / width) ** 2)


@pytest.fixture(scope="module")
def field():
    """A left temporal spike's, with a peak of the background's size."""
    evoked, _ = mtc.average_spikes(simulate_marked_spikes(size=30, rng=0))
    return np.append(evoked.get_data(tmin=0)[:, 0] / 30, 0)


@pytest.fixture
def quiet():
    """A minute of background, with 18 marks on nothing."""
    raw = simulate_marked_spikes(n_spikes=18, size=1e-6, rng=1)
    return raw, raw.annotations.onset.copy()


def test_each_focus_can_be_averaged_and_is_numbered_by_its_count():
    raw = simulate_marked_spikes(n_spikes=4, n_mirrored=9, size=8, rng=3)
    with pytest.warns(mtc.TensorConnWarning, match="average_spikes gives as focus=1"):
        epochs, _ = mtc.align_spikes(raw)
    assert np.array_equal(epochs.metadata["focus"], ~raw.info["temp"]["mirrored"])
    assert np.array_equal(epochs["kept"].selection, epochs["focus == 0"].selection)
    second, _ = mtc.average_spikes(raw, focus=1)
    assert (second.nave, second.get_peak(mode="neg")[0]) == (4, "EEG T3-REF")
    with pytest.raises(ValueError, match="have 2 foci, numbered from 0; got focus=2"):
        mtc.average_spikes(raw, focus=2)
    with pytest.raises(ValueError, match="focus must be"):
        mtc.average_spikes(raw, focus=-1)


def test_one_large_broad_wave_and_four_faint_ones_all_count(quiet, field):
    raw, peaks = quiet[0], quiet[1][:5]
    raw[:] = raw.get_data() + np.outer(
        field, bumps(raw, peaks, [1, 9, 2, 1, 1.5], 0.06)
    )
    epochs, _ = mtc.align_spikes(raw, marks=peaks + 0.02)
    assert len(epochs["kept"]) == 5
    assert epochs.metadata["shift"][1] == pytest.approx(-0.02, abs=0.02)


def test_short_epochs_keep_their_length_and_a_broad_waves_height(quiet, field):
    raw, marks = quiet
    raw[:] = raw.get_data() + np.outer(field, bumps(raw, marks, [8] * 18, 0.05))
    epochs = mne.Epochs(raw, baseline=None)
    evoked, _ = mtc.average_spikes(epochs)
    assert_allclose(evoked.times, epochs.times)
    assert evoked.data.min() == pytest.approx(8 * field.min(), rel=0.15)


def test_a_noisy_spike_stays_and_an_electrodes_pop_goes(quiet, field, rng):
    raw, marks = quiet
    data = raw.get_data() + np.outer(field, bumps(raw, marks[1:], [6] * 17, 0.02))
    data[15] += bumps(raw, marks[:1], [3e-4], 0.02)
    data += 6e-5 * bumps(raw, marks[5:6], [1], 0.5) * rng.standard_normal(data.shape)
    raw[:] = data
    with pytest.warns(mtc.TensorConnWarning, match="1 of 18 .* matches no focus"):
        foci = mtc.align_spikes(raw)[0].metadata["focus"]
    assert foci.tolist() == [-1] + [0] * 17


def test_alignment_builds_no_spike_out_of_nothing(quiet):
    raw, _ = quiet
    epochs, noise_cov = mtc.align_spikes(raw)
    assert len(epochs["kept"]) == 18
    assert np.mean(epochs.metadata["shift"] == epochs.metadata["shift"].median()) > 0.8
    evoked = epochs.average()
    expected = np.trace(noise_cov.data) / evoked.nave
    assert np.sum(evoked.get_data(tmin=0)[:, 0] ** 2) < 3 * expected


def test_the_covariance_keeps_the_slowing_that_the_average_has(quiet, field, rng):
    raw, marks = quiet
    raw[:] = raw.get_data() + np.outer(field, bumps(raw, marks, [8] * 18, 0.02))
    before = mtc.average_spikes(raw)[1].data
    slowing = 3e-5 * np.sin(2 * np.pi * 2.3 * raw.times)
    raw[12] = raw[12][0] + slowing
    added = mtc.average_spikes(raw)[1].data - before
    assert_allclose(added[12, 12], slowing.var() * (18 / 19) ** 2, rtol=0.25)


def test_marks_that_crowd_count_their_background_once(quiet):
    raw, _ = quiet
    noise_cov = mtc.average_spikes(raw, marks=[10, 11.5, 13, 14.5])[1]
    assert noise_cov["nfree"] < (17.5 - 7 - 4 * 0.6) * raw.info["sfreq"]


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_marks(count):
    raw = simulate_marked_spikes(n_spikes=count, size=8, rng=0)
    table = mtc.align_spikes(raw)[0].metadata
    assert_allclose(
        table["mark"] + table["shift"], raw.info["temp"]["peaks"], atol=0.01
    )


def test_no_shift_is_obeyed():
    raw = simulate_marked_spikes(n_spikes=6, size=8, rng=0)
    raw.set_annotations(mne.Annotations(raw.info["temp"]["peaks"] + 0.02, 0, "spike"))
    assert not mtc.align_spikes(raw, max_shift=0)[0].metadata["shift"].any()
