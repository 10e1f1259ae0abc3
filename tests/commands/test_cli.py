import re
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest

from mne_tensorconn import simulation
from mne_tensorconn.commands.cli import main
from tests.clinic import ictal, write_edf

MARKUP = "<b>x</b>"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return status, out, re.sub(r"(?m)^[\w ]+\.\.\.\n", "", err)  # less the progress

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


def test_demo(run, tmp_path):
    status, out, err = run("demo")
    assert (status, err) == (0, "")
    place = "The seizure starts in the left hippocampus and the left amygdala"
    first = re.match(f"{place}, on (.*), at .* low-voltage fast activity", out)
    assert set(first[1].split(", ")) == {"LH1", "LH2", "LH3", "LA1", "LA2"}
    assert re.match("It spreads after [345] s to the left ", out.splitlines()[1])
    assert "2 networks found" in out
    assert "LH2 leads, in" in out
    assert re.search("Source 1: .* left hemisphere", out)
    assert str(tmp_path / "mne-tensorconn-demo.html") in out
    page = (tmp_path / "mne-tensorconn-demo.html").read_text("utf-8")
    assert not re.search(r'<(script|link|img)[^>]*(src|href)="http', page)
    assert (page.count('class="mtc-scene"'), page.count("* plotly.js v")) == (3, 1)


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
    titles = ("Summary", "Traces", "Channels over time", "Onset ranking", "Layers of")
    assert sorted(titles, key=page.index) == list(titles)
    assert "fragility" in pd.read_csv("a.csv")


def test_a_mark_that_is_very_late_needs_no_second_run(run, tmp_path):
    raw, truth = simulation.simulate_seizure(
        onset=15, duration=45, pattern="fast", rng=1
    )
    raw.set_annotations(mne.Annotations(27, 0, "onset")).save("a_raw.fif")
    _, out, err = run("seizure", "a_raw.fif", "--table", "a.csv", "-o", "a.html")
    table, page = pd.read_csv("a.csv"), (tmp_path / "a.html").read_text("utf-8")
    assert ("Span: -27 to" in out, err) == (True, "")
    assert re.search(
        r"starts in .*, 1(2|1\.[5-9]|2\.\d) s before the marked onset", out
    )
    assert set(table["channel"][:5]) == set(truth["members"][0])
    assert set(table.nlargest(5, "epileptogenicity_index").index) == set(range(5))
    assert "Time and frequency" in page
    assert "agree" not in out


def test_no_onset_takes_all_unless_it_is_very_long(run, raw):
    raw.save("a_raw.fif")
    assert "Span: 0 to 16 s from the start" in run("seizure", "a_raw.fif")[1]
    mne.io.RawArray(raw.get_data(), mne.create_info(5, 2, "seeg")).save("b_raw.fif")
    assert "--tmin and --tmax" in run("seizure", "b_raw.fif")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.edf"], "no file"),
        (["junk.edf"], "does not start with an EDF header. Check that it is whole"),
        (["a_raw.fif", "--subject", "1"], "--subject needs the root"),
        (["a_raw.fif", "--onset", "crise"], "No annotation contains"),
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
    assert "Strongest " in out


@pytest.mark.slow
def test_spike_report_on_a_patients_forward(run, real_data, tmp_path):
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
    assert "mtc-still" in (tmp_path / "a.html").read_text("utf-8")


@pytest.fixture
def spike_files(spike):
    spike[0].save("a-ave.fif")
    spike[1].save("a-cov.fif")
    return "spike", "a-ave.fif", "--cov", "a-cov.fif", "-o", "a.html"


def test_real_spike_is_named_with_no_forward(run, real_data, tmp_path):
    stem = real_data / "spikes" / "temporal-75ch"
    status, out, err = run(
        "spike", f"{stem}-ave.fif", "--cov", f"{stem}-cov.fif", "--table", "a.tsv"
    )
    assert (status, err) == (0, "")
    assert "Source 1: left temporal" in out
    assert "template head" in out
    assert "and so agrees with it" in out
    table = pd.read_csv("a.tsv", sep="\t")
    assert table.iloc[:, :2].to_numpy().tolist() == [["left", "temporal"]]
    assert table["doubt"].isna().all()
    assert "A reliable source lies in the left " in out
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


def test_a_missing_reader_is_named(run, tmp_path, monkeypatch):
    (tmp_path / "a.mefd").mkdir()
    monkeypatch.setattr("mne.io.read_raw", lambda path: __import__("no_such_reader"))
    assert "pip install no_such_reader" in run("seizure", "a.mefd")[2]


def test_seizures_of_unequal_length_in_a_bids_folder(run, tmp_path):
    (folder := tmp_path / "sub-7" / "ieeg").mkdir(parents=True)
    for k, seconds in enumerate((18, 40)):
        write_edf(
            folder / f"sub-7_task-a_run-{k}_ieeg.edf", ictal(seconds=seconds, seed=k)
        )
    assert "subjects 7. Give one of them as --subject" in run("seizure", ".")[2]
    status, out, _ = run("seizure", ".", "--subject", "7", "--table", "a.csv")
    assert status == 0
    assert "Span: -10 to 6 s" in out
    assert "Span: -10 to 20 s" in out
    assert "2 of the 2 seizures start on A3" in out
    assert pd.read_csv("a.csv")["channel"][0] == "A3"


@pytest.mark.parametrize("name", ["a.edf", "a-epo.fif"])
def test_from_marked_spikes_to_a_side(name, run, tmp_path, head):
    raw = simulation.simulate_marked_spikes(
        center=(0.06, -0.02, -0.01), n_mirrored=5, rng=1
    )
    marks = [(round(time, 3), b"Spike") for time in raw.annotations.onset]
    write_edf(
        tmp_path / "a.edf", 1e6 * raw.get_data(stop=78 * 256 - 256), raw.ch_names, marks
    )
    mne.Epochs(raw, tmin=-0.6, tmax=0.9, baseline=None).save("a-epo.fif")
    status, out, err = run(
        "spike", name, "-o", "a.html", "--table", "a.csv", "--method", "stf-da"
    )
    assert status == 0
    assert "20 spikes from the right side, with the location in doubt" in out
    assert "spikes from the left side" in out
    assert "cm²" not in out
    assert "set aside" not in err
    assert "Single spikes of the 2nd focus" in (tmp_path / "a.html").read_text("utf-8")
    table = pd.read_csv("a.csv")[["focus", "hemisphere", "reliable"]]
    assert table.to_numpy().tolist() == [[0, "right", False], [1, "left", False]]
