"""The annotations of a Raw that MNE read from an EDF with gaps, which it closes."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np

from ...io.edf import SUFFIXES, EdfFile, open_edf
from .annotations import Mark, read_marks


def edf_behind(inst: mne.io.BaseRaw | mne.BaseEpochs) -> EdfFile | None:
    """Open the header of the EDF that a Raw was read from, if there is one."""
    names = getattr(inst, "filenames", [])
    if len(names) == 1 and Path(names[0] or "").suffix.lower() in SUFFIXES:
        with suppress(OSError, ValueError):  # the file may be gone since it was loaded
            return open_edf(Path(names[0]))
    return None


def raw_marks(raw: mne.io.BaseRaw, names: list[str]) -> list[Mark]:
    """List a Raw's marks with the file's own moved to their samples, and the joins."""
    marks, file = read_marks(raw, names), edf_behind(raw)
    if file is None or not count_gaps(file):
        return marks
    clock, stored, noted = _timeline(file.path, file.path.stat().st_mtime_ns)
    start = raw.first_time
    return [
        mark._replace(onset=float(np.interp(mark.onset + start, clock, stored)) - start)
        if np.isclose(noted, mark.onset + start, 0, 1e-3).any()
        else mark
        for mark in marks
    ] + [Mark(float(join) - start, 0.0, "BAD_gap") for join in stored[2::2]]


def count_gaps(file: EdfFile) -> int:
    """Count where the recording paused."""
    if not file.may_have_gaps:
        return 0
    return len(_timeline(file.path, file.path.stat().st_mtime_ns)[0]) // 2 - 1


@lru_cache(maxsize=8)
def _timeline(path: Path, modified: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the runs' ends by the clock and as stored, and the annotations' times."""
    file = open_edf(path)
    runs, notes = file.timeline()
    stored = file.record_seconds * np.array(
        [(run.records.start, run.records.stop) for run in runs]
    )
    clock = stored - stored[:, :1] + [[run.start] for run in runs]
    return clock.ravel(), stored.ravel(), np.array([note.onset for note in notes])
