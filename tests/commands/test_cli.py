import re
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest

from mne_tensorconn import simulation
from mne_tensorconn.commands.arguments import make_parser
from mne_tensorconn.commands.cli import main
from mne_tensorconn.recordings.onsets import find_onset
from mne_tensorconn.recordings.seizures import load_seizures

MARKUP = "<b>x</b>"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return run


def export(path, seed=0, sfreq=256, onset="SZ Onset"):
    """Write a clinical-looking file with line noise; return its drivers."""
    raw, drivers = simulation.simulate_quiet_drivers(
        n_channels=8, duration=16, sfreq=sfreq, rng=seed
    )
    data = raw.get_data() + raw.get_data().std(axis=1, keepdims=True) * np.sin(
        120 * np.pi * raw.times
    )
    names = [f"POL A{k}" for k in range(1, 8)] + ["=" + MARKUP, "EKG1"]
    raw = mne.io.RawArray(
        np.vstack([data, data[0] ** 2]), mne.create_info(names, sfreq, "eeg")
    )
    raw.set_annotations(
        mne.Annotations([1, 4], 0, ["seizure end", onset + MARKUP])
    ).save(path)
    return {names[int(name[1:]) - 1] for name in drivers}


def load(*arguments):
    with mne.use_log_level("error"):
        return load_seizures(make_parser().parse_args(["seizure", *arguments]))


def test_demo(run, tmp_path, renderer):
    status, out, err = run("demo")
    assert (status, err) == (0, "")
    assert "4 directed networks" in out
    assert re.search("Source 1: .* left hemisphere", out)
    assert str(tmp_path / "mne-tensorconn-demo.html") in out
    assert not re.search(
        r'(src|href)="http',
        re.sub(
            r"<a [^>]*>", "", (tmp_path / "mne-tensorconn-demo.html").read_text("utf-8")
        ),
    )


def test_seizure_report_keeps_text_as_text(run, tmp_path):
    drivers = export("a_raw.fif")
    status, out, _ = run("seizure", "a_raw.fif", "-o", "a.html", "--table", "a.csv")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert status == 0
    assert all(
        text in out
        for text in ("onset at 4.00 s", "SZ Onset", "EKG1 (ECG)", "Notched 60 Hz")
    )
    assert {name.lstrip("'") for name in pd.read_csv("a.csv")["channel"][:3]} == drivers
    assert MARKUP not in page
    assert "&lt;b&gt;x" in page
    assert (
        page.index("Onset ranking")
        < page.index("Directed networks")
        < page.index("Layers of phase")
    )


def test_several_files_rates_bipolar_and_positions(tmp_path):
    export("a_raw.fif", sfreq=2048)
    export("b_raw.fif", seed=1, sfreq=4096, onset="push button")
    (tmp_path / "e.tsv").write_text(
        "name\tx\ty\tz\n" + "".join(f"A{k}\t{10 * k}\t0\t5\n" for k in range(1, 8))
    )
    epochs, _, notes = load(
        "a_raw.fif",
        "b_raw.fif",
        "--onset",
        "sz",
        "--onset",
        "3",
        "--bipolar",
        "--electrodes",
        "e.tsv",
        "--exclude",
        "a7",
    )
    assert (len(epochs), epochs.info["sfreq"], epochs.tmin) == (2, 1024, -3)
    assert epochs.ch_names == [f"A{k}-A{k + 1}" for k in range(1, 6)]
    assert epochs.info["chs"][0]["loc"][0] == pytest.approx(0.015)
    assert "Resampled from 4096 to 1024 Hz" in notes


@pytest.mark.parametrize(
    ("texts", "time"),
    [
        (["eeg SZ start", "x"], 0),
        (["seizure", "Clinical ONSET"], 1),
        (["sleep onset", "pre-ictal"], None),
        (["sz end", "Seizure"], 1),
        (["Seizure onset from sleep, posterior temporal", "sz spreads"], 0),
        (["EEG onset", "Clinical seizure onset"], 0),
        (["Hyperventilation onset", "Seizure"], 1),
        (["no seizure", "seizure over"], None),
    ],
)
def test_onset_among_annotations(texts, time, raw):
    assert (
        find_onset(raw.set_annotations(mne.Annotations([0, 1], 0, texts)), None).time
        == time
    )


def long_export(rng):
    """Noise and mains on A1 to A4, with an onset at 15 s and no date."""
    data = rng.standard_normal((4, 256 * 40)) + np.sin(
        np.arange(256 * 40) * 100 * np.pi / 256
    )
    raw = mne.io.RawArray(data, mne.create_info(["A1", "A2", "A3", "A4"], 256, "eeg"))
    return raw.set_annotations(mne.Annotations(15, 0, "onset"))


@pytest.mark.parametrize("options", [[], ["--bipolar"]])
def test_a_marked_artefact_stays_marked_and_does_not_ring(options, rng):
    raw = long_export(rng)
    raw[1, 256 * 18 : 256 * 19] = 1e4 * rng.standard_normal(256)
    raw.annotations.append(17.9, 1.2, "BAD_stim", [["A2"]])
    raw.save("a_raw.fif")
    epochs = load("a_raw.fif", "--line-freq", "50", *options)[0]
    assert np.abs(epochs.get_data()).max() < 10
    assert epochs.get_annotations_per_epoch()[0][1][0] == pytest.approx(2.9, abs=0.01)


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_dropout_is_marked_where_it_is(date, rng):
    raw = long_export(rng).set_meas_date(date)
    raw[2, 256 * 17 : 256 * 19] = 0
    raw.save("a_raw.fif")
    _, (onset, duration, text) = load("a_raw.fif")[0].get_annotations_per_epoch()[0]
    assert (round(onset, 1), round(duration, 1), text) == (2, 2, "BAD_flat")


