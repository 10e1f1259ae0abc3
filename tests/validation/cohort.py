"""The `cohort` command on the sidecars of OpenNeuro ds004100, with planted signals.

Each run has its real channels, rate, length and onset. The seizures start on the
contacts that the sidecars call the onset zone, so the scores test the bookkeeping, and
say nothing of accuracy in patients.
"""

import json
import tempfile
from itertools import groupby
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from tests.benchmarks import implant
from tests.benchmarks.timing import import_seconds, run_python

from .discharges import PATTERNS
from .sidecars import unpack
from .tables import show

_BEFORE, _AFTER = 40, 25  # seconds that are simulated; the rest repeats the background


def plant(tables, pattern, seed):
    """Write a recording beside each of one patient's tables of channels."""
    rng, spread = np.random.default_rng(seed), None
    for table in tables:
        beside = str(table).removesuffix("channels.tsv")
        channels = pd.read_csv(table, sep="\t", keep_default_na=False)
        fields = json.loads(Path(f"{beside}ieeg.json").read_text("utf-8"))
        zone = np.flatnonzero(channels["status_description"].str.contains("soz"))
        if spread is None:
            others = np.setdiff1d(channels.index, zone)
            spread = rng.choice(others, len(others) // 4, replace=False)
        sfreq, onset = round(fields["SamplingFrequency"]), _onset(f"{beside}events.tsv")
        times = np.arange(-_BEFORE * sfreq, _AFTER * sfreq) / sfreq
        own = spread[spread < len(channels)]
        piece = implant.seizure(len(channels), zone, own, times, rng, pattern)
        size = int(np.ceil(fields["RecordingDuration"])) * sfreq
        data = piece[:, np.arange(size) % (30 * sfreq)]
        if onset is not None:
            first = round((onset - _BEFORE) * sfreq)
            span = np.arange(max(first, 0), min(first + len(times), size))
            data[:, span] = piece[:, span - first]
        implant.write(Path(f"{beside}ieeg.edf"), data, list(channels["name"]), sfreq)


def _onset(path):
    if not Path(path).exists():
        return None
    events = pd.read_csv(path, sep="\t")
    return next(iter(events["onset"][events["trial_type"].str.contains("onset")]), None)


def write_dataset(root, seed):
    patients = groupby(unpack(root), lambda table: table.parents[2])
    patterns = list(PATTERNS)
    joblib.Parallel()(
        joblib.delayed(plant)(list(tables), patterns[k % len(patterns)], [seed, k])
        for k, (_, tables) in enumerate(patients)
    )


def run(seeds):
    with tempfile.TemporaryDirectory() as folder:
        root, output, rows = Path(folder, "ds004100"), Path(folder, "results"), {}
        write_dataset(root, seeds[0])
        command = "-m", "mne_tensorconn", "cohort", root, output
        for name in ("First run", "Second run"):
            seconds, peak = run_python(
                *command, "--n-jobs", joblib.effective_n_jobs(None)
            )
            rows[name] = {
                "Seconds": seconds,
                "Imports": seconds / import_seconds(),
                "GB": peak,
            }
        table = pd.read_csv(output / "cohort.tsv", sep="\t", index_col=0)
    show("The cohort", rows, 1)
    print(f"\n{len(table)} patients, {table['n_seizures'].sum()} seizures. Not done:")
    print(table["status"][table["status"] != "done"].to_dict())
    scores = table.filter(regex="^(auc|precision)_")
    show("Against the planted zone", scores.agg(["count", "median", "min"]).to_dict())
