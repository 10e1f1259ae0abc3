"""What a patient's result depends on: the input, the options and the version."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any

import mne_tensorconn

from ..recordings.formats.subjects import is_downloaded, recording_files
from ..recordings.seizures import check_line_freq
from ..support.checks import check_type
from ..support.defaults import Default

_MAX_HASHED = 2**22  # bytes: sidecars are hashed, but recordings would take too long

Stamps = dict[str, str]


@dataclass(frozen=True)
class Settings:
    """The options that change a patient's result."""

    onset: str | float | None
    tmin: float | None
    tmax: float | None
    picks: str | Sequence[str] | None
    bipolar: bool
    line_freq: float | None

    def __post_init__(self) -> None:
        """Refuse now what would fail for every patient."""
        check_type("onset", self.onset, str | Real | None, "a text, a time or None")
        for name in ("tmin", "tmax"):
            check_type(name, getattr(self, name), Real | None, "a time or None")
        if self.tmin is not None and self.tmax is not None and self.tmin >= self.tmax:
            raise ValueError(
                f"`tmin` must be less than `tmax`; got {self.tmin:g} and {self.tmax:g}."
            )
        is_many = isinstance(self.picks, list | tuple)
        for each in self.picks or () if is_many else [self.picks]:
            check_type("picks", each, str | None, "channel types or names")
        check_line_freq(self.line_freq)

    def recipe(self) -> dict[str, Any]:
        """Give the version and the options, as JSON holds them."""
        options = {x.name: _plain(getattr(self, x.name)) for x in fields(self)}
        options["picks"] = (
            [self.picks] if isinstance(self.picks, str) else options["picks"]
        )
        return {"Version": mne_tensorconn.__version__, "Options": options}


def _plain(value: Any) -> Any:
    if isinstance(value, Default):  # which adapts to each patient
        return "default"
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    return list(value) if isinstance(value, tuple) else value


def stamp_inputs(root: Path, recordings: Iterable[Path], at_hand: bool) -> Stamps:
    """Identify the content of recordings' files, or only of those ``at_hand``."""
    files = {file for path in recordings for file in recording_files(path)}
    return {
        file.relative_to(root).as_posix(): _stamp(file)
        for file in sorted(files)
        if not file.is_dir() and (not at_hand or is_downloaded(file))
    }


def digest(path: Path) -> str:
    """Hash a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamp(path: Path) -> str:
    # git-annex names content by its hash, and the link outlives a dropped file.
    if path.is_symlink() and "annex" in path.readlink().parts:
        return path.readlink().name
    if not path.exists():
        return "absent"
    status = path.stat()
    if status.st_size <= _MAX_HASHED:
        return digest(path)
    return f"{status.st_size} bytes, modified at {status.st_mtime_ns} ns"
