"""The arguments that all patch methods share, checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..anatomy.atlas import SubjectsDir, medial_wall
from ..support.checks import check_number, check_share, check_span, check_type, is_auto
from .source_model import Share, SourceModel

NSources = int | Literal["auto"]
Span = tuple[float | None, float | None] | Literal["auto"] | None

MAX_AREA_CM2 = 10.0
#: In nAm per mm². Cortex gives 1 to 2, and the skull's conductivity is uncertain.
MAX_DENSITY = 3.0
_MAX_DISKS_IN_PATCH = 3


@dataclass(frozen=True)
class Choices:
    """The user's settings. ``span`` is in samples, or None to find it automatically.

    ``halves`` are the averages of the odd and of the even spikes, if they are known.
    """

    n_sources: NSources
    max_area_cm2: float
    span: slice | None
    head_error: Share
    max_density: float | None
    wall: np.ndarray
    avoids_depths: bool
    subjects_dir: str | None
    halves: np.ndarray | None = None

    @property
    def max_patch_area(self) -> float:
        """The area of the largest patch, in m²."""
        return _MAX_DISKS_IN_PATCH * self.max_area_cm2 * 1e-4


def check_choices(
    model: SourceModel,
    n_sources: NSources,
    max_area_cm2: float,
    *,
    span: Span = "auto",
    head_error: Share = "auto",
    max_density: float | None = MAX_DENSITY,
    avoid_medial_wall: bool = True,
    subjects_dir: SubjectsDir = None,
) -> Choices:
    """Check the arguments against a model, and find its medial wall."""
    check_type("avoid_medial_wall", avoid_medial_wall, bool, "True or False")
    wall = np.zeros(model.mesh.n_sources, bool)
    samples = _samples(model, span)
    if not is_auto(n_sources):
        n_sources = model.spikes.check_count(n_sources, samples or slice(None))
    return Choices(
        n_sources,
        check_number("max_area_cm2", max_area_cm2),
        samples,
        head_error if is_auto(head_error) else check_share("head_error", head_error),
        None
        if max_density is None
        else check_number("max_density", max_density, other="None"),
        medial_wall(model.mesh, subjects_dir) if avoid_medial_wall else wall,
        avoid_medial_wall,
        None
        if subjects_dir is None
        else str(Path(subjects_dir).expanduser().resolve()),
    )


def _samples(model: SourceModel, span: Span) -> slice | None:
    spikes = model.spikes
    if is_auto(span) and not spikes.is_cut:
        return None
    ends: Any = (None, None) if span is None or is_auto(span) else span
    if np.shape(ends) != (2,):
        raise ValueError(
            f"span must be a start and a stop in seconds, 'auto' or None; got {span!r}."
        )
    return check_span(spikes.tmin, len(spikes.times), spikes.info["sfreq"], *ends)
