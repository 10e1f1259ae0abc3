"""Time each job beside its peers, in one run and with the same threads."""

import argparse

from threadpoolctl import threadpool_info

from tests.validation.tables import quiet, show

from . import commands, hosmr, implant, scale, seizure, spike

JOBS = {**seizure.JOBS, **hosmr.JOBS, **spike.JOBS}
NAMES = ["commands", "implant", *JOBS, *scale.CASES]

parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
parser.add_argument("jobs", nargs="*", help=f"of {', '.join(NAMES)}; by default all")
wanted = parser.parse_args().jobs or NAMES
if unknown := set(wanted) - set(NAMES):
    parser.error(f"no such job: {', '.join(unknown)}")
print(
    "BLAS threads:",
    {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"},
)
if "commands" in wanted:
    show("Commands", commands.commands())
if "implant" in wanted:
    show("Seizures on 256 contacts", implant.implant())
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
