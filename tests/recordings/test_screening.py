"""A noisy channel, or one not from the brain, never tops a ranking unannounced."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_tensorconn as mtc
from tests.clinic import NAMES, as_raw, ictal, write_edf


def rank(raw, match, **options):
    with pytest.warns(mtc.TensorConnWarning, match=match):
        return mtc.rank_onset_channels(raw, tmin=12, tmax=22, **options)


@pytest.mark.parametrize("gain", [1e3, 1e6])
def test_a_channel_in_another_unit_is_brought_back(gain):
    data, expected = ictal(), mtc.rank_onset_channels(as_raw(ictal()), tmin=12, tmax=22)
    data[2] *= gain
    assert_allclose(
        rank(as_raw(data), "A3 seems to be in another unit")["score"], expected["score"]
    )


@pytest.mark.parametrize("gain", [1e-4, 80])
def test_a_scale_that_is_far_off(gain):
    data = ictal()
    data[7] *= gain
    assert "A8" not in rank(as_raw(data), r"A8 \(.* times the amplitude").index
    assert "A8" in rank(as_raw(data), "`picks` names them.*A8", picks=NAMES).index


def test_a_huge_slow_signal_under_a_contacts_name():
    """Most of its frequencies are as large as the other channels'."""
    data = ictal()
    data[7] += 2000 * data.std() * np.sin(np.linspace(0, 8 * np.pi, data.shape[1]))
    assert "A8" not in rank(as_raw(data), r"A8 \(.* times the amplitude").index


@pytest.mark.parametrize("gain", [-1, 0.5, -3])
def test_a_negated_or_scaled_copy_even_after_rounding(gain):
    data = ictal()
    data[7] = gain * data[0]
    assert len(rank(as_raw(data.round(1)), "a duplicate of")) == 7


@pytest.mark.parametrize("pole", [0, 0.9])
def test_a_noisy_contact_is_taken_out_of_an_average_reference(pole, rng):
    data = ictal()
    data[7] += signal.lfilter([100], [1, -pole], rng.standard_normal(data.shape[1]))
    found = rank(as_raw(data - data.mean(axis=0)), r"Leaving out A8 \(")
    clean = as_raw(data[:7] - data[:7].mean(axis=0), NAMES[:7])
    assert_allclose(
        found["score"], mtc.rank_onset_channels(clean, tmin=12, tmax=22)["score"]
    )


@pytest.mark.parametrize("onset", [0, 12])
@pytest.mark.parametrize("is_average", [False, True])
def test_a_very_loud_onset_channel_survives(onset, is_average):
    data = ictal(onset=onset)
    data[2] += 8 * (data[2] - ictal(onset=99)[2])
    raw = as_raw(data - is_average * data.mean(axis=0), marks=[(onset, "onset")])
    assert mtc.read_seizures(raw)[0].ch_names == NAMES


def test_names_and_units_that_are_not_brain(tmp_path, rng):
    extra = 300 * rng.standard_normal((2, 30 * 256))
    path = write_edf(
        tmp_path / "a.edf", [*ictal(), *extra], [*NAMES, "ROC", "X"], units={"X": "bpm"}
    )
    ranking = rank(mne.io.read_raw(path), r"ROC \(EOG\), X \(in bpm\)")
    assert sorted(ranking.index) == NAMES


@pytest.mark.parametrize("function", [mtc.edge_significance, mtc.read_seizures])
def test_a_signal_that_all_share_is_warned_of(function):
    with pytest.warns(mtc.TensorConnWarning, match="share one signal"):
        function(as_raw(ictal(onset=99) + 5 * ictal(seed=1)[0]))
