import json

import numpy as np
import pandas as pd
import pytest

import mne_tensorconn as mtc
from mne_tensorconn.cohort.labels import Labels
from mne_tensorconn.cohort.outcomes import read_outcomes
from tests.bids import described, write_run, write_tsv
from tests.clinic import NAMES
from tests.validation.sidecars import unpack


def inside(paths, channels=NAMES, table=None, column=None):
    zones = Labels(table, column).zones("sub-01", paths, channels)
    return {x: [channels[k] for k in np.flatnonzero(zones[x] == 1)] for x in zones}


def test_words_are_read_from_every_run(tmp_path):
    first = write_run(tmp_path, "01", status_description=described([1, 2], [2, 3]))
    second = write_run(tmp_path, "01", 2, status_description=described([5]))
    assert inside([first, second]) == {
        "onset zone": ["A1", "A2", "A5"],
        "resection": ["A2", "A3"],
    }


def test_a_denied_word_is_no_label(tmp_path):
    texts = ["SOZ; not resected", "non-soz, Resected", "non_soz", "near SOZ"]
    texts += ["unresected", "seizure onset zone", "sozzled", "n/a"]
    path = write_run(tmp_path, "01", status_description=texts)
    assert inside([path]) == {"onset zone": ["A1", "A6"], "resection": ["A2"]}


def test_a_column_of_electrodes_leaves_the_unknown_out(tmp_path):
    path = write_run(tmp_path, "01")
    table = path.with_name("sub-01_electrodes.tsv")
    write_tsv(table, name=["a01", "a02", "a03"], resected=["yes", "no", "n/a"])
    (zone,) = Labels(None, None).zones("sub-01", [path], NAMES[:4]).values()
    np.testing.assert_equal(zone, [1, 0, np.nan, np.nan])
    write_tsv(table, name=["A1", "A2"], resected=["yes", "partly"])
    with pytest.raises(ValueError, match="Line 3 .* 'partly'"):
        inside([path])


def test_a_pair_is_inside_if_either_contact_is(tmp_path):
    path = write_run(tmp_path, "01", status_description=described([3]))
    pairs = [f"A{k}-A{k + 1}" for k in range(1, 8)]
    assert inside([path], pairs) == {"onset zone": ["A2-A3", "A3-A4"]}


def test_a_shared_reference_is_no_contact_of_the_channel(tmp_path):
    table = write_tsv(tmp_path / "a.tsv", participant_id="01", name=["A1", "G2"])
    with pytest.warns(mtc.TensorConnWarning, match="names G2 for sub-01"):
        found = inside([], [f"{name}-G2" for name in NAMES], table)
    assert found == {"given zone": ["A1-G2"]}


def test_the_users_column_or_table_outranks_the_sidecars(tmp_path):
    columns = {"status_description": described([1]), "Early Spread": [0] * 7 + [1]}
    paths = [write_run(tmp_path, "01", **columns)]
    assert inside(paths, column="Early Spread") == {"given zone": ["A8"]}
    table = tmp_path / "labels.tsv"
    write_tsv(table, participant_id="sub-01", name=["A2", "A3"], soz=["no", "yes"])
    assert inside(paths, table=table) == {"onset zone": ["A3"]}
    write_tsv(table, participant_id="sub-01", name=["A2", "A3"], ez=["no", "yes"])
    assert inside(paths, table=table, column="ez") == {"given zone": ["A3"]}
    with pytest.raises(ValueError, match="'ez' of yes and no"):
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
    write_tsv(tmp_path / "participants.tsv", **table)
    levels = {"Engel": {"Levels": {"1": "free"}}}
    (tmp_path / "participants.json").write_text(json.dumps(levels))
    values = {"sub-1": "1", "sub-2": "I", "sub-3": "IV"}
    assert read_outcomes(tmp_path, None) == ("engel", values, {"1": "free"})
    with pytest.raises(ValueError, match="one of participant_id, engel"):
        read_outcomes(tmp_path, "ilae")
