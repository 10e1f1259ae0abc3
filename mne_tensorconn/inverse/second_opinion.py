"""A plain sLORETA, as a check on each fit that makes fewer assumptions."""

import numpy as np
from scipy.spatial import KDTree

from ..anatomy.mesh import SIDES
from ..containers.details import Details
from ..numerics.sources.background import whitener
from ..numerics.sources.minimum_norm import minimum_norm
from ..numerics.sources.sampling import thinned
from .source_model import SourceModel

_MAX_SITES = 5200
_LAMBDA2 = 1 / 9
#: In metres: sLORETA's spatial blur, and the distance beyond which it disagrees.
_BLUR, _FAR = 0.015, 0.03
#: sLORETA supports a patch if it reaches this fraction of its peak near the patch.
_BACKED = 0.75
_MIDLINE = 0.02  # metres


class SecondOpinion:
    """sLORETA with free orientations and a diagonal covariance, as MNE computes it."""

    def __init__(self, model: SourceModel, free: np.ndarray, wall: np.ndarray) -> None:
        """Take the free gain, (n_channels, n_vertices, n_axes)."""
        spikes, sites = model.spikes, thinned(model.mesh.n_sources, _MAX_SITES)
        sensors = spikes.sensors * spikes.scales
        diagonal = sensors * np.diag(spikes.covariance) @ sensors.T
        self.whitener = whitener(diagonal) @ spikes.sensors
        gain = self.whitener @ free[:, sites].reshape(len(free), -1)
        self.inverse = minimum_norm(gain)
        resolution = self.inverse.resolution(_LAMBDA2, gain).reshape(len(sites), -1)
        self.variances, self.wall = resolution.sum(axis=1) + 1e-300, wall[sites]
        self.points, self.hemis = model.mesh.points[sites], model.mesh.hemis[sites]
        self.cortex = model.mesh.points[: model.mesh.n_sources]
        strengths = np.einsum("cva,cva,c->v", free, free, spikes.scales**-2.0)
        # Depth is judged by lead-field strength. The medial surfaces count as deep too,
        # except for their upper edge.
        limits = np.quantile(strengths, (0.85, 0.5))
        self.is_deep = strengths < np.where(
            np.abs(self.cortex[:, 0]) < _MIDLINE, *limits
        )

    def unsupported_depths(self, field: np.ndarray) -> np.ndarray:
        """Mark the deep vertices that are far from a topography's sLORETA peak."""
        peak = self.points[np.argmax(self._values(field) * ~self.wall)]
        return self.is_deep & (np.linalg.norm(self.cortex - peak, axis=1) > _FAR)

    def _values(self, field: np.ndarray) -> np.ndarray:
        currents = self.inverse.apply(self.whitener @ field[:, None], _LAMBDA2)
        powers = np.sum(currents.reshape(len(self.points), -1) ** 2, axis=1)
        return np.sqrt(powers / self.variances)

    def __call__(self, field: np.ndarray, patch: np.ndarray, hemi: int) -> Details:
        """Localise one source's topography, and compare the peak with its patch.

        The peak is sought on cortex only. ``is_below`` says that the medial wall has a
        higher peak near the patch, which suggests a subcortical source.
        """
        values = self._values(field)
        highest, values = np.argmax(values), values * ~self.wall
        peak, gaps = np.argmax(values), KDTree(patch).query(self.points)[0]
        is_supported = values[gaps <= _BLUR].max(initial=0) >= _BACKED * values[peak]
        is_across = self.hemis[peak] != hemi and gaps[peak] > _BLUR
        return {
            "position": self.points[peak],
            "hemisphere": SIDES[self.hemis[peak]],
            "distance": gaps[peak],
            "is_across": bool(is_across),
            "is_below": bool(self.wall[highest] and gaps[highest] <= _FAR),
            "agrees": bool(gaps[peak] <= _FAR and (is_supported or not is_across)),
        }
