import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn import TensorConnWarning
from mne_tensorconn.recordings.formats.electrodes import read_layout

TABLE = "name\tx\ty\tz\tsize\n"
TABLE += "L'1\t-40.5\t10\t5\t2\nGé2\t30\t-20\t1e1\tn/a\nEKG\tn/a\tn/a\tn/a\tn/a\n"


def read_positions(path, channels=()):
    return read_layout(path, channels).positions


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
    assert list(positions) == ["L'1", "Gé2"]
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


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Żr1", "cp1250"), ("Гип1", "cp1251"), ("Gé1", "mac_roman"), ("海馬1", "cp932")],
)
def test_the_channels_settle_the_code_page(name, encoding, tmp_path):
    (tmp_path / "a.tsv").write_bytes(
        f"name\tx\ty\tz\n{name}\t10\t20\t30".encode(encoding)
    )
    assert list(read_positions(tmp_path / "a.tsv", [name])) == [name]


def described(tmp_path, rows, **fields):
    text = json.dumps({f"iEEGCoordinate{key}": value for key, value in fields.items()})
    (tmp_path / "sub-1_coordsystem.json").write_text(text)
    (path := tmp_path / "sub-1_electrodes.tsv").write_text("name x y z\n" + rows)
    return read_positions(path)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"System": "ACPC"}, (10, 20, 30)),
        ({"System": "CTF"}, (-20, 10, 30)),
        ({"System": "Other", "SystemDescription": "LPS, as in DICOM"}, (-10, -20, 30)),
    ],
)
def test_axes_are_turned_to_right_front_and_top(fields, expected, tmp_path):
    assert_allclose(
        1e3 * described(tmp_path, "a 1 2 3", Units="cm", **fields)["a"], expected
    )


@pytest.mark.parametrize(
    ("unit", "row"), [("m", "a 40 20 30"), ("mm", "a .04 .02 .03")]
)
def test_numbers_outrank_a_unit_that_cannot_be(unit, row, tmp_path):
    with pytest.warns(TensorConnWarning, match=f"coordsystem.*says {unit}"):
        assert_allclose(described(tmp_path, row, Units=unit)["a"], (0.04, 0.02, 0.03))


def test_placeholders_are_no_positions(tmp_path):
    with pytest.warns(TensorConnWarning, match="placeholder positions for b, c, d"):
        found = described(tmp_path, "a 40 20 30\nb 0 0 0\nc 1 2 3\nd 1 2 3")
    assert list(found) == ["a"]


@pytest.mark.parametrize(
    ("scale", "unit", "axes"),
    [
        (1, "cm", "LPS"),
        (0.1, "mm", "LPS+"),
        (1, "mm", "LPS, converted from RAS"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*which does not fit a head")
def test_units_and_axes_that_are_loosely_described(tmp_path, scale, unit, axes):
    rows = [
        f"A{k}\t{(30 + 4 * k) * scale}\t{10 * scale}\t{5 * scale}" for k in range(5)
    ]
    (path := tmp_path / "sub-1_electrodes.tsv").write_text(
        "\n".join(["name\tx\ty\tz", *rows])
    )
    fields = {"iEEGCoordinateUnits": unit, "iEEGCoordinateSystemDescription": axes}
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps(fields))
    assert_allclose(read_positions(path)["A0"], [-0.03, -0.01, 0.005])


@pytest.mark.parametrize(
    "words", ["x: left to right, y: posterior to anterior", "LPS to RAS", "not LPS"]
)
def test_axes_are_not_guessed_from_prose(words, tmp_path):
    with pytest.warns(TensorConnWarning, match="described in words"):
        found = described(
            tmp_path, "a -30 10 5", System="Other", SystemDescription=words
        )
    assert_allclose(found["a"], (-0.03, 0.01, 0.005))
