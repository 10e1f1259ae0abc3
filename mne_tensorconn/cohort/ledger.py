"""Which patients are done, and doing the others."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

from ..recordings.formats.subjects import Recordings, list_recordings, subject_folders
from .derivative import Derivative
from .patient import DONE, Attempt, failure, run_patient
from .recipe import Settings, stamp_inputs
from .sharing import Task, Workers, share
from .table import State

NOT_DOWNLOADED, NOT_RUN = "not downloaded", "not run yet"
OUTDATED = "outdated: The input, the options or the version changed. Run it again."


@dataclass
class Cohort:
    """A dataset's patients, and how far this run has come with the chosen ones."""

    output: Derivative
    settings: Settings
    recordings: dict[str, Recordings] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """List the patients who have recordings, whether at hand or not."""
        for name, folder in subject_folders(self.output.root).items():
            try:
                own = list_recordings(folder)
            except OSError as error:
                own, self.statuses[name] = Recordings([], []), failure(error).status
            if (any(own) or name in self.statuses) and name != "sub-emptyroom":
                self.recordings[name] = own

    def plan(self, chosen: Collection[str], overwrite: bool) -> list[str]:
        """Set aside the results that no longer hold, and name the patients to do."""
        for name in (name for name in chosen if name not in self.statuses):
            has_files = bool(self.recordings[name].present)
            may_keep = not (overwrite and has_files)
            if may_keep and self._current(name):
                continue
            self.output.set_aside(name)
            if may_keep and self._current(name, outdated=True):
                self.output.restore(name)
            else:
                self.statuses[name] = NOT_RUN if has_files else NOT_DOWNLOADED
        return [name for name, status in self.statuses.items() if status == NOT_RUN]

    def run(
        self, names: list[str], workers: Workers | None, tell: Callable[[str], None]
    ) -> None:
        """Do some patients, and keep each result as soon as it is whole."""
        targets, start = (
            {name: self.output.scratch(name) for name in names},
            monotonic(),
        )
        tasks = {name: self._task(name, target) for name, target in targets.items()}
        try:
            for k, (name, attempt) in enumerate(share(tasks, workers), 1):
                self._finish(name, targets[name], attempt)
                elapsed = timedelta(seconds=round(monotonic() - start))
                tell(f"[{k}/{len(names)}, {elapsed}] {name}: {attempt.status}")
        finally:
            for name in names:
                self.output.clear(name)

    def states(self) -> dict[str, State]:
        """Give the state of this run's patients, and of those that earlier runs did."""
        states = {}
        for name, own in self.recordings.items():
            record = None if name in self.statuses else self._current(name)
            status = DONE if record else self.statuses.get(name)
            if status is None and (status := self.output.last_status(name)) == DONE:
                status = OUTDATED
            if status is not None:
                states[name] = State(
                    status, record, *self._left_over(own, record or {})
                )
        return states

    def _left_over(
        self, recordings: Recordings, record: dict[str, Any]
    ) -> tuple[list[Path], list[Path]]:
        """List the recordings that are missing, and those read that gave no seizure."""
        read, used = (
            {self.output.root / x for x in record.get(key, ())}
            for key in ("Inputs", "Seizures")
        )
        # What was analysed and then dropped is not missing from the result.
        missing = [x for x in recordings.absent if x not in read]
        every = [*recordings.present, *recordings.absent]
        return missing, [x for x in every if x in read - used]

    def _current(self, name: str, outdated: bool = False) -> dict[str, Any] | None:
        """Give a result's record, if nothing that it used has changed or been added."""
        record, recipe = self.output.record(name, outdated), self.settings.recipe()
        if record is None or any(record.get(key) != recipe[key] for key in recipe):
            return None
        (present, absent), root = self.recordings[name], self.output.root
        try:
            at_hand = stamp_inputs(root, present, True).items()
            listed = stamp_inputs(root, [*present, *absent], False).items()
        except OSError:  # which the patient's task will meet too, and report
            return None
        return record if at_hand <= record["Inputs"].items() <= listed else None

    def _task(self, name: str, target: Path) -> Task:
        self.output.clear(name)
        source = self.output.root / name
        return partial(
            run_patient, source, target, self.settings, self.settings.recipe()
        )

    def _finish(self, name: str, target: Path, attempt: Attempt) -> None:
        if attempt.status == DONE:
            self.output.publish(target)
            del self.statuses[name]
        else:
            self.statuses[name] = attempt.status
        self.output.write_log(name, attempt)
        self.output.clear(name)
