"""Every patient of a BIDS dataset, from the files to the markers' scores."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..io.tables import write_table
from ..recordings.formats.subjects import subject_folder
from ..reports.doubts import in_options
from ..support.checks import check_type
from ..support.defaults import TMAX, TMIN
from ..support.messages import (
    Verbose,
    collect_warnings,
    counted,
    listing,
    logger,
    warn,
    with_verbose,
)
from ..support.workers import count_workers
from .derivative import COHORT, INDEX, MARKERS, Derivative
from .index import index_page
from .labels import Labels
from .ledger import Cohort
from .outcomes import Outcomes, read_outcomes
from .patient import FAILED
from .recipe import Settings
from .scores import summarise
from .sharing import Scheduler, open_workers
from .table import State, tabulate

PathLike = str | os.PathLike


class Job(NamedTuple):
    """What `run_cohort` is given, but for the settings of each patient's analysis."""

    bids_root: PathLike
    output: PathLike
    participant_label: str | Sequence[str] | None
    labels: PathLike | None
    label_column: str | None
    outcome_column: str | None
    n_jobs: int | None
    scheduler: Scheduler
    overwrite: bool


@with_verbose
def run_cohort(
    bids_root: PathLike,
    output: PathLike,
    *,
    participant_label: str | Sequence[str] | None = None,
    onset: str | float | None = None,
    tmin: float | None = TMIN,
    tmax: float | None = TMAX,
    picks: str | Sequence[str] | None = None,
    bipolar: bool = False,
    line_freq: float | None = None,
    labels: PathLike | None = None,
    label_column: str | None = None,
    outcome_column: str | None = None,
    n_jobs: int | None = None,
    scheduler: Scheduler = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Report on every patient of a BIDS dataset, and score the markers of onset.

    Each patient gets the report and the ranking of the ``seizure`` command, from all
    available seizures. If one patient's analysis fails, the table gives the reason and
    the others continue. A second call analyses only the patients who are not done, or
    whose files, options or version of this package changed.

    The markers are then scored against the labelled seizure onset zone and resection.
    These labels are not used to compute any marker. The AUC is the probability that a
    channel in the zone outranks one outside it. For a zone of *k* channels, the
    precision is the fraction of the *k* top-ranked channels that lie in it.

    Parameters
    ----------
    bids_root : path-like
        The raw dataset, intracranial or scalp. It is only read.
    output : path-like
        The folder of the BIDS derivative. Its ``index.html`` is the cohort's report.
    participant_label : str | list of str | None
        The patients to analyse, with or without ``sub-``; by default all. The table
        also includes the patients of earlier calls.
    onset : str | float | None
        The text of the annotations that mark an onset, or its time in every run. By
        default, onsets are found as in :func:`read_seizures`.
    tmin, tmax : float | None
        Seconds from each onset. By default they adapt as in the ``seizure`` command.
    picks : str | list of str | None
        Channel types, or names that every patient has.
    bipolar : bool
        Whether to use a bipolar montage. A bipolar channel is in a zone if either of
        its contacts is.
    line_freq : float | None
        The line frequency in Hz, or 0 for no notch filter. By default it is taken from
        a sidecar, or detected if the line noise is strong.
    labels : path-like | None
        A table with the columns ``participant_id`` and ``name``, in place of the
        sidecars' labels. It either lists only the zone's contacts, or has yes/no
        columns.
    label_column : str | None
        The yes/no column that marks the zone, in ``labels`` or else in ``channels.tsv``
        or ``electrodes.tsv``. By default, ``soz`` and ``resected`` are sought as
        columns, and as words in ``status_description``.
    outcome_column : str | None
        The column of ``participants.tsv`` that groups the patients. By default one
        named for the outcome, or else for the Engel or ILAE class.
    n_jobs : int | None
        The number of patients to analyse in parallel, each in its own process; -1 uses
        all cores.
    scheduler : str | path-like | distributed.Client | None
        A Dask cluster in place of ``n_jobs``: its address, scheduler file or client.
        Its workers must see both folders at the same paths.
    overwrite : bool
        Whether to reanalyse patients who are already done.
    verbose : bool | str | int | None
        The log level, as in MNE. Progress is shown at ``"info"``.

    Returns
    -------
    cohort : pandas.DataFrame
        As in ``cohort.tsv``, a row for each chosen patient who has recordings:

        ``participant_id``, ``status``
            The status is ``"done"``, or the reason why there is no result.
        ``n_seizures``, ``n_missing``
            The number of seizures analysed, and of recordings listed but absent.
        ``n_unused``
            The number of recordings with no marked seizure, or from another
            implantation.
        ``datatype``, ``n_channels``, ``n_warnings``, ``finding``, ``outcome``
            The finding is the first sentence of the patient's report.
        ``zone``, ``n_zone``, ``auc_score``, ``precision_score``, ``auc_power``, ...
            Where there are labels: the zone, its number of channels, and each marker's
            scores. For a patient with no labelled onset zone, the zone is the
            resection.
        ``n_zone_lost``
            The number of the zone's contacts that were not analysed, such as bad ones.
        ``resection_auc_score``, ...
            The same against the resection.

    See Also
    --------
    rank_onset_channels
    """
    job = Job(
        *(bids_root, output, participant_label, labels, label_column, outcome_column),
        *(n_jobs, scheduler, overwrite),
    )
    settings = Settings(onset, tmin, tmax, picks, bool(bipolar), line_freq)
    table, findings = run_job(job, settings, logger.info)
    logger.info("\n".join(findings))
    return table


def run_job(
    job: Job, settings: Settings, tell: Callable[[str], None]
) -> tuple[pd.DataFrame, list[str]]:
    """Check all that was given, and only then write; give the table and findings."""
    root, count = _path("bids_root", job.bids_root), count_workers(job.n_jobs)
    cohort = Cohort(Derivative(_path("output", job.output), root), settings)
    chosen = _choose(cohort, job.participant_label)
    labels, outcomes = _read_truth(job, cohort)
    with open_workers(count, job.scheduler) as workers:
        cohort.output.describe(settings.recipe())
        names = cohort.plan(chosen, job.overwrite)
        tell(f"{counted(len(chosen), 'patient')}, {len(names)} to analyse")
        if workers is not None and names and not workers.size():
            tell("Waiting for the cluster's workers")
        try:
            if names:  # so that no old table stands for the new results
                with collect_warnings():
                    _publish(cohort, labels, outcomes)
                cohort.run(names, workers, tell)
        finally:
            result = _publish(cohort, labels, outcomes)
    return result


def _path(name: str, path: PathLike) -> Path:
    check_type(name, path, PathLike, "a path")
    return Path(path).expanduser().resolve()


def _choose(cohort: Cohort, wanted: str | Sequence[str] | None) -> list[str]:
    root = cohort.output.root
    if not cohort.recordings:
        raise ValueError(
            f"{root} has no folder sub-* with EEG, iEEG or MEG. Give the root of a "
            "BIDS dataset."
        )
    if wanted is None:
        return list(cohort.recordings)
    labels = [wanted] if isinstance(wanted, str | int) else wanted
    names = {subject_folder(root, x, "participant_label").name for x in labels}
    if not names or names - cohort.recordings.keys():
        raise ValueError(
            f"`participant_label` must name patients with recordings, who are "
            f"{listing(list(cohort.recordings))}; got {wanted!r}."
        )
    return sorted(names)


def _read_truth(job: Job, cohort: Cohort) -> tuple[Labels, Outcomes]:
    for name in ("label_column", "outcome_column"):
        check_type(name, getattr(job, name), str | None, "the name of a column")
    table = None if job.labels is None else _path("labels", job.labels)
    labels = Labels(table, job.label_column)
    labels.check({x: own.present + own.absent for x, own in cohort.recordings.items()})
    return labels, read_outcomes(cohort.output.root, job.outcome_column)


def _publish(
    cohort: Cohort, labels: Labels, outcomes: Outcomes
) -> tuple[pd.DataFrame, list[str]]:
    """Write the cohort's tables and report, from the results as they stand."""
    from matplotlib import pyplot

    states, folder = cohort.states(), cohort.output.path
    with collect_warnings() as doubts:
        _warn_of_gaps(states)
        table, scores = tabulate(states, cohort.output, labels, outcomes)
    summary = summarise(scores)
    counts = dict.fromkeys(table.filter(regex="(^|_)n_"), "Int64")
    write_table(table.astype(counts), folder / COHORT, "n/a")
    if summary.empty:
        (folder / MARKERS).unlink(missing_ok=True)
    else:
        write_table(summary, folder / MARKERS, "n/a")
    with pyplot.ioff():
        page = index_page(table, scores, summary, outcomes)
    page.save(folder / INDEX, list(map(in_options, doubts)))
    for doubt in doubts:
        warn(doubt)
    return table, [*page.findings, f"Report: {folder / INDEX}"]


def _warn_of_gaps(states: dict[str, State]) -> None:
    for name, state in states.items():
        if state.status.startswith(FAILED):
            warn(f"{name} {state.status}")
        if files := [path.name for path in state.missing]:
            warn(
                f"Not downloaded, and so skipped: {listing(files, len(files))}. "
                "Download them to include them."
            )
