"""The sidecars of OpenNeuro ds004100, beside noise in place of their signals."""

import json
import re
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from tests.clinic import ictal, write_edf
from tests.scoring import data_folder

from .tables import quiet, show


def _quoted(text):
    return re.sub(r"[^\t\n]+", r'"\g<0>"', text)


#: How spreadsheets and other systems save a table: a change of its text, and a codec.
SAVED = {
    "Windows": (lambda x: x.replace("\n", "\r\n"), "utf-8-sig"),
    "Excel's Unicode text": (lambda x: x.replace("\n", "\r\n"), "utf-16"),
    "Excel's tab-delimited text": (lambda x: x.replace("n/a", ""), "cp1252"),
    "An old Mac": (lambda x: x.replace("\n", "\r"), "mac_roman"),
    "Commas, with quotes": (lambda x: _quoted(x).replace("\t", ","), "utf-8"),
    "Semicolons, and decimal commas": (
        lambda x: "sep=;\n" + re.sub(r"(?<=\d)\.(?=\d)", ",", x).replace("\t", ";"),
        "cp1252",
    ),
    "Capitals, and spare cells": (
        lambda x: x.upper().replace("ΜV", "µV").replace("\n", "\t\t\n") + "\n\t\t\n",
        "utf-8",
    ),
    "R": (lambda x: _quoted(x).replace('"n/a"', "NA"), "utf-8"),
}


def unpack(folder, pattern="*"):
    """Unpack some subjects, and give the table of channels of each run."""
    with tarfile.open(data_folder() / "bids-sidecars" / "ds004100.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return sorted(Path(folder).glob(f"sub-{pattern}/*/ieeg/*_channels.tsv"))


def read_run(table):
    """Write 6 s of noise for a run, and read it; also give its good contacts."""
    channels = pd.read_csv(table, sep="\t", keep_default_na=False)
    path = table.with_name(table.name.replace("channels.tsv", "ieeg.edf"))
    data = ictal(len(channels), seconds=6, onset=9)
    write_edf(path, data, list(channels["name"]), marks=())
    return path, list(channels["name"][channels["status"] == "good"])


def summary(path):
    (raw,) = mtc.read_seizures(path, onset=3)
    kinds = raw.get_channel_types()
    return mtc.contact_regions(raw).assign(type=kinds, mains=raw.info["line_freq"])


def tips(regions):
    """Tell for two contacts at the tip of each A and B whether they are where aimed."""
    found = regions.index.str.extract(r"^(?:EEG )?([LR])([AB]) ?0?[12](?:-Ref)?$")
    own = regions.assign(side=found[0].to_numpy()).dropna(subset=["side", "tissue"])
    is_mesial = own["region"].isin(["amygdala", "hippocampus"])
    return list(is_mesial & (own["hemisphere"].str[0].str.upper() == own["side"]))


def resaved(path, change, codec):
    """Read a run whose sidecars were saved in another way, and put them back."""
    files = {x: x.read_bytes() for x in path.parent.iterdir() if x.suffix != ".edf"}
    for file, content in files.items():
        text = content.decode("utf-8-sig")
        text = change(text) if file.suffix == ".tsv" else json.dumps(json.loads(text))
        file.write_bytes(text.encode(codec))
    try:
        return summary(path)
    finally:
        for file, content in files.items():
            file.write_bytes(content)


def run(seeds):
    lost, firsts = [], {}
    with tempfile.TemporaryDirectory() as folder, quiet():
        for table in (tables := unpack(folder)):
            path, good = read_run(table)
            regions = summary(path)
            lost += set(good) - set(regions.index)
            firsts.setdefault(path.parent, (path, regions))
        same = {
            name: {
                "Patients alike": np.mean(
                    [resaved(x, *how).equals(y) for x, y in firsts.values()]
                )
            }
            for name, how in SAVED.items()
        }
    print(f"{len(tables)} runs of {len(firsts)} patients; good contacts lost: {lost}")
    hits = [hit for _, regions in firsts.values() for hit in tips(regions)]
    print(f"{sum(hits)} of {len(hits)} tips are in their amygdala or hippocampus")
    tissues = pd.concat([regions["tissue"] for _, regions in firsts.values()])
    print(tissues.value_counts(normalize=True, dropna=False).round(2).to_string())
    show("Sidecars saved in other ways", same)
