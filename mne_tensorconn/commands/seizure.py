"""The command on one or several seizures."""

from argparse import Namespace
from dataclasses import fields

from ..io.tables import write_table
from ..recordings.selection import Seizure, is_root, select_seizures
from ..reports.options import Options
from ..reports.page import Page
from ..reports.seizure import report_seizures


def seizure_report(arguments: Namespace) -> Page:
    """Report on the seizures that the arguments name, and write their table."""
    options = Options(**{x.name: getattr(arguments, x.name) for x in fields(Options)})
    page, ranking = report_seizures(_select(arguments), options)
    if arguments.table is not None:
        write_table(ranking, arguments.table)
    return page


def _select(arguments: Namespace) -> list[Seizure]:
    has_brain = arguments.subjects_dir is not None
    # Beside a file, --subject can only be FreeSurfer's.
    is_bids = not has_brain or any(map(is_root, arguments.recordings))
    return select_seizures(
        arguments.recordings,
        arguments.onset,
        arguments.subject if is_bids else None,
        arguments.all_seizures,
        arguments.electrodes,
        native=has_brain,
    )
