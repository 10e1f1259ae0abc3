import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

import mne_tensorconn as mtc
from mne_tensorconn.simulation.networks import as_raw
from tests.helpers import dense, with_data
from tests.scoring import read_patient

TIMES = np.arange(5120) / 256


def tones(*phases):
    return as_raw(
        np.cos(
            2 * np.pi * 20 * TIMES + np.array(np.broadcast_arrays(TIMES, *phases))[1:]
        )
    )


def test_known_phases():
    raw = tones(0, 1.0, 2 * np.pi * TIMES, 1.5 * np.sin(np.pi * TIMES))
    con = mtc.phase_locking_value(raw, bands=(13, 30), window=4, step=2)
    values = dense(con)[:, :, 0]
    assert_allclose(values[0, 1:], np.tile([[1], [0], [j0(1.5)]], 9), atol=0.02)
    assert_allclose(values, values.swapaxes(0, 1))


def test_corrected_imaginary_form_ignores_mixing(rng):
    sources = rng.standard_normal((2, len(TIMES) + 3))
    raw = as_raw(
        np.array(
            [sources[0, 3:], sources[0, 3:] + 0.2 * sources[1, 3:], sources[0, :-3]]
        )
    )
    plv, ciplv = (
        dense(mtc.phase_locking_value(raw, bands=(15, 25), window=None, variant=v))[
            0, 1:, 0, 0
        ]
        for v in ("plv", "ciplv")
    )
    assert min(*plv, ciplv[1]) > 0.9
    assert ciplv[0] < 0.1


def test_windows_do_not_depend_on_their_block(raw):
    fine, coarse = (
        dense(mtc.phase_locking_value(raw, window=2, step=s)) for s in (0.125, 2)
    )
    assert_allclose(fine[..., ::16], coarse, atol=0.01)


def test_no_filter_crosses_a_bad_span(raw):
    data = raw.get_data()
    data[:, 2048:2304] = 1e9
    with pytest.warns(mtc.TensorConnWarning, match="NaN"):
        con = mtc.phase_locking_value(
            with_data(raw, data).set_annotations(mne.Annotations(8, 1, "BAD")),
            window=2,
            step=2,
        )
    assert_allclose(
        dense(con)[..., :4],
        dense(mtc.phase_locking_value(raw, window=2, step=2, tmax=2047 / 256)),
    )


def test_short_window_is_refused_with_its_minimum(raw):
    with pytest.raises(ValueError, match="minimum is 1 s"):
        mtc.phase_locking_value(raw, bands=[(2, 4), (13, 30)], window=0.5)


def test_tracks_mne_connectivity_on_ecog(real_data):
    raw = read_patient(14).crop(0, 24, include_tmax=False)
    con = mtc.phase_locking_value(raw, bands=(15, 25), window=4, step=4)
    ours = dense(con)[:, :, 0]
    windows = np.array(np.split(raw.get_data(), 6, axis=1))
    theirs = mne_connectivity.spectral_connectivity_time(
        windows, [20.0], "plv", sfreq=1000, n_cycles=5
    )
    lower = np.tril_indices(14, -1)
    assert (
        np.corrcoef(
            ours[lower].ravel(), dense(theirs)[..., 0].transpose(1, 2, 0)[lower].ravel()
        )[0, 1]
        > 0.95
    )
