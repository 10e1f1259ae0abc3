"""From a clinic's files to cleaned seizures."""

import tracemalloc

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.positions import locate
from tests.clinic import NAMES, as_raw, edf_header, ictal, write_edf
from tests.helpers import dense


def marks(raw):
    return [(round(x["onset"], 2), x["description"]) for x in raw.annotations]


def test_one_seizure_or_all_each_with_one_onset():
    raw = as_raw(ictal(seconds=70), marks=[(4, "onset"), (19, "onset"), (60, "onset")])
    assert len(mtc.read_seizures(raw)) == 1
    seizures = mtc.read_seizures(raw, all_seizures=True)
    assert [round(each.times[-1]) for each in seizures] == [24, 30, 20]
    assert marks(seizures[0]) == [(4, "onset"), (19, "another onset")]
    assert_allclose(
        seizures[1].get_data(), raw.get_data(start=9 * 256, stop=39 * 256 + 1)
    )


def test_with_no_onset_times_count_from_the_start():
    for options, length in (({}, 30), ({"tmin": 5, "tmax": 20}, 15)):
        with pytest.warns(mtc.TensorConnWarning, match="No annotation names an onset"):
            (raw,) = mtc.read_seizures(as_raw(ictal(), marks=()), **options)
        assert (round(raw.times[-1]), marks(raw)) == (length, [])


def test_several_rates_onsets_and_positions(tmp_path):
    raws = [
        as_raw(ictal(seconds=8, sfreq=rate), marks=[(4, "sz")], sfreq=rate)
        for rate in (2048, 4096)
    ]
    rows = "".join(f"A{k}\t{10 * k}\t0\t5\n" for k in range(1, 8))
    (tmp_path / "e.tsv").write_text("name\tx\ty\tz\n" + rows)
    first, second = mtc.read_seizures(
        raws,
        onset=["sz", 3],
        bipolar=True,
        electrodes=tmp_path / "e.tsv",
        exclude=["a8"],
    )
    assert (first.info["sfreq"], marks(second)[0]) == (1024, (3, "onset"))
    assert second.ch_names == [f"A{k}-A{k + 1}" for k in range(1, 7)]
    assert locate(first.info, ["A1-A2"]).positions[0, 0] == pytest.approx(0.015)
    assert "Resampled from 4096 to 1024 Hz" in second.info["description"]


@pytest.mark.parametrize("bipolar", [False, True])
def test_a_marked_artefact_stays_marked_and_does_not_ring(bipolar, rng):
    raw = as_raw(ictal(onset=99))
    raw[1, 256 * 18 : 256 * 19] = rng.standard_normal(256)
    raw.annotations.append(17.9, 1.2, "BAD_stim", [["A2"]])
    (seizure,) = mtc.read_seizures(raw, line_freq=50, bipolar=bipolar)
    assert np.abs(seizure.get_data()).max() < 2e-4
    assert marks(seizure)[-1] == (15.9, "BAD_stim")


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_dropout_is_marked_where_it_is(date):
    raw = as_raw(ictal()).set_meas_date(date)
    raw[2, 256 * 17 : 256 * 19] = 0
    (seizure,) = mtc.read_seizures(raw.crop(1))
    assert marks(seizure)[-1] == (15, "BAD_flat")
    assert seizure.annotations.duration[-1] == pytest.approx(2, abs=0.01)


def test_nan_is_placed_in_the_file_and_ignored_in_a_bad_channel():
    raw = as_raw(ictal())
    raw[3, 256 * 18] = np.nan
    with pytest.raises(ValueError, match="A4 holds NaN or infinity at 18.000 s"):
        mtc.read_seizures(raw.copy().set_eeg_reference(projection=True))
    (seizure,) = mtc.read_seizures(
        raw.set_eeg_reference(projection=True), exclude=["A4"]
    )
    assert_allclose(seizure.get_data().sum(axis=0), 0, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Début crise", "latin1"), ("Début crise", "utf-8"), ("приступ", "cp1251")],
)
def test_annotations_in_any_encoding(text, encoding, tmp_path):
    path = write_edf(tmp_path / "a.edf", ictal(), marks=[(12, text.encode(encoding))])
    assert set(marks(mtc.read_seizures(path)[0])) == {(10, text), (10, "onset")}


