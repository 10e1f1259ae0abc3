import mne
import numpy as np
import pytest

from mne_tensorconn.numerics.signals.filters import line_notch, resampled


@pytest.mark.parametrize(("sfreq", "new"), [(2048, 1024), (512, 500), (1000.5, 333.5)])
def test_resampling_keeps_a_wave_on_a_drift(sfreq, new):
    def wave(rate):
        times = np.arange(round(10 * rate)) / rate
        return (np.sin(2 * np.pi * 37 * times) + 3 * times)[None]

    found = resampled(wave(sfreq), sfreq, new, wave(new).size)
    np.testing.assert_allclose(found[:, :-5], wave(new)[:, :-5], atol=0.01)


def test_the_notch_is_mnes(rng):
    data = expected = rng.standard_normal((2, 5000))
    for line in (60, 120, 180):
        options = {"iir_params": {"order": 4, "ftype": "butter"}, "method": "iir"}
        expected = mne.filter.notch_filter(
            expected, 400, line, notch_widths=1, **options
        )
    found = line_notch(60, 400, 5000)(data)
    np.testing.assert_allclose(found[:, 1200:-1200], expected[:, 1200:-1200], atol=1e-3)
