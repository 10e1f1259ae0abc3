"""The output folder: a BIDS derivative, in which a result is whole or absent."""

import json
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..io.files import atomic_path
from ..recordings.formats.bids import read_fields
from .patient import Attempt, result_files
from .recipe import digest

_NAME, _DESCRIPTION = "mne-tensorconn", "dataset_description.json"
INDEX, COHORT, MARKERS = "index.html", "cohort.tsv", "markers.tsv"
#: BIDS has no names yet for reports, or for tables of results.
_IGNORED = (
    *(INDEX, COHORT, MARKERS, "*_report.html", "*_ranking.tsv", "*_ranking.json"),
    *("/logs", "/outdated"),
)
_README = f"""\
Where each patient's seizures start, as found by mne-tensorconn. It is research
software, and nothing here is a clinical finding.

{INDEX:<12} The cohort's report, with a link to each patient's
{COHORT:<12} A row for each patient: the status, the finding, each marker's scores
{MARKERS:<12} Each marker's median over patients, and its difference from band power
sub-*/       A patient's report and ranking, and a record of how they were made
logs/        The status, warnings and any error of each patient's last analysis
outdated/    Results from earlier inputs, options or versions, kept until replaced
"""


class Derivative:
    """The folder ``path``, made from the BIDS dataset at ``root``."""

    def __init__(self, path: Path, root: Path) -> None:
        self.path, self.root = path, root
        self._source = read_fields([root / _DESCRIPTION])
        self._name = f"{_NAME} on {self._source.get('Name', root.name)}"
        self._check_place()
        self._check_content()

    def _check_place(self) -> None:
        # A folder of derivatives may be a link to another disk, and is then outside.
        parts = self.path.parts[len(self.root.parts) :]
        is_derivative = len(parts) > 1 and parts[0] == "derivatives"
        if self.path.is_relative_to(self.root) and not is_derivative:
            raise ValueError(
                f"{self.path} is in the raw dataset. Give a folder outside it, or "
                f"{self.root / 'derivatives' / _NAME}."
            )
        if self.path.is_file():
            raise NotADirectoryError(f"{self.path} is a file. Give a folder.")

    def _check_content(self) -> None:
        old = read_fields([self.path / _DESCRIPTION])
        if _first(old, "GeneratedBy").get("Name") == _NAME:
            is_moved = _first(old, "SourceDatasets").get("URL") != self.root.as_uri()
            if is_moved and old.get("Name") != self._name:
                raise FileExistsError(
                    f"{self.path} holds the results of another dataset. Give a new "
                    "folder."
                )
            return
        patterns = _DESCRIPTION, INDEX, COHORT, MARKERS, "sub-*", "outdated"
        if taken := [x.name for each in patterns for x in self.path.glob(each)]:
            raise FileExistsError(
                f"{self.path} holds {taken[0]}, which {_NAME} did not write. Give a "
                "new folder."
            )

    def describe(self, recipe: dict[str, Any]) -> None:
        """Make the folder, and state its source, the version and the options."""
        from mne_bids import make_dataset_description

        self.path.mkdir(parents=True, exist_ok=True)
        source = {"URL": self.root.as_uri(), "DOI": self._source.get("DatasetDOI")}
        with atomic_path(self.path / _DESCRIPTION) as scratch:
            make_dataset_description(
                path=scratch.parent,
                name=self._name,
                dataset_type="derivative",
                generated_by=[{"Name": _NAME, "Version": recipe["Version"]}],
                source_datasets=[{key: x for key, x in source.items() if x}],
                verbose="error",
            )
            fields = read_fields([scratch])
            fields.pop("Authors", None)  # which are placeholders
            fields["GeneratedBy"][0]["Options"] = recipe["Options"]
            scratch.write_text(json.dumps(fields, indent=2) + "\n", "utf-8")
        # The user may add to these two.
        if not any(self.path.glob("README*")):
            _write(self.path / "README", _README)
        ignore = self.path / ".bidsignore"
        lines = ignore.read_text("utf-8").splitlines() if ignore.exists() else []
        _write(ignore, "\n".join(dict.fromkeys([*lines, *_IGNORED])) + "\n")

    def record(self, name: str, outdated: bool = False) -> dict[str, Any] | None:
        """Read the record of a patient's result, if that is whole."""
        files = result_files(self._aside(name) if outdated else self.path / name)
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(files.record.read_text("utf-8"))
            outputs = files.report, files.ranking
            if record["Outputs"] == {path.name: digest(path) for path in outputs}:
                return record
        return None

    def set_aside(self, name: str) -> None:
        """Move a result that no longer holds out of the readers' way."""
        if (self.path / name).is_dir():
            _move(self.path / name, self._aside(name))

    def restore(self, name: str) -> None:
        """Bring back the result that was set aside."""
        _move(self._aside(name), self.path / name)
        with suppress(OSError):  # while it holds others
            self._aside(name).parent.rmdir()

    def scratch(self, name: str) -> Path:
        """Name a new place for a result, which no worker of an earlier run knows."""
        return self._drafts(name) / uuid.uuid4().hex / name

    def clear(self, name: str) -> None:
        """Delete a patient's unfinished work."""
        shutil.rmtree(self._drafts(name), ignore_errors=True)

    def publish(self, built: Path) -> None:
        """Let a new result replace the old one, and appear all at once."""
        _move(built, self._aside(built.name))
        self.restore(built.name)

    def write_log(self, name: str, attempt: Attempt) -> None:
        """Keep how a task ended, with its status in the first line."""
        self._log(name).parent.mkdir(exist_ok=True)
        _write(self._log(name), "\n".join(attempt).strip() + "\n")

    def last_status(self, name: str) -> str | None:
        """Give the status with which a patient's last task ended, if there was one."""
        log = self._log(name)
        return log.read_text("utf-8").partition("\n")[0] if log.is_file() else None

    def _aside(self, name: str) -> Path:
        return self.path / "outdated" / name

    def _drafts(self, name: str) -> Path:
        return self.path / f".writing-{name}"

    def _log(self, name: str) -> Path:
        return self.path / "logs" / f"{name}.log"


def _first(fields: dict[str, Any], key: str) -> dict[str, Any]:
    items = fields.get(key)
    is_listed = isinstance(items, list) and items and isinstance(items[0], dict)
    return fields[key][0] if is_listed else {}


def _write(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, "utf-8", "backslashreplace")


def _move(source: Path, target: Path) -> None:
    """Replace a folder, and keep whatever else the user has put in it."""
    if target.is_dir():
        for file in list(target.iterdir()):
            if not (source / file.name).exists():
                file.rename(source / file.name)
        shutil.rmtree(target)
    target.parent.mkdir(exist_ok=True)
    source.rename(target)
