"""A plain sLORETA beside every fit: it assumes least, so it fails in other ways."""

import numpy as np
from scipy.spatial import KDTree

from ..anatomy.mesh import SIDES
from ..containers.details import Details
from ..numerics.sources.background import whitener
from ..numerics.sources.minimum_norm import minimum_norm
from ..numerics.sources.sampling import thinned
from ..support.messages import warn
from .source_model import SourceModel

_MAX_SITES = 5200
_LAMBDA2 = 1 / 9
#: In metres, the blur of sLORETA, and the distance at which it plainly means elsewhere.
_BLUR, _FAR = 0.015, 0.03
#: A patch is backed if sLORETA around it reaches this share of its peak.
_BACKED = 0.75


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
        self.variances = np.where(wall[sites], np.inf, resolution.sum(axis=1) + 1e-300)
        self.points, self.hemis = model.mesh.points[sites], model.mesh.hemis[sites]

    def __call__(
        self, field: np.ndarray, patches: list[np.ndarray], hemi: int
    ) -> Details:
        """Compare with patches' points, the strongest first and in ``hemi``."""
        currents = self.inverse.apply(self.whitener @ field[:, None], _LAMBDA2)
        powers = np.sum(currents.reshape(len(self.points), -1) ** 2, axis=1)
        values = np.sqrt(powers / self.variances)
        peak = np.argmax(values)
        side = SIDES[self.hemis[peak]]
        gaps = [np.linalg.norm(x - self.points[peak], axis=1).min() for x in patches]
        around = KDTree(patches[0]).query(self.points)[0] <= _BLUR
        is_backed = values[around].max(initial=0) >= _BACKED * values[peak]
        is_across = self.hemis[peak] != hemi and gaps[0] > _BLUR
        agrees = min(gaps) <= _FAR and (is_backed or not is_across)
        if not agrees:
            warn(
                f"A plain sLORETA disagrees: it peaks on the {side}, "
                f"{1e3 * gaps[0]:.0f} mm from the strongest patch, which is in the "
                f"{SIDES[hemi]} hemisphere. Trust neither place until you have checked "
                "the field, the channels and the span."
            )
        return {
            "position": self.points[peak],
            "hemisphere": side,
            "distance": gaps[0],
            "agrees": bool(agrees),
        }
