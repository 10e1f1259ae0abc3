"""From the vertices that a method found to a result, with its time courses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..anatomy.mesh import Mesh
from ..containers.details import Details, plain
from ..recordings.channels.positions import channel_positions
from ..support.checks import check_memory
from ..support.messages import warn
from .choices import Choices
from .evidence import Fit, ReliabilityCheck
from .focus import Focus
from .patches import Patches
from .source_model import SourceModel
from .verdict import find_doubts, warn_of_doubts


@dataclass(frozen=True)
class Found:
    """Each patch's vertices, and the other outputs of a method.

    ``topographies``, (n_channels, n_patches), replaces the lead fields computed from
    the Forward's normals. ``evidence`` holds the method's own reliability measures for
    each patch.
    """

    members: list[np.ndarray]
    scores: list[np.ndarray]
    details: Details
    intervals: np.ndarray | None = None
    topographies: np.ndarray | None = None
    evidence: list[Details] | None = None


class Assembler:
    """Turns the vertices that a method found into a `Patches`, for each spike."""

    def __init__(
        self, model: SourceModel, choices: Choices, free: np.ndarray, method: str
    ) -> None:
        self.model, self.choices = replace(model, forward=None), choices
        self.reliability, self.method = ReliabilityCheck(model, choices, free), method

    def barred(self, focus: Focus) -> np.ndarray:
        """Mark the vertices on which no patch may lie.

        Deep sources best fit any topography that is broader than a patch's and, with no
        covariance, the background too. So a single source fitted with no covariance may
        lie deep only near the peak of a plain sLORETA.
        """
        spikes, wall = self.model.spikes, self.choices.wall
        if (
            spikes.shrinkage is not None
            or focus.count > 1
            or not self.choices.avoids_depths
        ):
            return np.zeros_like(wall)
        data = focus.data[:, focus.span]
        course = np.linalg.svd(spikes.sensors @ data, full_matrices=False)[2][0]
        return self.reliability.opinion.unsupported_depths(data @ course)

    def __call__(self, focus: Focus, found: Found) -> Patches:
        """Fit the time courses of given patches, and sort them strongest first."""
        model, wall = self.model, self.choices.wall
        topographies = found.topographies
        if topographies is None:
            topographies = model.topographies(found.members)
        moments, strengths, residual = _fit_courses(focus, topographies)
        on_wall = np.array([wall[each].mean() > 0.5 for each in found.members])
        order = np.lexsort((-strengths, on_wall))
        members, moments = [found.members[k] for k in order], moments[order]
        scores = found.scores
        if len(scores) == len(order):
            scores = [scores[k] for k in order]
        fit = Fit(members, topographies[:, order], moments)
        own = [(found.evidence or [Details()] * len(order))[k] for k in order]
        details = focus.details | found.details | self._details(focus, fit, own)
        if members and focus.scale_doubt:
            warn(focus.scale_doubt)
        warn_of_doubts(details)
        return Patches(
            **as_labels(model.mesh, members),
            area_intervals_cm2=None
            if found.intervals is None
            else found.intervals[order],
            time_courses=moments,
            stc=model.to_stc(spread_moments(model.mesh.n_sources, members, moments)),
            scores=[model.to_stc(values) for values in scores],
            residual=residual,
            method=self.method,
            mesh=model.mesh,
            details=plain(details),
        )

    def _details(self, focus: Focus, fit: Fit, own: list[Details]) -> Details:
        names = self.model.spikes.info.ch_names
        sources = [self.reliability(focus, fit, k) | each for k, each in enumerate(own)]
        return {
            "n_sources": len(sources),
            "medial_wall_avoided": bool(self.choices.wall.any()),
            "subjects_dir": self.choices.subjects_dir,
            "channels": names,
            "positions": channel_positions(self.model.spikes.info, names),
            "topographies": fit.topographies.T,
            "sources": [x | {"doubts": find_doubts(x, len(names))} for x in sources],
            "second_opinion": sources[0]["second_opinion"] if sources else None,
        }


def as_labels(mesh: Mesh, members: list[np.ndarray]) -> dict[str, Any]:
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
    """Fit the moments at all times; give amplitudes and residual within the span."""
    whitener, span = focus.loaded.whitener, focus.span
    whitened, fields = whitener @ focus.data, whitener @ topographies
    moments = np.linalg.pinv(fields) @ whitened
    whitened, fitted = whitened[:, span], fields @ moments[:, span]
    strengths = np.linalg.norm(fields, axis=0) * np.abs(moments[:, span]).max(axis=1)
    residual = np.linalg.norm(whitened - fitted) / np.linalg.norm(whitened)
    return moments, strengths, float(residual)


def spread_moments(
    n_vertices: int, members: Sequence[np.ndarray], moments: np.ndarray
) -> np.ndarray:
    """Share each source's moment equally among its vertices."""
    shape = (n_vertices, moments.shape[1])
    check_memory(shape, "Choose the spike with tmin and tmax.")
    values = np.zeros(shape)
    for vertices, moment in zip(members, moments, strict=True):
        values[vertices] += moment / len(vertices)
    return values
