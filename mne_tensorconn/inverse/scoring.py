"""What the methods share between scoring the vertices and returning patches."""

from collections.abc import Callable
from typing import Any, Literal, Protocol

import mne
import numpy as np

from ..io.checks import check_number, check_option
from ..io.details import Details
from ..numerics.disk_scan import DiskScan
from ..numerics.extent import best_extents, growth_orders
from .disk_search import POOLINGS, disk_search
from .patches import Patches, assemble_patches
from .source_model import SourceModel

NSources = int | Literal["auto"]

#: From a spike and a number of sources to vertex scores, and the choices made.
Scorer = Callable[[np.ndarray, int], tuple[list[np.ndarray], Details]]

MAX_AREA_CM2 = 10.0
MAX_DISKS_IN_PATCH = 3


class Separator(Protocol):
    """A way to estimate each source's topography."""

    @property
    def details(self) -> Details:
        """The choices that were made."""

    def __call__(self, data: np.ndarray, count: int) -> np.ndarray:
        """Return topographies of shape (n_channels, count)."""


def model_disks(model: SourceModel, max_area_cm2: float, pooling: str) -> DiskScan:
    """Check the disk arguments and prepare the search."""
    check_option("pooling", pooling, POOLINGS)
    return disk_search(
        model.mesh, model.gain, check_number("max_area_cm2", max_area_cm2)
    )


def disk_algorithm(
    model: SourceModel, separator: Separator, max_area_cm2: float, pooling: str
) -> Scorer:
    """Score each separated topography against all disks (Eq. 13, whitened)."""
    disks = model_disks(model, max_area_cm2, pooling)

    def score(data: np.ndarray, count: int) -> tuple[list[np.ndarray], Details]:
        topographies = model.whiten(separator(data, count)).T
        if not np.all(np.linalg.norm(topographies, axis=1) > 0):
            raise ValueError(
                f"The data hold fewer than n_sources={count} sources. Lower it."
            )
        scores = [POOLINGS[pooling](disks, disks.match(each)) for each in topographies]
        return scores, {**separator.details, "pooling": pooling}

    return score


def threshold_patches(
    model: SourceModel,
    scorer: Scorer,
    method: str,
    n_sources: NSources,
    max_area_cm2: float,
) -> Any:
    """Score each spike, and take the extents that leave the least residual (Eq. 22)."""
    mesh = model.mesh
    largest = MAX_DISKS_IN_PATCH * check_number("max_area_cm2", max_area_cm2) * 1e-4
    limit = int(largest / mesh.areas.mean()) + 1

    def localize(data: np.ndarray) -> Patches:
        count = model.spikes.n_sources(data, n_sources)
        scores, details = scorer(data, count)
        # Only the data's covariance bears on the residual.
        compact = np.transpose(np.linalg.qr(model.whiten(data).T, mode="r"))
        orders = growth_orders(
            scores, mesh.adjacency, model.gain, compact, count, limit
        )
        members = best_extents(orders, model.gain, compact)
        details = {**details, "max_area_cm2": max_area_cm2}
        return assemble_patches(model, data, members, scores, method, details)

    return model.spikes.each(localize)


def as_stc(
    result: Patches | list[Patches],
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    """Keep only the source estimates."""
    return [each.stc for each in result] if isinstance(result, list) else result.stc
