import json

import numpy as np
import pandas as pd
import pytest

import mne_tensorconn as mtc
from mne_tensorconn.cohort.labels import Labels
from mne_tensorconn.cohort.outcomes import read_outcomes
from tests.bids import described, drop, write_run, write_tsv
from tests.clinic import NAMES
from tests.validation.sidecars import unpack


def inside(paths, channels=NAMES, table=None, column=None):
    zones = Labels(table, column).zones("sub-01", paths, channels)
    return {
        x: [channels[k] for k in np.flatnonzero(zones[x].inside == 1)] for x in zones
    }


def test_words_are_read_from_every_run(tmp_path):
    first = write_run(tmp_path, "01", status_description=described([1, 2], [2, 3]))
    second = write_run(tmp_path, "01", 2, status_description=described([5]))
    assert inside([first, second]) == {
        "onset zone": ["A1", "A2", "A5"],
        "resection": ["A2", "A3"],
    }


@pytest.mark.parametrize(
    ("text", "zones"),
    [
        ("SOZ; not resected", ["onset zone"]),
        ("SOZ (not resected)", ["onset zone"]),
        ("soz and not resected", ["onset zone"]),
        ("non-resected SOZ", ["onset zone"]),
        ("SOZ. No artefact", ["onset zone"]),
        ("in the seizure onset zone", ["onset zone"]),
        ("soz=yes resected=no", ["onset zone"]),
        ("non-soz, Resected", ["resection"]),
        ("resected outside SOZ", ["resection"]),
        ("SOZ+resect", ["onset zone", "resection"]),
        *((x, []) for x in ("non_soz", "unresected", "sozzled", "soz=false", "soz: 0")),
    ],
)
def test_plain_descriptions(tmp_path, text, zones):
    path = write_run(tmp_path, "01", status_description=[text] + ["n/a"] * 7)
    assert inside([path]) == dict.fromkeys(zones, ["A1"])


def test_other_descriptions_are_unknown(tmp_path):
    texts = ["spread from SOZ", "near SOZ", "noisy at seizure onset", "soz?", "soz"]
    path = write_run(tmp_path, "01", status_description=texts + ["n/a"] * 3)
    with pytest.warns(mtc.TensorConnWarning, match="includes A1, A2, A3, A4, which"):
        (zone,) = Labels(None, None).zones("sub-01", [path], NAMES).values()
    np.testing.assert_equal(zone.inside, [np.nan] * 4 + [1, 0, 0, 0])


def test_a_table_that_is_not_downloaded_is_named(tmp_path):
    path = write_run(tmp_path, "01")
    drop(write_tsv(path.with_name("sub-01_electrodes.tsv"), name=NAMES))
    with pytest.warns(mtc.TensorConnWarning, match="sub-01_electrodes.tsv are not"):
        assert inside([path]) == {}


def test_a_column_of_electrodes_leaves_the_unknown_out(tmp_path):
    path = write_run(tmp_path, "01")
    table = path.with_name("sub-01_electrodes.tsv")
    write_tsv(table, name=["a01", "a02", "a03"], resected=["yes", "no", "n/a"])
    (zone,) = Labels(None, None).zones("sub-01", [path], NAMES[:4]).values()
    np.testing.assert_equal(zone.inside, [1, 0, np.nan, np.nan])
    write_tsv(table, name=["A1", "A2"], resected=["yes", "partly"])
    with pytest.raises(ValueError, match="Line 3 .* 'partly'"):
        inside([path])


def test_a_pair_is_inside_if_either_contact_is(tmp_path):
    path = write_run(tmp_path, "01", status_description=described([3]))
    pairs = [f"A{k}-A{k + 1}" for k in range(1, 8)]
    assert inside([path], pairs) == {"onset zone": ["A2-A3", "A3-A4"]}


def test_a_shared_reference_is_no_contact_of_the_channel(tmp_path):
    table = write_tsv(tmp_path / "a.tsv", participant_id="01", name=["A1", "G2"])
    channels = [f"{name}-G2" for name in NAMES]
    assert inside([], channels, table) == {"given zone": ["A1-G2"]}
    assert Labels(table, None).zones("sub-01", [], channels)["given zone"].lost == [
        "G2"
    ]


def test_the_users_column_or_table_outranks_the_sidecars(tmp_path):
    columns = {"status_description": described([1]), "Early Spread": [0] * 7 + [1]}
    paths = [write_run(tmp_path, "01", **columns)]
    assert inside(paths, column="Early Spread") == {"given zone": ["A8"]}
    table = tmp_path / "labels.tsv"
    write_tsv(table, participant_id="sub-01", name=["A2", "A3"], soz=["no", "yes"])
    assert inside(paths, table=table) == {"onset zone": ["A3"]}
    write_tsv(table, participant_id="sub-01", name=["A2", "A3"], ez=["no", "yes"])
    assert inside(paths, table=table, column="ez") == {"given zone": ["A3"]}
    for cells in (["no", "yes"], ["SOZ", "spread"], ["", "yes"]):
        write_tsv(table, participant_id="sub-01", name=["A2", "A3"], ez=cells)
        with pytest.raises(ValueError, match="meaning is unknown: ez"):
            Labels(table, None)
    write_tsv(table, participant_id="sub-02", name=["A2"])
    assert inside(paths, table=table) == {}


def test_ds004100(real_data, tmp_path):
    for table in unpack(tmp_path, "HUP06*"):
        channels = pd.read_csv(table, sep="\t", keep_default_na=False, index_col=0)
        words = channels["status_description"].str.get_dummies(",")
        path = table.with_name(table.name.replace("channels.tsv", "ieeg.edf"))
        found = inside([path], list(channels.index))
        assert found["onset zone"] == list(words.query("soz == 1").index)
        assert found["resection"] == list(words.query("resect == 1").index)
    assert read_outcomes(tmp_path, None).values["sub-HUP060"] == "F"


def test_outcomes(tmp_path):
    assert read_outcomes(tmp_path, None).column is None
    table = {"participant_id": [1, 2, 3, 4], "Engel": ["1A", "ID", "IV", "n/a"]}
    table["outcome_months"] = [12, 24, 36, 6]
    write_tsv(tmp_path / "participants.tsv", **table)
    levels = {"Engel": {"Levels": {"1": "free"}}}
    (tmp_path / "participants.json").write_text(json.dumps(levels))
    values = {"sub-1": "1", "sub-2": "I", "sub-3": "IV"}
    assert read_outcomes(tmp_path, None) == ("engel", values, {"1": "free"})
    with pytest.raises(ValueError, match="one of participant_id, engel"):
        read_outcomes(tmp_path, "ilae")