def test_after_a_gap_the_onset_is_where_the_clock_says(tmp_path):
    data, clock = ictal(), [k + 20 * (k >= 7) for k in range(30)]
    path = write_edf(tmp_path / "a.edf", data, marks=[(32, b"onset")], clock=clock)
    (seizure,) = mtc.read_seizures(path)
    assert marks(seizure) == [(0, "BAD_gap"), (10, "onset")]
    assert_allclose(1e6 * seizure.get_data(tmin=5), data[:, 7 * 256 :], atol=0.051)
    with pytest.warns(mtc.TensorConnWarning, match="gap|BAD span"):
        con = mtc.partial_directed_coherence(mne.io.read_raw(path, verbose="error"))
    assert mtc.get_details(con)["annotations"][-1]["onset"] == 7
    clock = [k + 8 * (k >= 7) for k in range(30)]  # MNE drops a mark past its own end
    early = write_edf(tmp_path / "b.edf", data, marks=[(20, b"onset")], clock=clock)
    with pytest.warns(mtc.TensorConnWarning, match="1 gap"):
        (closed,) = mtc.read_seizures(mne.io.read_raw(early, verbose="error"))
    assert_allclose(closed.get_data(tmin=10), seizure.get_data(tmin=10), atol=1e-9)


def test_a_channel_that_is_left_out_has_no_say(tmp_path, rng):
    data, extra = ictal(), [rng.standard_normal(30 * rate) for rate in (1024, 1, 256)]
    extra += [np.zeros(30 * 128)]
    path = write_edf(
        tmp_path / "a.edf",
        [*data[:7], data[7] / 10, *extra],
        [*NAMES, "ECG", "Y", "Z", "dead"],
        units={"A1": "uv", "A2": "µV", "A3": "", "Z": "%"},
        filters={"ECG": "HP:10Hz LP:15Hz"},
    )
    with pytest.warns(mtc.TensorConnWarning, match=r"dead \(flat\)"):
        (seizure,) = mtc.read_seizures(path, tmin=None, tmax=None)
    assert seizure.ch_names == NAMES
    assert [seizure.info[x] for x in ("sfreq", "highpass", "lowpass")] == [256, 0, 128]
    assert_allclose(1e6 * seizure.get_data()[:7], data[:7], atol=0.051)


def test_mixed_rates_meet_at_the_lowest(tmp_path):
    smooth = signal.sosfiltfilt(
        signal.butter(8, 60, fs=512, output="sos"), ictal(sfreq=512)
    )
    path = write_edf(tmp_path / "a.edf", [*smooth[:4, ::2], *smooth[4:]])
    (seizure,) = mtc.read_seizures(path, tmax=10)
    assert_allclose(
        1e6 * seizure.get_data(), smooth[:, 1024 : 22 * 512 + 1 : 2], atol=0.5
    )


def test_a_raw_from_mne_gives_the_same_loaded_or_not(tmp_path):
    rows = [*ictal()[:5], *ictal(sfreq=128)[5:], ictal(seed=1)[0]]
    path = write_edf(
        tmp_path / "a.edf", rows, [*NAMES, "ECG"], filters={"ECG": "LP:15Hz"}
    )
    raws = [mne.io.read_raw(path, preload=x, verbose="error") for x in (True, False)]
    cons = [
        mtc.partial_directed_coherence(raw, picks=NAMES, tmin=3.3, verbose="error")
        for raw in raws
    ]
    assert_allclose(*map(dense, cons), atol=1e-9)
    assert mtc.phase_locking_value(raws[0], picks=NAMES[:5]).freqs[-1] == 55


