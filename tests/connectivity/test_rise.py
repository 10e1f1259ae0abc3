import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from tests.clinic import as_raw
from tests.helpers import assert_same, dense


@pytest.fixture
def shared(rng):
    """White noise, of which two channels share 63 times as much from 20 s on."""
    data = rng.standard_normal((4, 256 * 40))
    data[:2, 256 * 20 :] += np.sqrt(63) * rng.standard_normal(256 * 20)
    return as_raw(data, list("abcd"), [(20, "onset")], kind="seeg")


def test_closed_form(shared):
    values = dense(mtc.coherent_rise(shared, freqs=[30, 80], window=4, tmin=20)).mean(
        axis=(2, 3)
    )
    link = 63 / 64 * (1 - 2 / 64)
    assert_allclose(np.diag(values), [64, 64, 1, 1], rtol=0.15)
    assert_allclose(
        values[[0, 1], [1, 0]], (32**0.2 - 1) * link / np.hypot(1, link), rtol=0.08
    )
    assert values[:2, 2:].max() < 0.01


def test_gains_offsets_and_order_change_nothing(shared):
    changed = shared.copy().apply_function(
        lambda x: 1e-7 * x * [[1], [3], [2], [1]] + 1e-9, channel_wise=False
    )
    turned = dense(mtc.coherent_rise(changed.reorder_channels(list("dcba"))))
    assert_allclose(turned[::-1, ::-1], dense(mtc.coherent_rise(shared)), atol=1e-7)


def test_every_kind_of_baseline(shared):
    expected = mtc.coherent_rise(shared, tmin=20)
    assert mtc.get_details(expected)["parameters"]["baseline"] == [0, 16]
    for baseline in ((None, 16), shared.copy().crop(0, 16)):
        assert_allclose(
            dense(mtc.coherent_rise(shared, baseline=baseline, tmin=20)),
            dense(expected),
        )
    with pytest.warns(mtc.TensorConnWarning, match="no baseline"):
        guessed = mtc.coherent_rise(shared, baseline=None)
    assert dense(guessed)[0, 1, :, -30:].mean() == pytest.approx(
        dense(expected)[0, 1].mean(), rel=0.2
    )
    with pytest.raises(ValueError, match="baseline lacks the channels a"):
        mtc.coherent_rise(shared, baseline=shared.copy().drop_channels("a"))
    with pytest.raises(ValueError, match="baseline must be"):
        mtc.coherent_rise(shared, baseline=3)


def test_each_seizure_has_its_own_baseline(shared):
    data = shared.get_data()
    epochs = mne.EpochsArray([data, 5 * data], shared.info, tmin=-20)
    assert_allclose(*dense(mtc.coherent_rise(epochs)), atol=1e-9)


def test_to_a_file_that_another_baseline_does_not_resume(shared, tmp_path):
    con = mtc.coherent_rise(
        shared, out=tmp_path / "a.h5", baseline=shared.copy().crop(0, 9)
    )
    assert_same(mtc.read_result(tmp_path / "a.h5"), con)
    with pytest.raises(FileExistsError):
        mtc.coherent_rise(
            shared, out=tmp_path / "a.h5", baseline=shared.copy().crop(9, 18)
        )


def test_pdc_warns_when_its_order_says_nothing_of_frequency():
    raw, _ = mtc.simulation.simulate_seizure(rng=0)
    with pytest.warns(mtc.TensorConnWarning, match="order, 1, is too low .* frequency"):
        mtc.partial_directed_coherence(raw, order=1, window=None)
