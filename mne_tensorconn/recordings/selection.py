"""Which seizures of which files to read, and over what span."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import mne
import numpy as np

from ..support.checks import check_type
from ..support.defaults import Default
from ..support.messages import listing, warn
from .channels.names import match_names
from .door import File, as_file, open_source
from .formats.mne_objects import CutSource
from .formats.source import Source
from .formats.subjects import list_recordings, subject_folder
from .marks.onsets import Onset, find_onsets
from .placing import Electrodes

Wanted: TypeAlias = str | float | None
#: Seconds. A longer file with no onset is unlikely to be one seizure, so needs a span.
_MAX_WHOLE = 300.0


class NoSeizureError(ValueError):
    """A subject's recordings can be read, and mark no seizure."""


class Seizure(NamedTuple):
    """A file, and one onset in it if any is known."""

    source: Source
    onset: Onset | None

    @property
    def note(self) -> str:
        """Say where the onset is, and how it was found."""
        if self.onset is None:
            return f"{self.source.name}: no onset is marked"
        return (
            f"{self.source.name}: onset at {self.onset.time:.2f} s, {self.onset.source}"
        )

    def span(self, tmin: float | None, tmax: float | None) -> tuple[float, float]:
        """Fit a span around the onset to the file, in seconds from the file's start."""
        for name, value in (("tmin", tmin), ("tmax", tmax)):
            check_type(name, value, Real | None, "a time in seconds or None")
        origin, last = 0.0, self.source.duration
        if self.onset is None:
            tmax = None if isinstance(tmax, Default) else tmax
        else:
            origin = self.onset.time
            last = min(self.onset.end or last, last) if tmax is None else last
        start = 0.0 if tmin is None else max(origin + tmin, 0.0)
        if self.onset and isinstance(tmin, Default):  # another seizure is no baseline
            start = max(start, min(self.onset.previous_end or 0, origin))
        stop = last if tmax is None else min(origin + tmax, last)
        if not start < stop:
            raise ValueError(
                f"`tmin` and `tmax` select no data in {self.source.name}. They count "
                f"from the {'onset' if self.onset else 'start'}, and the data run "
                f"from {0 - origin:g} to {self.source.duration - origin:g} s."
            )
        if self.onset is None and tmax is None and stop - start > _MAX_WHOLE:
            raise ValueError(
                f"The recording lasts {last / 60:.0f} minutes and no annotation names "
                "an onset. Give `onset`, or a range with `tmin` and `tmax`."
            )
        return start, stop


def select_seizures(
    paths: File | Sequence[File],
    wanted: Wanted | Sequence[Wanted],
    subject: str | None,
    every: bool,
    electrodes: Electrodes,
    *,
    native: bool = False,
) -> list[Seizure]:
    """Open the files, and find their seizures."""
    open_one = partial(open_source, electrodes=electrodes, native=native)
    items = [as_file(x) for x in (paths if _is_many(paths) else [paths])]  # type: ignore[union-attr]
    each: list[Any] = list(wanted) if _is_many(wanted) else [wanted]  # type: ignore[arg-type]
    if not items or len(each) not in (1, len(items)):
        raise ValueError(
            "Give at least one file, and give `onset` once, or once for each of the "
            f"{len(items)} files."
        )
    if subject is not None and not any(map(is_root, items)):
        raise ValueError(
            "`subject` needs the root of a BIDS dataset. Give the root in place of "
            "the files, or leave `subject` out."
        )
    seizures = []
    for item, own in zip(items, each * len(items), strict=False):
        if isinstance(item, Path) and _is_subject(item):
            seizures += _of_subject(open_one, item, own)
        elif isinstance(item, Path) and is_root(item):
            seizures += _of_subject(open_one, subject_folder(item, subject), own)
        else:
            source = open_one(item, own)
            try:
                seizures += _of_file(source, own, every) or [Seizure(source, None)]
            except LookupError as error:
                raise ValueError(str(error)) from None
    if lacking := [x.source.name for x in seizures if x.onset is None]:
        if len(lacking) < len(seizures):
            raise ValueError(
                f"{listing(lacking)} has no onset, so the seizures cannot be aligned. "
                "Annotate it, or give `onset` for each file."
            )
        warn(
            "No annotation names an onset, so times count from the start. Give `onset`."
        )
    return seizures


def _is_many(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray) or hasattr(value, "__next__")


def _is_subject(item: Path) -> bool:
    return item.is_dir() and bool(re.fullmatch(r"sub-[^_.]+", item.name))


def is_root(item: Path | mne.io.BaseRaw) -> bool:
    """Tell the folder of a BIDS dataset."""
    return isinstance(item, Path) and (
        (item / "dataset_description.json").is_file()
        or any(map(Path.is_dir, item.glob("sub-*")))
    )


def _of_file(source: Source, wanted: Wanted, every: bool) -> list[Seizure]:
    if isinstance(source, CutSource):
        raise ValueError(
            f"{source.name} holds epochs or an average. Give a continuous recording."
        )
    check_type("onset", wanted, str | Real | None, "an annotation, a time or None")
    if isinstance(wanted, str) and re.fullmatch(
        r"[-+]?(\d+\.?\d*|\.\d+)", wanted.strip()
    ):
        wanted = float(wanted)
    was_read = "s from the onset" in (source.info["description"] or "")
    if wanted is None and was_read and "onset" in (x.description for x in source.marks):
        wanted = "onset"  # a seizure that was saved keeps the onset that it was given
    if wanted is None or isinstance(wanted, str):
        inside = [mark for mark in source.marks if 0 <= mark.onset < source.duration]
        return [Seizure(source, onset) for onset in find_onsets(inside, wanted, every)]
    if not 0 <= wanted < source.duration:
        raise ValueError(
            f"`onset` {wanted:g} is outside the recording. Give a time from 0 to "
            f"{source.duration:g} s."
        )
    return [Seizure(source, Onset(float(wanted), "as given"))]


def _of_subject(
    open_one: Callable[..., Source], folder: Path, wanted: Wanted
) -> list[Seizure]:
    """Take every seizure that was recorded with the same electrodes as the first."""
    seizures: list[Seizure] = []
    for path in _at_hand(folder):
        try:
            found = _of_file(open_one(path, wanted), wanted, every=True)
        except LookupError:  # a run with no such mark
            continue
        if found and seizures and not _is_same_montage(seizures[0], found[0]):
            warn(
                f"Leaving out {path.name}, whose channels differ from those of the "
                "first seizure. Analyse that file by itself."
            )
        else:
            seizures += found
    if not seizures:
        raise NoSeizureError(
            f"No recording of {folder.name} marks a seizure. If its onsets are "
            "annotated in other words, give that text as `onset`."
        )
    return seizures


def _at_hand(folder: Path) -> list[Path]:
    present, absent = list_recordings(folder)
    names = listing([path.name for path in absent], len(absent))
    if not present:
        raise ValueError(
            f"{folder} has no recording. "
            + (
                f"Download {names}, with the sidecars."
                if absent
                else "Give the recordings' paths instead."
            )
        )
    if absent:
        warn(
            f"Skipping recordings that are listed but not downloaded whole: {names}. "
            "Download them, with their sidecars, to include them."
        )
    return present


def _is_same_montage(first: Seizure, second: Seizure) -> bool:
    names = first.source.info.ch_names
    return len(match_names(names, second.source.info.ch_names)) > len(names) / 2
