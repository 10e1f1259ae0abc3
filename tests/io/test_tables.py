import pandas as pd

from mne_tensorconn.io.tables import write_table


def test_exported_names_are_no_formulas(tmp_path):
    write_table(
        pd.DataFrame({"phi": [-1, 1]}, index=["=1+1", "A,1"]), tmp_path / "a.csv"
    )
    assert pd.read_csv(tmp_path / "a.csv", index_col=0)["phi"].to_dict() == {
        "'=1+1": -1,
        "A,1": 1,
    }
