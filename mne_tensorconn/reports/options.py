"""What a user may choose in a report on seizures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..recordings.channels.info import Picks
from ..support.defaults import TMAX, TMIN


@dataclass(frozen=True)
class Options:
    """The options of the ``seizure`` command, but for those that find the seizures."""

    tmin: float | None = TMIN
    tmax: float | None = TMAX
    picks: Picks = None
    exclude: Sequence[str] = ()
    bipolar: bool = False
    line_freq: float | None = None
    forward: Path | None = None
    subject: str | None = None
    subjects_dir: Path | None = None
    n_jobs: int | None = None
