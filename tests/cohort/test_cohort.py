import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import mne_tensorconn as mtc
from mne_tensorconn.cohort import patient
from mne_tensorconn.commands.cli import main
from mne_tensorconn.reports.page import Page
from tests.bids import contents, described, drop, write_run, write_tsv
from tests.clinic import NAMES, ictal, write_edf

ODD, OUTCOME = "a+<i>&b", "=$x^$<b>"
SCALP = [f"{row}{k}" for row in "FCP" for k in "34z"] + ["Fp1", "Fp2", "O1", "O2"]


def read(path):
    return pd.read_csv(path, sep="\t", index_col=0)


@pytest.fixture
def quick(monkeypatch):
    """Stand in for the analysis, and list the patients that it is asked for."""
    done = []

    def report(selected, options):
        done.append(selected[0].source.name.split("_")[0][4:])
        page = Page("A patient")
        page.findings.append("A finding.")
        ranking = pd.DataFrame({"score": range(8), "power": 1}, NAMES)
        ranking.attrs["seizures"] = None
        return page, ranking

    monkeypatch.setattr(patient, "report_seizures", report)
    return done


@pytest.fixture
def root(tmp_path):
    for label in ("01", "02"):
        write_run(tmp_path / "raw", label)
    return tmp_path / "raw"


@pytest.fixture
def again(root, tmp_path, quick):
    """Run the cohort, and name the patients who were analysed."""

    def again(**options):
        quick.clear()
        mtc.run_cohort(root, tmp_path / "out", **options)
        return list(quick)

    return again


def test_from_files_to_scores(tmp_path, capsys):
    root, output = tmp_path / "raw", tmp_path / "raw" / "derivatives" / "out"
    write_run(root, ODD, status_description=described([3, 4, 5], [1, 3]))
    write_run(root, ODD, 2, marked=False)
    drop(write_run(root, ODD, 3))
    write_run(root, "broken").write_bytes(b"0" * 2000)
    drop(write_run(root, "absent"))
    write_run(root, "rest", marked=False)
    (root / "sub-mri" / "anat").mkdir(parents=True)
    scalp = root / "sub-scalp" / "ses-1" / "eeg" / "sub-scalp_ses-1_task-a_eeg.edf"
    scalp.parent.mkdir(parents=True)
    write_edf(scalp, ictal(len(SCALP)), SCALP)
    write_tsv(root / "participants.tsv", participant_id=[ODD], outcome=[OUTCOME])
    before = contents(root)
    assert main(["cohort", str(root), str(output)]) == 0
    out, err = capsys.readouterr()
    assert before.items() <= contents(root).items()
    assert {x.parts[0] for x in contents(root).keys() - before} == {"derivatives"}

    table = read(output / "cohort.tsv").rename(index=lambda x: x[4:])
    assert table["status"].str.partition(":")[0].to_dict() == {
        ODD: "done",
        "absent": "not downloaded",
        "broken": "failed",
        "rest": "no seizure is marked",
        "scalp": "done",
    }
    assert "cannot be read" in table["status"]["broken"]
    assert list(table["n_seizures"]) == [1, 0, 0, 0, 1]
    assert list(table["n_missing"]) == [1, 1, 0, 0, 0]
    assert list(table["n_unused"].dropna()) == [1, 0]
    assert list(table["datatype"].dropna()) == ["ieeg", "eeg"]
    assert "[4/4" in err
    assert "sub-absent_task-ictal_run-1_ieeg.edf" in err
    assert "too few patients to compare" in out

    ranking = read(output / f"sub-{ODD}" / f"sub-{ODD}_ranking.tsv")
    assert table["auc_score"][ODD] == table["precision_score"][ODD] == 1
    for marker in ("score", "power", "fragility"):
        expected = roc_auc_score(ranking.index.isin(["A1", "A3"]), ranking[marker])
        assert table[f"resection_auc_{marker}"][ODD] == pytest.approx(expected)

    page = (output / "index.html").read_text("utf-8")
    links = set(re.findall(r'href="(sub-[^"]+)"', page))
    assert [(output / unquote(x)).is_file() for x in links] == [True, True]
    assert "By outcome" in page
    for text in (ODD, OUTCOME):
        assert text not in page
        assert html.escape(text) in page
    assert table["outcome"][ODD] == f"'{OUTCOME}"


