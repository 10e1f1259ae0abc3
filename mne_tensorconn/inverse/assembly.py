"""From the vertices that a method found to a result, with its time courses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..anatomy.mesh import Mesh
from ..containers.details import Details, plain
from ..support.checks import check_memory
from ..support.messages import warn
from .choices import Choices
from .focus import Focus
from .patches import Patches
from .second_opinion import SecondOpinion
from .source_model import SourceModel

#: About twice the log of the number of patches that could fit a field by chance.
_CHANCE_LEVEL = 30.0


@dataclass(frozen=True)
class Found:
    """Each patch's vertices, and what else a method has to say of them.

    ``topographies``, (n_channels, n_patches), replaces the fields of the Forward's own
    normals.
    """

    members: list[np.ndarray]
    scores: list[np.ndarray]
    details: Details
    intervals: np.ndarray | None = None
    topographies: np.ndarray | None = None


class Assembler:
    """What a method needs, beside its vertices, to make a result for each spike."""

    def __init__(
        self, model: SourceModel, choices: Choices, free: np.ndarray, method: str
    ) -> None:
        self.model, self.choices = replace(model, forward=None), choices
        self.opinion, self.method = SecondOpinion(model, free, choices.wall), method

    def __call__(self, focus: Focus, found: Found) -> Patches:
        """Fit the time courses of given patches, and sort them strongest first."""
        model, wall = self.model, self.choices.wall
        topographies = found.topographies
        if topographies is None:
            topographies = model.topographies(found.members)
        moments, strengths, residual = _fit_courses(focus, topographies)
        on_wall = np.array([wall[each].mean() > 0.5 for each in found.members])
        _warn_of_doubts(focus, on_wall)
        order = np.lexsort((-strengths, on_wall))
        members, moments = [found.members[k] for k in order], moments[order]
        scores = found.scores
        if len(scores) == len(order):
            scores = [scores[k] for k in order]
        details = focus.details | found.details | self._details(focus, members, moments)
        return Patches(
            **_labels(model.mesh, members),
            area_intervals_cm2=None
            if found.intervals is None
            else found.intervals[order],
            time_courses=moments,
            stc=model.to_stc(spread_moments(model.mesh, members, moments)),
            scores=[model.to_stc(values) for values in scores],
            residual=residual,
            method=self.method,
            mesh=model.mesh,
            details=plain(details | {"topographies": topographies.T[order]}),
        )

    def _details(
        self, focus: Focus, members: list[np.ndarray], moments: np.ndarray
    ) -> Details:
        mesh, spikes, opinion = self.model.mesh, self.model.spikes, None
        if members:
            peak = np.argmax(np.abs(moments[0, focus.span]))
            opinion = self.opinion(
                focus.data[:, focus.span][:, peak],
                [mesh.points[each] for each in members],
                mesh.hemis[members[0][0]],
            )
        return {
            "n_sources": len(members),
            "medial_wall_avoided": bool(self.choices.wall.any()),
            "subjects_dir": self.choices.subjects_dir,
            "channels": spikes.info.ch_names,
            "second_opinion": opinion,
        }


def _labels(mesh: Mesh, members: list[np.ndarray]) -> dict[str, Any]:
    """Split patches into their connected pieces."""
    pieces = [
        (k, piece) for k, each in enumerate(members) for piece in mesh.pieces(each)
    ]
    return {
        "labels": [
            mesh.to_label(piece, f"source{k + 1}_piece{n + 1}")
            for n, (k, piece) in enumerate(pieces)
        ],
        "areas_cm2": np.array([mesh.area_cm2(piece) for _, piece in pieces]),
        "label_sources": np.array([k for k, _ in pieces], dtype=int),
    }


def _fit_courses(
    focus: Focus, topographies: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Give the moments over all time; and within the span, strengths and residual."""
    whitener, span = focus.loaded.whitener, focus.span
    whitened, fields = whitener @ focus.data, whitener @ topographies
    moments = np.linalg.pinv(fields) @ whitened
    whitened, fitted = whitened[:, span], fields @ moments[:, span]
    if len(moments):
        _warn_of_chance(whitened, fitted, len(moments))
    strengths = np.linalg.norm(fields, axis=0) * np.abs(moments[:, span]).max(axis=1)
    residual = np.linalg.norm(whitened - fitted) / np.linalg.norm(whitened)
    return moments, strengths, float(residual)


def _warn_of_doubts(focus: Focus, on_wall: np.ndarray) -> None:
    if len(on_wall) and focus.scale_doubt:
        warn(focus.scale_doubt)
    if on_wall.any():
        warn(
            "A patch lies on the medial wall, which is not cortex, because no cortex "
            "fits nearly as well. Its field may come from deep structures, from both "
            "hemispheres at once, or from an artefact. It is listed last."
        )


def _warn_of_chance(whitened: np.ndarray, fitted: np.ndarray, count: int) -> None:
    """Compare the fit with that of the best patches to fields drawn at random."""
    leading = np.linalg.svd(whitened, compute_uv=False)[:count]
    share = np.sum(fitted**2) / np.sum(leading**2)
    if share < -np.expm1(-_CHANCE_LEVEL / len(whitened)):
        warn(
            f"The patches explain {share:.0%} of the data's main components, which "
            "noise could match. Check the span, the baseline and the head model, or "
            "average more spikes."
        )


def spread_moments(
    mesh: Mesh, members: Sequence[np.ndarray], moments: np.ndarray
) -> np.ndarray:
    """Share each source's moment equally among its vertices."""
    shape = (mesh.n_sources, moments.shape[1])
    check_memory(shape, "Choose the spike with tmin and tmax.")
    values = np.zeros(shape)
    for vertices, moment in zip(members, moments, strict=True):
        values[vertices] += moment / len(vertices)
    return values
