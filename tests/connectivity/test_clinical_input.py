"""Recordings as clinics export them, through every function of the seizure path."""

from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning
from tests.helpers import as_epochs, dense, with_data

WINDOWED = (
    mtc.partial_directed_coherence,
    mtc.directed_transfer_function,
    mtc.phase_locking_value,
    mtc.error_reduction_ratio,
    mtc.edge_significance,
)
ALL = (
    *WINDOWED,
    mtc.net_direction,
    mtc.fit_mvar,
    mtc.fit_narx,
    mtc.fit_cp_var,
    mtc.rank_onset_channels,
)
every = partial(
    pytest.mark.parametrize, "function", ids=lambda function: function.__name__
)


def outcome(function, inst):
    """Give values that have no unit, with channels in order of name."""
    result = function(inst)
    if isinstance(result, pd.DataFrame):
        return result["score"].sort_index().to_numpy()
    if isinstance(result, mtc.MVARModel):
        values, names = result.coefficients.transpose(1, 2, 0), result.names
    else:
        con = getattr(result, "connectivity", result)
        values, names = dense(con), con.names
    return values[np.ix_(np.argsort(names), np.argsort(names))]


def assert_alike(function, first, second, tolerance=1e-6):
    assert_allclose(
        outcome(function, first),
        outcome(function, second),
        atol=tolerance,
        equal_nan=False,
    )


@every(ALL)
def test_unit_offset_and_order_change_nothing(function, raw):
    data = raw.get_data()
    for changed in (
        1e-13 * data,
        1e3 * data,
        data + 1e4 * data.std() * np.arange(-2, 3)[:, None],
    ):
        assert_alike(function, with_data(raw, changed), raw)
    assert_alike(
        function, raw.copy().reorder_channels(["x4", "x1", "x5", "x3", "x2"]), raw
    )
    assert np.array_equal(raw.get_data(), data)


@every(ALL)
def test_file_that_is_cropped_and_not_loaded(function, raw, tmp_path):
    odd = mne.io.RawArray(
        raw.get_data(), mne.create_info(raw.ch_names, 999.412, "seeg"), first_samp=777
    )
    odd.save(tmp_path / "a_raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif").crop(1)
    assert_alike(function, lazy, mne.io.RawArray(lazy.get_data(), lazy.info))
    assert not lazy.preload


@every(ALL)
@pytest.mark.filterwarnings("ignore:.*channels are mixed")
def test_average_reference_direct_projected_and_in_float32(function, raw):
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "eeg"))
    direct = raw.copy().set_eeg_reference()
    assert_alike(function, raw.copy().set_eeg_reference(projection=True), direct, 0.03)
    # Channels that sum to zero tie for a term of ERR, and rounding then decides.
    tolerance = 0.08 if function is mtc.error_reduction_ratio else 0.03
    rounded = with_data(direct, direct.get_data().astype(np.float32))
    assert_alike(function, rounded, direct, tolerance)


@every(ALL)
def test_bad_flat_and_duplicated_channels_are_left_out(function, raw):
    data = raw.get_data()
    extra = np.vstack([data, np.full(4096, np.nan), np.full(4096, 3.0), data[0]])
    messy = mne.io.RawArray(
        extra, mne.create_info([*raw.ch_names, "bad", "flat", "z"], 256, "seeg")
    )
    messy.info["bads"] = ["bad"]
    with pytest.warns(
        TensorConnWarning, match=r"flat \(flat\), z \(a duplicate of x1\)"
    ) as caught:
        assert_alike(function, messy, raw)
    assert len(caught) == 1


@every(WINDOWED)
def test_bad_spans_and_dropouts_are_nan_on_a_regular_axis(function, raw):
    data = raw.get_data()
    data[1, 600:650], data[2, 3584:] = np.nan, 0
    messy = mne.io.RawArray(data, raw.info, first_samp=1000)
    messy.set_annotations(
        mne.Annotations([2.2, 7, 11], [0.5, 0, 0], ["BAD_x", "bad boundary", "onset"])
    )
    with pytest.warns(TensorConnWarning, match="3 of 8 windows") as caught:
        con = function(messy, window=2, step=2)
    assert len(caught) == 1
    assert_allclose(con.times, np.arange(1, 16, 2))
    assert np.isnan(dense(con)).reshape(-1, 8).mean(axis=0).tolist() == [
        0,
        1,
        0,
        1,
        0,
        0,
        0,
        1,
    ]
    assert mtc.get_details(con)["annotations"][2]["onset"] == pytest.approx(11)


