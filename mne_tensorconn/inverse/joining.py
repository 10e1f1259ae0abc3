"""One result from the sources of several fits on one head."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..containers.details import Details
from .assembly import as_labels, spread_moments
from .patches import Patches


class Pick(NamedTuple):
    """One source of a fit, and what to add to the record of it."""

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


def join_sources(picks: list[Pick], moments: np.ndarray, first_time: float) -> Patches:
    """Put sources together, with ``moments`` (n_sources, n_times) from a time on.

    The residual and the choices are those of the first one's fit.
    """
    first, members = picks[0].fit, [each.members for each in picks]
    mesh, intervals = first.mesh, None
    if first.area_intervals_cm2 is not None:
        intervals = np.array([np.asarray(x.area_intervals_cm2)[k] for x, k, _ in picks])
    values = spread_moments(mesh, members, moments)
    return replace(
        first,
        **as_labels(mesh, members),
        area_intervals_cm2=intervals,
        time_courses=moments,
        stc=mesh.to_stc(values, first_time, first.stc.tstep),
        scores=[fit.scores[min(k, len(fit.scores) - 1)] for fit, k, _ in picks],
        details=first.details
        | {
            "n_sources": len(picks),
            "topographies": [fit.details["topographies"][k] for fit, k, _ in picks],
            "sources": [each.record for each in picks],
            "second_opinion": picks[0].record["second_opinion"],
        },
    )