@pytest.mark.filterwarnings("ignore::mne_tensorconn.TensorConnWarning")
@pytest.mark.slow
def test_workers_and_labels_leave_the_ranking_alone(root, tmp_path):
    mtc.run_cohort(root, tmp_path / "serial", participant_label="01")
    write_run(root, "01", status_description=described([7, 8]))
    table = mtc.run_cohort(root, tmp_path / "shared", n_jobs=2)
    assert list(table["status"]) == ["done", "done"]
    rankings = [read(x) for x in tmp_path.glob("s*/sub-01/*_ranking.tsv")]
    pd.testing.assert_frame_equal(*rankings)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster(root, tmp_path, quick):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(processes=False, protocol="tcp", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.write_scheduler_file(file := str(tmp_path / "scheduler.json"))
        assert not main(
            ["cohort", str(root), str(tmp_path / "out"), "--scheduler", file]
        )
    assert list(read(tmp_path / "out" / "cohort.tsv")["status"]) == ["done", "done"]
    with pytest.raises(ConnectionError, match="Start it"):
        mtc.run_cohort(root, tmp_path / "new", scheduler=tmp_path / "none.json")


def test_only_what_changed_is_done_again(again, root, tmp_path, monkeypatch):
    assert again() == ["01", "02"]
    before = contents(tmp_path / "out" / "sub-01")
    labels = write_tsv(tmp_path / "a.tsv", participant_id="01", name=["A8"])
    assert again(labels=labels) == []
    assert read(tmp_path / "out" / "cohort.tsv")["auc_score"]["sub-01"] == 1
    path = write_run(root, "02", seed=1)
    assert again() == ["02"]
    write_tsv(path.with_name("sub-02_events.tsv"), onset=[9], trial_type="sz onset")
    assert again() == ["02"]
    write_run(root, "02", run=2)
    assert again() == ["02"]
    (tmp_path / "out" / "sub-02" / "sub-02_report.html").write_text("<html>")
    assert again() == ["02"]
    assert contents(tmp_path / "out" / "sub-01") == before
    assert again(participant_label="sub-02", overwrite=True) == ["02"]
    assert again(tmax=20) == ["01", "02"]  # which no longer adapts to the patient
    monkeypatch.setattr(mtc, "__version__", "99")
    assert again(tmax=20, participant_label=["01"]) == ["01"]
    statuses = read(tmp_path / "out" / "cohort.tsv")["status"]
    assert list(statuses.str[:8]) == ["done", "outdated"]
    text = (tmp_path / "out" / "dataset_description.json").read_text()
    (tool,) = json.loads(text)["GeneratedBy"]
    assert (tool["Version"], tool["Options"]["tmax"]) == ("99", 20)


def test_a_zones_contacts_that_were_not_analysed_are_counted(again, tmp_path):
    labels = write_tsv(tmp_path / "a.tsv", participant_id="01", name=["A8", "B1", "B2"])
    with pytest.warns(mtc.TensorConnWarning, match="zone of sub-01 .*: B1, B2"):
        again(labels=labels)
    row = read(tmp_path / "out" / "cohort.tsv").loc["sub-01"]
    assert (row["n_zone"], row["n_zone_lost"]) == (1, 2)


def test_an_interruption_leaves_whole_results_or_none(again, tmp_path, monkeypatch):
    output, write = tmp_path / "out", patient.write_table

    def interrupt(table, path, missing):
        if "sub-02" in path.name:
            raise KeyboardInterrupt
        write(table, path, missing)

    def interrupted(**options):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(patient, "write_table", interrupt)
            again(**options)
        assert list(read(output / "cohort.tsv")["status"]) == ["done", "not run yet"]
        assert [x.name for x in output.glob("*sub-*")] == ["sub-01"]

    interrupted()
    assert again() == ["02"]
    for name in ("sub-01", "sub-02"):
        (output / name / "notes.txt").write_text("mine")
    interrupted(bipolar=True)
    assert again() == ["01"]  # the other's old result holds again
    assert len(list(output.glob("sub-*/notes.txt"))) == 2
    assert not (output / "outdated").exists()


def test_a_result_outlives_its_dropped_files(again, root, tmp_path):
    (path,) = root.glob("sub-01/*/*.edf")
    store = root / ".git" / "annex" / "objects"
    store.mkdir(parents=True)
    shutil.copy(path, store)
    drop(path)
    assert again() == ["01", "02"]
    (store / path.name).unlink()
    assert again() == []
    row = read(tmp_path / "out" / "cohort.tsv").loc["sub-01"]
    assert (row["status"], row["n_missing"]) == ("done", 0)


def test_a_failure_takes_the_old_result_away(again, root, tmp_path, capsys):
    again()
    for path in root.glob("sub-*/*/*.edf"):
        path.write_bytes(b"")
    assert main(["cohort", str(root), str(tmp_path / "out")]) == 1
    assert "sub-02 failed" in capsys.readouterr().err
    assert not list((tmp_path / "out").glob("sub-*"))


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("raw", {}, "in the raw data"),
        ("raw/sub-01/results", {}, "in the raw data"),
        ("link/results", {}, "in the raw data"),
        ("mine", {}, "holds index.html"),
        ("out", {"participant_label": "03"}, "subjects 01, 02"),
        ("out", {"label_column": "ez"}, "has a column 'ez'"),
        ("out", {"outcome_column": "engel"}, "participants.tsv"),
        ("out", {"line_freq": 5}, "50 or 60"),
        ("out", {"tmin": 30}, "less than"),
        ("out", {"picks": [0]}, "types or names"),
        ("out", {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_writes_nothing(root, tmp_path, output, options, message):
    (tmp_path / "link").symlink_to(root)
    write_tsv(tmp_path / "mine" / "index.html", mine=[1])
    before = contents(tmp_path)
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        mtc.run_cohort(root, tmp_path / output, **options)
    assert contents(tmp_path) == before


def test_another_datasets_results_are_kept(again, tmp_path):
    again()
    write_run(other := tmp_path / "other", "01")
    (other / "dataset_description.json").write_text('{"Name": "Other"}')
    with pytest.raises(FileExistsError, match="another dataset"):
        mtc.run_cohort(other, tmp_path / "out")


def test_the_validator_accepts_it(again, tmp_path):
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if validator is None:
        pytest.skip("bids-validator-deno is not installed")
    again(labels=write_tsv(tmp_path / "a.tsv", participant_id="01", name=["A8"]))
    done = subprocess.run([validator, tmp_path / "out"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
