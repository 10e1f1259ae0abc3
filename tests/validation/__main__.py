"""Run one of the long experiments, and print its tables in Markdown."""

import argparse
import importlib

import joblib

STUDIES = (
    "starts",
    "seizures",
    "rhythms",
    "scalp",
    "thresholds",
    "imaging",
    "sidecars",
    "cohort",
    "networks",
    "onset",
    "multiplex",
    "causality",
    "direction",
    "foci",
    "real_spikes",
    "patients",
    "spikes",
    "joint",
    "spike_peers",
)

parser = argparse.ArgumentParser("python -m tests.validation", description=__doc__)
parser.add_argument("study", choices=STUDIES)
parser.add_argument("--draws", type=int, default=30, help="for each case")
parser.add_argument("--first-seed", type=int, default=0)
parser.add_argument("--n-jobs", type=int, default=1)
options = parser.parse_args()
with joblib.parallel_config(n_jobs=options.n_jobs):
    study = importlib.import_module(f"tests.validation.{options.study}")
    study.run(range(options.first_seed, options.first_seed + options.draws))
