import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.numerics.signals.energy_ratio import page_hinkley

TIMES = np.arange(30 * 256) / 256
#: Each channel's start in seconds, and its energy ratio from then on.
DISCHARGES = ((10, 16), (10, 9), (13, 16), (17, 25), (np.inf, 0))


@pytest.fixture
def tones():
    """Theta throughout, and gamma from each channel's start."""
    data = [
        np.sin(2 * np.pi * (6 + k) * TIMES)
        + np.sqrt(ratio) * np.sin(2 * np.pi * (30 + 4 * k) * TIMES) * (start <= TIMES)
        for k, (start, ratio) in enumerate(DISCHARGES)
    ]
    return mne.io.RawArray(data, mne.create_info(5, 256, "seeg"))


def index_of(inst, **options):
    return mtc.epileptogenicity_index(inst, verbose="error", **options)


@pytest.mark.parametrize("decay", [1, 3])
def test_closed_form(decay, tones):
    expected = np.array([ratio / (start - 10 + decay) for start, ratio in DISCHARGES])
    index = index_of(tones, window=1, step=1, decay=decay)
    assert list(index.index) == tones.ch_names
    assert_allclose(index, expected / expected.max(), atol=1e-3)
    # Overlapping windows may see a start one step apart, which costs 0.25 s of decay.
    assert_allclose(index_of(tones, decay=decay), index, rtol=0.25 / decay)


def test_the_detection_is_the_last_minimum_before_the_alarm():
    values = np.array([1, 1, 1, 4, 1, 1, 1, 1, 1, 9, 9, 9.0])
    assert page_hinkley(values, 0.5, 5) == 8
    assert page_hinkley(values, 0.5, 1) == 2
    assert page_hinkley(values, 0.5, 50) is None


def test_only_the_duration_after_the_detection_counts(tones):
    expected = index_of(tones)
    tones[1] = tones.get_data(1) + 9 * np.sin(80 * np.pi * TIMES) * (TIMES > 16)
    assert_allclose(index_of(tones), expected, atol=1e-6)
    assert index_of(tones, duration=10).idxmax() == "1"


def test_gains_change_nothing_and_seizures_are_averaged(tones):
    data = tones.get_data()
    epochs = mne.EpochsArray(
        [data * [[1], [2], [3], [1], [2]], 1e-6 * data[::-1]], tones.info
    )
    expected = index_of(tones).to_numpy()
    assert_allclose(index_of(epochs), (expected + expected[::-1]) / 2, atol=1e-9)


def test_no_rapid_discharge_gives_zeros_and_says_so():
    with pytest.warns(mtc.TensorConnWarning, match="No channel turns"):
        index = mtc.epileptogenicity_index(
            mtc.simulation.simulate_seizure(size=0, rng=0)[0]
        )
    assert not index.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fast": (200, 300)}, "contains none"),
        ({"slow": 4}, "pair"),
        ({"decay": 0}, "decay"),
    ],
)
def test_bad_arguments(options, message, tones):
    with pytest.raises(ValueError, match=message):
        index_of(tones, **options)
