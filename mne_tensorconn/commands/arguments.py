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
        description="Seizure networks and spike patches. For research, not the clinic.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="run both paths on simulated data")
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
            help="default: a new file in this folder",
        )
        add("--overwrite", action="store_true", help="replace files that exist")
        command.set_defaults(table=None)
    for command in commands.choices.values():
        add = command.add_argument
        add("--verbose", action="store_true", help="log each step, and trace errors")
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
        help="an annotation or a time; once, or for each file (default: detected)",
    )
    _reading_arguments(command)
    add("--subject", metavar="LABEL", help="with a BIDS root: take all their seizures")
    add("--all-seizures", action="store_true", help="take all that each file marks")
    add(
        "--exclude", nargs="+", default=[], metavar="NAME", help="channels to leave out"
    )
    add(
        "--electrodes",
        type=Path,
        metavar="TABLE",
        help="positions, with columns name, x, y and z",
    )
    add(
        "--forward",
        type=Path,
        metavar="FWD",
        help="for dense EEG or MEG (default: the template head's)",
    )
    add(
        "--subjects-dir",
        type=Path,
        metavar="FOLDER",
        help="FreeSurfer's subjects, to name regions in the patient's brain",
    )
    add(
        "--table",
        type=Path,
        metavar="CSV",
        help="also write the ranking, as CSV or TSV",
    )
    add("--n-jobs", type=int, metavar="N", help="threads (default: up to 4 cores)")


def _reading_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    for name, default, more in (
        ("--tmin", TMIN, ", or earlier for a late mark or imaging"),
        ("--tmax", TMAX, ", or 45 on the scalp and in MEG"),
    ):
        add(
            name,
            type=float,
            default=default,
            metavar="SECONDS",
            help=f"from the onset (default: {default:g}{more}), or from the start",
        )
    add("--picks", nargs="+", metavar="NAME", help="channels or channel types to use")
    add("--bipolar", action="store_true", help="subtract neighbouring contacts")
    add(
        "--line-freq",
        type=_frequency,
        metavar="HZ",
        help="mains to notch, 0 for none (default: detected)",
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
        help="the patients to do (default: all)",
    )
    add("--onset", metavar="TEXT", help="the onsets' annotation (default: detected)")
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
        help="a column of yes and no that marks the zone (default: soz and resected)",
    )
    add(
        "--outcome-column",
        metavar="NAME",
        help="of participants.tsv (default: outcome, engel or ilae)",
    )
    add("--n-jobs", type=int, metavar="N", help="patients to do at once (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster, or its scheduler file")
    add("--overwrite", action="store_true", help="do patients again who are done")


def _spike_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "evoked",
        type=Path,
        metavar="FILE",
        help="a recording with spike marks, Epochs, or an Evoked",
    )
    add("--marks", nargs="+", metavar="TEXT_OR_SECONDS", help="default: detected")
    add("--forward", type=Path, metavar="FWD", help="default: the template head's")
    add(
        "--electrodes",
        type=Path,
        metavar="TABLE",
        help="positions, with columns name, x, y and z; or the name of a montage",
    )
    add("--cov", type=Path, help="the background's covariance; for an Evoked above all")
    add("--condition", metavar="NAME", help="which Evoked, if the file holds several")
    add("--tmin", type=float, metavar="SECONDS", help="default: found from the spike")
    add("--tmax", type=float, metavar="SECONDS", help="default: found from the spike")
    add(
        "--baseline",
        type=float,
        nargs=2,
        metavar="SECONDS",
        help="default: all before 0 s, if the channels have offsets",
    )
    add("--method", choices=SPIKE_METHODS, default="joint", help="default: %(default)s")
    add(
        "--n-sources",
        type=lambda text: int(text) if text.isdigit() else text,
        default="auto",
        metavar="N",
        help="default: found from the data",
    )
    add(
        "--subjects-dir",
        type=Path,
        metavar="FOLDER",
        help="FreeSurfer's subjects, to name places on the Forward's own cortex",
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
