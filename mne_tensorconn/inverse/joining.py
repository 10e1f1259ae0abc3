"""One result from the sources of several fits on one head."""

from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from ..containers.details import Details
from .assembly import as_labels, spread_moments
from .patches import Patches


class Pick(NamedTuple):
    """One source of a fit, and the entries to add to its details."""

    fit: Patches
    source: int
    notes: Details

    @property
    def members(self) -> np.ndarray:
        """Its vertices."""
        fit = self.fit
        own = np.flatnonzero(fit.label_sources == self.source)
        return np.concatenate([fit.mesh.members(fit.labels[k]) for k in own])

    @property
    def record(self) -> Details:
        """Its evidence and doubts, with the span from which it was found."""
        details = self.fit.details
        return details["sources"][self.source] | {"span": details["span"]} | self.notes


def join_sources(
    picks: list[Pick],
    moments: np.ndarray,
    axis: tuple[float, float],
    is_sparse: bool = False,
) -> Patches:
    """Put sources together, with ``moments`` (n_sources, n_times).

    ``axis`` is their first time and their sampling step. A sparse estimate has only the
    patches' vertices. The residual and the settings are those of the first source's
    fit.
    """
    first, members = picks[0].fit, [each.members for each in picks]
    mesh, intervals = first.mesh, None
    if first.area_intervals_cm2 is not None:
        intervals = np.array([np.asarray(x.area_intervals_cm2)[k] for x, k, _ in picks])
    rows = (
        np.unique(np.concatenate(members)) if is_sparse else np.arange(mesh.n_sources)
    )
    values = spread_moments(len(rows), [rows.searchsorted(x) for x in members], moments)
    vertices = [mesh.vertno[rows[mesh.hemis[rows] == hemi]] for hemi in (0, 1)]
    return replace(
        first,
        **as_labels(mesh, members),
        area_intervals_cm2=intervals,
        time_courses=moments,
        stc=mne.SourceEstimate(values, vertices, *axis, mesh.subject),
        scores=[fit.scores[min(k, len(fit.scores) - 1)] for fit, k, _ in picks],
        details=first.details
        | {
            "n_sources": len(picks),
            "topographies": [fit.details["topographies"][k] for fit, k, _ in picks],
            "sources": [each.record for each in picks],
            "second_opinion": picks[0].record["second_opinion"],
        },
    )
