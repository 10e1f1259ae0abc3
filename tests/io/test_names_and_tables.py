import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn.io.tables import read_positions, write_table
from mne_tensorconn.recordings.names import auxiliary_channels, bipolar_pairs, name_key

TABLE = "name\tx\ty\tz\tsize\n"
TABLE += "L'1\t-40.5\t10\t5\t2\nGé2\t30\t-20\t1e1\tn/a\nEKG\tn/a\tn/a\tn/a\tn/a\n"


def test_auxiliary_channels_are_told_from_contacts():
    brain = [
        "EEG Fp1-Ref",
        "L'1",
        "C3..",
        "STG1",
        "PST2",
        "PreCG1",
        *(f"DC{k}" for k in range(1, 11)),
    ]
    others = [
        "EKGL",
        "LEKG",
        "ChinEMG",
        "ECG ECG1",
        "POL DC01",
        "SaO2 X9",
        "EMG chin",
        "Marker",
        "TRIG",
        "STI 014",
    ]
    assert list(auxiliary_channels(brain + others)) == others
    assert list(auxiliary_channels(["A1", "A2", "DC1", "DC2"])) == ["DC1", "DC2"]


def test_a_scalp_montage_has_dc_inputs_and_chains_even_with_no_midline():
    scalp = ["Fp1", "F7", "T3", "T5", "O1", "F3", "C3", "P3"]
    scalp += ["Fp2", "F8", "T4", "T6", "O2", "F4", "C4", "P4"]
    inputs = [f"DC{k}" for k in range(1, 9)]
    assert list(auxiliary_channels(scalp + inputs)) == inputs
    pairs = bipolar_pairs(scalp)
    assert len(pairs) == 16
    assert all(int(a[-1]) % 2 == int(b[-1]) % 2 for a, b in pairs)


def test_spellings_of_one_contact_share_a_key():
    assert (
        len({name_key(name) for name in ("EEG C3-Ref", "C3..", "c03", "POL C3")}) == 1
    )
    assert name_key("L'1") != name_key("L1")


def test_bipolar_pairs_stay_on_their_electrode():
    assert bipolar_pairs(["A1", "A2", "A4", "A'1", "A'2", "B9", "B10"]) == [
        ("A1", "A2"),
        ("A'1", "A'2"),
        ("B9", "B10"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(
            TABLE.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ),
        *(TABLE.replace("\t", delimiter).encode() for delimiter in (",", "; ", " ")),
        *(TABLE.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n")),
        TABLE.replace(".", ",").replace("\t", ";").encode(),
        ("# exported\n" + TABLE.replace("name\tx", '"Name"\tX')).encode(),
    ],
)
def test_positions_however_they_were_saved(content, tmp_path):
    (tmp_path / "a.tsv").write_bytes(content)
    positions = read_positions(tmp_path / "a.tsv")
    assert list(positions) == ["l'1", "gé2"]
    assert_allclose(
        list(positions.values()), np.array([[-40.5, 10, 5], [30, -20, 10]]) / 1000
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tb\n", "no header"),
        ("name,x,y,z\nA,.01,0,0\nB,.02,0,0\nTotal,.6,0,0", "outside any head"),
        (TABLE.replace("30", "left"), "Line 3.*'left'"),
        (TABLE + "L'1\t1\t2\t3\n", "repeats"),
    ],
)
def test_tables_that_cannot_be_trusted(text, message, tmp_path):
    (tmp_path / "a.tsv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        read_positions(tmp_path / "a.tsv")


def test_exported_names_are_no_formulas(tmp_path):
    write_table(
        pd.DataFrame({"phi": [-1, 1]}, index=["=1+1", "A,1"]), tmp_path / "a.csv"
    )
    assert pd.read_csv(tmp_path / "a.csv", index_col=0)["phi"].to_dict() == {
        "'=1+1": -1,
        "A,1": 1,
    }