def test_memory_follows_the_span_of_a_day_long_file(tmp_path):
    short = write_edf(tmp_path / "a.edf", ictal(), marks=()).read_bytes()
    header = edf_header(NAMES, [256] * 8, 86400)
    size = (len(short) - len(header)) // 30
    with (tmp_path / "day.edf").open("wb") as file:  # sparse, but for half a minute
        file.write(header)
        file.seek(len(header) + 80000 * size)
        file.write(short[len(header) :])
        file.truncate(len(header) + 86400 * size)
    tracemalloc.start()
    (seizure,) = mtc.read_seizures(tmp_path / "day.edf", onset=80012, tmax=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # all of it would be 1.4 GB
    assert_allclose(
        1e6 * seizure.get_data(), ictal()[:, 512 : 22 * 256 + 1], atol=0.051
    )


def test_bids_sidecars_are_inherited_and_the_nearest_wins(tmp_path):
    (folder := tmp_path / "sub-1" / "ses-a" / "ieeg").mkdir(parents=True)
    for run in (1, 2, 3):
        write_edf(
            folder / f"sub-1_ses-a_task-sz_run-{run}_ieeg.edf",
            ictal(seed=run),
            marks=(),
        )
    channels = "name\ttype\tstatus\nA1\tECG\tgood\nA2\tSEEG\tn/a\nA{}\tSEEG\tbad\n"
    (tmp_path / "task-sz_channels.tsv").write_text(channels.format(8))
    (tmp_path / "task-other_channels.tsv").write_text(channels.format(6))
    (folder / "sub-1_ses-a_task-sz_run-2_channels.tsv").write_text(channels.format(7))
    for run, rows in ((1, "11\tn/a\tsz onset"), (2, "5\t4\tfnsz\n20\t4\tfnsz")):
        (folder / f"sub-1_ses-a_task-sz_run-{run}_events.tsv").write_text(
            f"onset\tduration\ttrial_type\n{rows}\n"
        )
    (folder / "sub-1_ses-a_space-ACPC_electrodes.tsv").write_text(
        "name\tx\ty\tz\nA2\t3\t4\t5"
    )
    (folder / "sub-1_ses-a_space-ACPC_coordsystem.json").write_text(
        '{"iEEGCoordinateUnits": "cm"}'
    )
    path = mne_bids.BIDSPath(
        "1", "a", "sz", run=1, root=tmp_path, datatype="ieeg", suffix="ieeg"
    )
    (one,) = mtc.read_seizures(path)
    assert (one.ch_names, one.get_channel_types()[0]) == (NAMES[1:7], "seeg")
    assert "onset at 11.00 s" in one.info["description"]
    assert_allclose(locate(one.info, ["A2"]).positions, [(0.03, 0.04, 0.05)], 1e-5)
    every = mtc.read_seizures(tmp_path, subject="1")
    assert [raw.ch_names for raw in every] == [NAMES[1:6]] * 3


def test_an_onset_outside_the_span_keeps_its_time():
    raw = as_raw(ictal(), marks=[(12, "onset")])
    (late,) = mtc.read_seizures(raw, tmin=2, tmax=8)
    assert (marks(late), late.times[-1]) == ([(-2, "onset")], 6)
    assert mtc.phase_locking_value([late], window=2).times[0] == pytest.approx(
        3, abs=0.01
    )


def test_a_noisy_contact_that_is_excluded_leaves_the_average_reference_too():
    data = ictal()
    clean = data[:-1] - data[:-1].mean(axis=0)
    data[-1] += 20 * data.std() * np.random.default_rng(0).normal(size=data.shape[1])
    options = {"exclude": NAMES[-1:], "tmin": None}
    (raw,) = mtc.read_seizures(as_raw(data - data.mean(axis=0)), **options)
    assert_allclose(
        raw.get_data(), as_raw(np.vstack([clean, data[-1]])).get_data()[:-1], atol=1e-12
    )


def test_one_saturated_contact_does_not_blank_the_others():
    data = ictal()
    data[-1, 11 * 256 : 22 * 256] = 3000
    with pytest.warns(mtc.TensorConnWarning, match="saturated"):
        (raw,) = mtc.read_seizures(as_raw(data))
    assert raw.ch_names == NAMES[:-1]
    assert "BAD_flat" not in raw.annotations.description
