"""The command on every patient of a BIDS dataset."""

import sys
from argparse import Namespace
from dataclasses import fields
from functools import partial

from ..cohort.patient import DONE, FAILED
from ..cohort.recipe import Settings
from ..cohort.run import Job, run_job


def cohort_report(arguments: Namespace) -> tuple[list[str], int]:
    """Give the lines to print, and the exit status: 1 if failures left nothing done."""
    given = vars(arguments)
    table, lines = run_job(
        Job(*(given[name] for name in Job._fields)),
        Settings(*(given[each.name] for each in fields(Settings))),
        partial(print, file=sys.stderr, flush=True),
    )
    statuses = table["status"]
    has_failed = statuses.str.startswith(FAILED).any() and (statuses != DONE).all()
    return lines, int(has_failed)