def test_nan_is_placed_in_the_file_and_ignored_in_a_bad_channel(rng):
    raw = long_export(rng)
    raw[3, 256 * 18] = np.nan
    raw.copy().set_eeg_reference(projection=True).save("a_raw.fif")
    with pytest.raises(ValueError, match="A4 holds NaN or infinity at 18.000 s"):
        load("a_raw.fif")
    raw.info["bads"] = ["A4"]
    raw.set_eeg_reference(projection=True).save("b_raw.fif")
    assert load("b_raw.fif")[0].ch_names == ["A1", "A2", "A3"]


def test_no_onset_takes_all_unless_it_is_very_long(run, raw):
    raw.save("a_raw.fif")
    assert load("a_raw.fif")[0].get_data().shape == (1, 5, 4096)
    mne.io.RawArray(raw.get_data(), mne.create_info(5, 2, "seeg")).save("b_raw.fif")
    assert "--tmin and --tmax" in run("seizure", "b_raw.fif")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.edf"], "no file"),
        (["junk.edf"], "cannot be read"),
        (["a_raw.fif", "--onset", "crise"], "No annotation holds"),
        (["a_raw.fif", "--picks", "B1"], "not a channel"),
        (["a_raw.fif", "-o", "mine.html"], "--overwrite"),
    ],
)
def test_errors_are_one_line(arguments, message, run, tmp_path):
    export("a_raw.fif")
    for name in ("junk.edf", "mine.html"):
        (tmp_path / name).write_text("mine")
    status, _, err = run("seizure", *arguments)
    assert (status, err.count("\n")) == (1, 1)
    assert message in err
    assert (tmp_path / "mine.html").read_text() == "mine"


def test_module_runs_and_exits_with_the_status():
    done = subprocess.run(
        [sys.executable, "-m", "mne_tensorconn", "seizure", "none.edf"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (
        1,
        "mne-tensorconn: error: There is no file none.edf.\n",
    )


@pytest.mark.parametrize("pattern", ["*.edf", "*.lay"])
def test_clinical_exports(pattern, run, real_data):
    status, out, _ = run("seizure", *(real_data / "clinical").glob(pattern))
    assert status == 0
    assert "Strongest drivers" in out


def test_spike_report_without_a_renderer(run, real_data, tmp_path, monkeypatch):
    monkeypatch.setattr("mne_tensorconn.commands.page.can_render", lambda: False)
    files = {
        name: real_data / "meg-eeg" / f"sample-{name}"
        for name in ("ave.fif.gz", "fwd.fif", "cov.fif")
    }
    arguments = [
        "spike",
        files["ave.fif.gz"],
        "--forward",
        files["fwd.fif"],
        "--cov",
        files["cov.fif"],
        "-o",
        "a.html",
    ]
    assert "Choose one with --condition" in run(*arguments)[2]
    status, out, _ = run(
        *arguments,
        "--condition",
        "right auditory",
        "--tmin",
        "0.07",
        "--tmax",
        "0.12",
        "--method",
        "stwv-da",
    )
    assert status == 0
    assert re.search("Source 1: .* left hemisphere", out)
    assert "apt-get install" in (tmp_path / "a.html").read_text("utf-8")


@pytest.fixture
def spike_files(spike, monkeypatch):
    monkeypatch.setattr("mne_tensorconn.commands.page.can_render", lambda: False)
    spike[0].save("a-ave.fif")
    spike[1].save("a-cov.fif")
    return "spike", "a-ave.fif", "--cov", "a-cov.fif", "-o", "a.html"


def test_real_spike_is_named_with_no_forward(run, real_data, tmp_path, renderer):
    stem = real_data / "spikes" / "temporal-75ch"
    status, out, err = run(
        "spike", f"{stem}-ave.fif", "--cov", f"{stem}-cov.fif", "--table", "a.tsv"
    )
    assert (status, err) == (0, "")
    assert "Source 1: left temporal" in out
    assert "template head" in out
    assert "It agrees" in out
    table = pd.read_csv("a.tsv", sep="\t")
    assert table.iloc[:, :2].to_numpy().tolist() == [["left", "temporal"]]
    assert "The measured field" in (tmp_path / "mne-tensorconn-spike.html").read_text(
        "utf-8"
    )


def test_few_electrodes_give_only_a_side(run, spike_files, spike, head):
    spike[0].copy().pick(spike[0].ch_names[::3]).save("a-ave.fif", overwrite=True)
    mne.write_forward_solution("a-fwd.fif", mne.convert_forward_solution(head.forward))
    out = run(*spike_files, "--forward", "a-fwd.fif", "--method", "stf-da")[1]
    assert "Side: left. With only 24 electrodes" in out
    assert "template head" not in out


def test_no_source_says_why(run, spike_files, spike, head, rng):
    noise = rng.multivariate_normal(np.zeros(70), spike[1].data, 200).T
    mne.EvokedArray(noise, head.info).save("a-ave.fif", overwrite=True)
    mne.write_forward_solution("a-fwd.fif", mne.convert_forward_solution(head.forward))
    status, out, _ = run(*spike_files, "--forward", "a-fwd.fif", "--table", "a.csv")
    assert status == 0
    assert "No source: no field stands out" in out
    assert pd.read_csv("a.csv").empty