@every((mtc.fit_mvar, mtc.fit_narx, mtc.fit_cp_var))
def test_pooled_fits_skip_bad_spans(function, raw):
    data = raw.get_data()
    data[:, 2048:] = np.inf
    assert_alike(
        function,
        with_data(raw, data).set_annotations(mne.Annotations(8, 8, "BAD")),
        raw.crop(0, 2047 / 256),
    )


@every(WINDOWED)
def test_events_and_metadata_reach_the_result(function, raw):
    events = np.array([[0, 0, 1], [5000, 0, 2]])
    metadata = pd.DataFrame({"state": ["awake", "asleep"]})
    con = function(
        as_epochs(raw, 2, events=events, event_id={"a": 1, "b": 2}, metadata=metadata)
    )
    assert np.array_equal(con.events, events)
    assert con.event_id == {"a": 1, "b": 2}
    pd.testing.assert_frame_equal(con.metadata, metadata)


def test_lazy_epochs_are_not_changed(raw):
    epochs = mne.Epochs(
        raw,
        np.array([[0, 0, 1], [2048, 0, 1], [4000, 0, 1]]),
        tmin=0,
        tmax=7,
        baseline=None,
    )
    assert len(dense(mtc.partial_directed_coherence(epochs))) == 2
    assert len(epochs.events) == 3


@every(ALL)
def test_refusals_name_the_cause(function, raw):
    data = raw.get_data()
    data[2, 512] = np.inf
    with pytest.raises(ValueError, match="x3 holds NaN or infinity at 2.000 s.*BAD"):
        function(with_data(raw, data))
    with pytest.raises(ValueError, match="at least two.*picks"):
        function(raw, picks=["x1"])
    with pytest.raises(ValueError, match="tmax=99 s is outside"):
        function(raw, tmax=99)
    with pytest.raises(TypeError, match="Raw or mne.Epochs; got ndarray"):
        function(data)


@every(WINDOWED)
def test_windows_that_cannot_work_are_refused(function, raw):
    with pytest.raises(ValueError, match="no longer than the data"):
        function(raw, window=17)
    with pytest.raises(ValueError, match="too short.*longer window"):
        function(raw, window=0.03)


@pytest.mark.parametrize(
    "call",
    [
        partial(mtc.partial_directed_coherence, freqs=[10, 129]),
        partial(mtc.directed_transfer_function, freqs=[10, 129]),
        partial(mtc.phase_locking_value, bands=(10, 129)),
        partial(mtc.rank_onset_channels, band=(10, 129)),
    ],
)
def test_frequencies_past_nyquist_are_refused(call, raw):
    with pytest.raises(ValueError, match="Nyquist"):
        call(raw)


def test_result_larger_than_memory_is_refused_with_its_size(rng):
    raw = mne.io.RawArray(
        rng.standard_normal((100, 20000)), mne.create_info(100, 256, "seeg")
    )
    with pytest.raises(MemoryError, match=r"needs \d+\.\d GB.*out"):
        mtc.partial_directed_coherence(
            raw, step=1 / 256, freqs=np.linspace(1, 100, 5000)
        )


def test_bad_span_of_a_channel_that_is_not_picked(raw):
    raw.set_annotations(mne.Annotations([1], [1], ["BAD"], ch_names=[["x5"]]))
    epochs = mne.Epochs(
        raw,
        np.array([[0, 0, 1]]),
        tmin=0,
        tmax=15,
        baseline=None,
        reject_by_annotation=False,
        preload=True,
    )
    for inst in (raw, epochs):
        assert not np.isnan(
            dense(mtc.partial_directed_coherence(inst, picks=[0, 1]))
        ).any()
        with pytest.warns(TensorConnWarning, match="BAD span"):
            mtc.partial_directed_coherence(inst)


@pytest.mark.parametrize(
    "function", [mtc.fit_narx, mtc.error_reduction_ratio, mtc.phase_locking_value]
)
def test_line_noise_is_warned_of_beyond_the_mvar_family(function, raw):
    hum = 3 * raw.get_data().std() * np.sin(100 * np.pi * raw.times)
    with pytest.warns(TensorConnWarning, match="line noise at 50 Hz"):
        function(raw.apply_function(lambda x: x + hum))
