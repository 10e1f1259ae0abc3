"""Small BIDS datasets, whose seizures start on A3, A4 and A5."""

import json

import pandas as pd

from tests.clinic import NAMES, ictal, write_edf


def write_tsv(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
    return path


def write_run(root, label, run=1, seed=0, marked=True, **columns):
    """Write a recording, and a table of channels with some further columns."""
    folder = root / f"sub-{label}" / "ieeg"
    stem = f"sub-{label}_task-ictal_run-{run}"
    write_tsv(folder / f"{stem}_channels.tsv", name=NAMES, type="SEEG", **columns)
    description = {"Name": "Test", "BIDSVersion": "1.9.0"}
    (root / "dataset_description.json").write_text(json.dumps(description))
    marks = ((8, b"sz onset"),) * marked
    data = ictal(seconds=16, onset=8, seed=seed)
    return write_edf(folder / f"{stem}_ieeg.edf", data, marks=marks)


def described(soz=(), resect=()):
    """Give a status_description as OpenNeuro ds004100 has it."""
    zones = {"resect": resect, "soz": soz}
    return [",".join(x for x in zones if k in zones[x]) or "n/a" for k in range(1, 9)]


def drop(path):
    """Leave the link that DataLad leaves."""
    path.unlink()
    path.symlink_to(f"../../.git/annex/objects/{path.name}")


def contents(folder):
    return {
        x.relative_to(folder): (x.read_bytes(), x.stat().st_mtime_ns)
        for x in folder.rglob("*")
        if x.is_file()
    }
