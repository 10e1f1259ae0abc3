"""Time each job beside its peers, in one run and with the same threads."""

import argparse

from threadpoolctl import threadpool_info

from tests.validation.tables import quiet, show

from . import hosmr, scale, seizure, spike

JOBS = {**seizure.JOBS, **hosmr.JOBS, **spike.JOBS}

parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
parser.add_argument(
    "jobs", nargs="*", help=f"of {', '.join([*JOBS, *scale.CASES])}; by default all"
)
wanted = parser.parse_args().jobs or [*JOBS, *scale.CASES]
if unknown := set(wanted) - {*JOBS, *scale.CASES}:
    parser.error(f"no such job: {', '.join(unknown)}")
print(
    "BLAS threads:",
    {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"},
)
rows = {}
for name in (name for name in wanted if name in JOBS):
    try:
        with quiet():
            rows.update(JOBS[name]())
    except ModuleNotFoundError as error:
        print(f"Skipping {name}: install {error.name}")
if rows:
    show("Against peers", rows)
if cases := [name for name in wanted if name in scale.CASES]:
    show("At scale", {name: scale.in_a_new_process(name) for name in cases})
