"""The command line's grammar."""

import argparse
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..support.defaults import SPIKE_METHODS, TMAX, TMIN


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def make_parser() -> argparse.ArgumentParser:
    """Describe the commands, importing nothing heavy."""
    parser = _Parser(
        prog="mne-tensorconn",
        description="Find seizure onsets, seizure networks and the sources of "
        "spikes. For research only, not for clinical use.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser(
        "demo", help="analyse a simulated seizure and a simulated spike"
    )
    seizure = commands.add_parser(
        "seizure", help="find where a seizure starts, and its networks"
    )
    spike = commands.add_parser("spike", help="find the cortical patches of a spike")
    cohort = commands.add_parser(
        "cohort", help="report on every patient of a BIDS dataset, and score markers"
    )
    _cohort_arguments(cohort)
    _seizure_arguments(seizure)
    _spike_arguments(spike)
    for command in (demo, seizure, spike):
        add = command.add_argument
        add(
            "-o",
            "--output",
            type=Path,
            metavar="HTML",
            help="the report to write (default: a new file in the current folder)",
        )
        add("--overwrite", action="store_true", help="replace files that exist")
        command.set_defaults(table=None)
    for command in commands.choices.values():
        add = command.add_argument
        add("--verbose", action="store_true", help="log each step, and show tracebacks")
    return parser


def _seizure_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "recordings",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="a file for each seizure, in any format that MNE reads; or a BIDS root",
    )
    add(
        "--onset",
        action="append",
        metavar="TEXT_OR_SECONDS",
        help="the onset's annotation or time; give it once, or once for each file "
        "(default: found in the annotations)",
    )
    _reading_arguments(command)
    add(
        "--subject",
        metavar="LABEL",
        help="with a BIDS root, the subject whose seizures to read; with files and "
        "--subjects-dir, the FreeSurfer subject",
    )
    add(
        "--all-seizures",
        action="store_true",
        help="analyse every seizure marked in each file, not only one",
    )
    add(
        "--exclude", nargs="+", default=[], metavar="NAME", help="channels to leave out"
    )
    add(
        "--electrodes",
        type=Path,
        metavar="TABLE",
        help="positions, with columns name, x, y and z; or the name of a montage",
    )
    add(
        "--forward",
        type=Path,
        metavar="FWD",
        help="forward solution for dense EEG or MEG (default: the template head)",
    )
    add(
        "--subjects-dir",
        type=Path,
        metavar="FOLDER",
        help="FreeSurfer subjects directory, to name regions in the patient's brain",
    )
    add(
        "--table",
        type=Path,
        metavar="CSV",
        help="also write the ranking, as CSV or TSV",
    )
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="number of threads (default: one for each core, up to 4)",
    )


def _reading_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    for name, default, more in (
        (
            "--tmin",
            TMIN,
            ", or earlier if the marked onset is late or sources are localised",
        ),
        ("--tmax", TMAX, ", or 45 on the scalp and in MEG"),
    ):
        add(
            name,
            type=float,
            default=default,
            metavar="SECONDS",
            help="limit of the analysed span, from the onset (default: "
            f"{default:g}{more}); with no onset, from the start of the file",
        )
    add("--picks", nargs="+", metavar="NAME", help="channels or channel types to use")
    add("--bipolar", action="store_true", help="use a bipolar montage")
    add(
        "--line-freq",
        type=_frequency,
        metavar="HZ",
        help="line frequency to notch, or 0 for none (default: from a sidecar, or "
        "detected)",
    )


def _cohort_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("bids_root", type=Path, metavar="BIDS_ROOT", help="the raw dataset")
    add("output", type=Path, metavar="OUTPUT", help="the folder for the results")
    add(
        "--participant-label",
        "--participant_label",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="the patients to analyse (default: all)",
    )
    add(
        "--onset",
        metavar="TEXT",
        help="text of the onset annotations (default: detected)",
    )
    _reading_arguments(command)
    add(
        "--labels",
        type=Path,
        metavar="TABLE",
        help="the zone's contacts, in columns participant_id and name",
    )
    add(
        "--label-column",
        metavar="NAME",
        help="a yes/no column that marks the zone (default: soz and resected)",
    )
    add(
        "--outcome-column",
        metavar="NAME",
        help="the column of participants.tsv that groups patients (default: outcome, "
        "engel or ilae)",
    )
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="patients to analyse in parallel (default: 1)",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="address or scheduler file of a Dask cluster",
    )
    add(
        "--overwrite",
        action="store_true",
        help="reanalyse patients who are already done",
    )


def _spike_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "evoked",
        type=Path,
        metavar="FILE",
        help="a recording with spike markers, Epochs, or an Evoked",
    )
    add(
        "--marks",
        nargs="+",
        metavar="TEXT_OR_SECONDS",
        help="annotations or times of the spikes (default: detected)",
    )
    add(
        "--forward",
        type=Path,
        metavar="FWD",
        help="forward solution (default: the template head)",
    )
    add(
        "--electrodes",
        type=Path,
        metavar="TABLE",
        help="positions, with columns name, x, y and z; or the name of a montage",
    )
    add(
        "--cov",
        type=Path,
        help="noise covariance; recommended for an Evoked (default: estimated between "
        "the marked spikes)",
    )
    add("--condition", metavar="NAME", help="which Evoked, if the file holds several")
    add(
        "--tmin",
        type=float,
        metavar="SECONDS",
        help="start of the span to localise (default: found from the spike)",
    )
    add(
        "--tmax",
        type=float,
        metavar="SECONDS",
        help="end of the span to localise (default: found from the spike)",
    )
    add(
        "--baseline",
        type=float,
        nargs=2,
        metavar="SECONDS",
        help="start and end of the baseline (default: for an Evoked with DC offsets, "
        "all times before 0 s)",
    )
    add(
        "--method",
        choices=SPIKE_METHODS,
        default="joint",
        help="localisation method (default: %(default)s)",
    )
    add(
        "--n-sources",
        type=lambda text: int(text) if text.isdigit() else text,
        default="auto",
        metavar="N",
        help="number of sources (default: estimated from the data)",
    )
    add(
        "--subjects-dir",
        type=Path,
        metavar="FOLDER",
        help="FreeSurfer subjects directory, to name regions on the Forward's cortex",
    )
    add(
        "--table",
        type=Path,
        metavar="CSV",
        help="also write the sources, as CSV or TSV",
    )


def _frequency(text: str) -> float:
    if not text.replace(".", "", 1).isdigit() or 0 < float(text) < 10:
        raise argparse.ArgumentTypeError(
            f"give 50 or 60, or 0 for no notch; got {text!r}"
        )
    return float(text)
