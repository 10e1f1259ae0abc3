"""What the methods share between scoring the vertices and returning patches."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import mne
import numpy as np

from ..containers.details import Details
from ..numerics.sources.disk_scan import DiskScan
from ..numerics.sources.extent import best_extents, growth_orders, unexplained
from ..support.checks import check_option, is_auto
from .assembly import Assembler, Found
from .choices import Choices
from .disk_search import POOLINGS, disk_search
from .focus import Focus, announce, focus_on
from .patches import Patches
from .source_model import SourceModel, Spikes

#: From a spike and a number of sources to vertex scores, and the choices made.
Scorer = Callable[[np.ndarray, int], tuple[list[np.ndarray], Details]]
#: Prepares a scorer for a model, whose whitener depends on the spike.
Method = Callable[[SourceModel], Scorer]

#: The medial wall is used only if it leaves under this fraction of the cortical fit's
#: residual.
_WALL_GAIN = 0.85
_KEPT_SCORERS = 4


class Separator(Protocol):
    """A way to estimate each source's topography."""

    @property
    def details(self) -> Details:
        """The choices that were made."""

    def __call__(self, data: np.ndarray, count: int) -> np.ndarray:
        """Return topographies of shape (n_channels, count)."""


def model_disks(model: SourceModel, max_area_cm2: float, pooling: str) -> DiskScan:
    """Check the pooling and prepare the search."""
    check_option("pooling", pooling, POOLINGS)
    return disk_search(model.mesh, model.gain, max_area_cm2)


def disk_algorithm(
    model: SourceModel, separator: Separator, max_area_cm2: float, pooling: str
) -> Scorer:
    """Score each topography against all disks (Becker et al., 2014, Eq. 13)."""
    disks = model_disks(model, max_area_cm2, pooling)

    def score(data: np.ndarray, count: int) -> tuple[list[np.ndarray], Details]:
        topographies = model.whiten(separator(data, count)).T
        if not np.all(np.linalg.norm(topographies, axis=1) > 0):
            raise ValueError(
                f"The data hold fewer than n_sources={count} sources. Lower n_sources."
            )
        scores = [POOLINGS[pooling](disks, disks.match(each)) for each in topographies]
        return scores, {**separator.details, "pooling": pooling}

    return score


class _Thresholder:
    """A method on a model, with the scorers of the last few whiteners."""

    def __init__(self, model: SourceModel, choices: Choices, method: Method) -> None:
        self.model, self.choices, self.method = model, choices, method
        self._prepared: dict[bytes, tuple[SourceModel, Scorer]] = {}

    def best_fit(self, focus: Focus, count: int, barred: np.ndarray) -> Found:
        """Fit on the cortex, unless the medial wall does clearly better."""
        wall = self.choices.wall
        anywhere, least = self._fit(focus, count, np.zeros_like(wall))
        members = np.concatenate(anywhere.members)
        if barred[members].mean() > 0.5:
            return self._fit(focus, count, wall | barred)[0]
        if not wall[members].any():
            return replace(anywhere, scores=[x * ~wall for x in anywhere.scores])
        cortical, residual = self._fit(focus, count, wall | barred)
        return anywhere if least < _WALL_GAIN * residual else cortical

    def _fit(self, focus: Focus, count: int, closed: np.ndarray) -> tuple[Found, float]:
        """Score, and choose extents by the residual (Becker et al., 2014, Eq. 22)."""
        model, scorer = self._prepare(focus.loaded, closed)
        mesh, gain = model.mesh, model.gain
        scores, details = scorer(focus.fitted, count)
        scores = [each * ~closed for each in scores]
        whitened = model.whiten(focus.data[:, focus.span])
        # The residual depends on the data only through X Xᵀ, so a triangular factor of
        # that can replace them.
        compact = np.transpose(np.linalg.qr(whitened.T, mode="r"))
        limit = int(self.choices.max_patch_area / mesh.areas.mean()) + 1
        orders = growth_orders(
            scores, mesh.adjacency, gain, compact, count, limit, ~closed
        )
        bound = (focus.max_density or np.inf) * mesh.areas.mean()
        members = best_extents(orders, gain, whitened, bound)
        return Found(members, scores, details), unexplained(members, gain, compact)

    def _prepare(
        self, spikes: Spikes, closed: np.ndarray
    ) -> tuple[SourceModel, Scorer]:
        key = spikes.covariance.tobytes() + closed.tobytes()
        if key not in self._prepared:
            if len(self._prepared) == _KEPT_SCORERS:
                del self._prepared[next(iter(self._prepared))]
            gain = self.model.sensor_gain
            gain = gain * ~closed if closed.any() else gain
            model = replace(self.model, spikes=spikes, sensor_gain=gain)
            self._prepared[key] = model, self.method(model)
        return self._prepared[key]


def threshold_patches(
    model: SourceModel, choices: Choices, method: Method, name: str
) -> Any:
    """Localise each spike by a method that scores the vertices."""
    assemble = Assembler(model, choices, model.free_gain(), name)
    model = assemble.model
    thresholder = _Thresholder(model, choices, method)

    def localize(data: np.ndarray) -> Patches:
        focus = focus_on(model, choices, data)
        # Fit one source even if none was counted: the verdict flags a fit to noise.
        count = max(focus.count, 1)
        found = thresholder.best_fit(focus, count, assemble.barred(focus))
        if is_auto(choices.n_sources):
            announce(model.spikes, count, focus.n_significant)
        return assemble(focus, found)

    return model.spikes.each(localize)


def as_stc(
    result: Patches | list[Patches],
) -> mne.SourceEstimate | list[mne.SourceEstimate]:
    """Keep only the source estimates."""
    return [each.stc for each in result] if isinstance(result, list) else result.stc
