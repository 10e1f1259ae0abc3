"""One patient's task, which knows nothing of the labels or the outcome."""

import gc
import io
import json
import traceback
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any, NamedTuple

from ..io.tables import write_table
from ..recordings.formats.subjects import list_recordings
from ..recordings.selection import NoSeizureError, select_seizures
from ..reports.doubts import gather_doubts, in_options
from ..reports.options import Options
from ..reports.seizure import report_seizures
from .recipe import Settings, digest, stamp_inputs

DONE, NO_SEIZURE, FAILED = "done", "no seizure is marked", "failed"


class Files(NamedTuple):
    """A patient's result. The record says how the other two were made."""

    report: Path
    ranking: Path
    record: Path


class Attempt(NamedTuple):
    """How a task ended, and what it said."""

    status: str
    log: str = ""


def result_files(folder: Path) -> Files:
    """Name the files in a patient's folder."""
    endings = "report.html", "ranking.tsv", "ranking.json"
    return Files(*(folder / f"{folder.name}_{ending}" for ending in endings))


def failure(error: BaseException) -> Attempt:
    """Give an error's reason in a line, and its trace."""
    reason = in_options(str(error))
    if not (reason and isinstance(error, ValueError | OSError | RuntimeError)):
        reason = f"{type(error).__name__}. {reason}".strip()
    return Attempt(f"{FAILED}: {reason}", "".join(traceback.format_exception(error)))


def run_patient(
    source: Path,
    target: Path,
    settings: Settings,
    recipe: dict[str, Any],
    n_threads: int | None,
) -> Attempt:
    """Analyse the subject's folder ``source``, and write the result in ``target``."""
    from matplotlib import pyplot

    figures, doubts = set(pyplot.get_fignums()), list[str]()
    try:
        # The names of the steps would drown the cohort's own progress.
        with redirect_stderr(io.StringIO()), pyplot.ioff():
            _analyse(source, target, settings, recipe, n_threads, doubts)
        status, trace = DONE, ""
    except NoSeizureError as error:
        status, trace = NO_SEIZURE, in_options(str(error))
    except Exception as error:
        status, trace = failure(error)
    for number in set(pyplot.get_fignums()) - figures:
        pyplot.close(number)
    gc.collect()  # a Raw's cycles would keep its samples through the next patient
    return Attempt(status, "\n".join([*doubts, trace]))


def _analyse(
    source: Path,
    target: Path,
    settings: Settings,
    recipe: dict[str, Any],
    n_threads: int | None,
    doubts: list[str],
) -> None:
    if (version := settings.recipe()["Version"]) != recipe["Version"]:
        raise RuntimeError(
            f"A worker has mne-tensorconn {version}. Install {recipe['Version']} there."
        )
    # Taken first, so that a file which changes meanwhile outdates the result.
    inputs = stamp_inputs(source.parent, list_recordings(source).present, True)
    chosen = {name: x for name, x in vars(settings).items() if name != "onset"}
    with gather_doubts("error", doubts):
        selected = select_seizures(source, settings.onset, None, True, None)
        page, ranking = report_seizures(selected, Options(**chosen, n_jobs=n_threads))
    target.mkdir(parents=True, exist_ok=True)
    files = result_files(target)
    page.save(files.report, doubts)
    write_table(ranking, files.ranking, "n/a")
    paths = [Path(str(each.source.path)) for each in selected]
    found = {
        "Seizures": [x.relative_to(source.parent).as_posix() for x in paths],
        "Channels": list(ranking.index),
        "StartsWereSought": ranking.attrs["seizures"] is not None,
        "Finding": page.findings[0],
        "Warnings": doubts,
        "Inputs": inputs,
        "Outputs": {path.name: digest(path) for path in (files.report, files.ranking)},
    }
    files.record.write_text(json.dumps(recipe | found, indent=2) + "\n", "utf-8")
