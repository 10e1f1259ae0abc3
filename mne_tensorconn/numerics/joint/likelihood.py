"""How well disks explain a spike's fields, when neither head nor shape is right.

Each field is a mixture of the disks' fields, plus Gaussian errors: those of `Fields`,
and each disk's own in proportion to its part in the mixture.
"""

from functools import cached_property

import numpy as np

from .cortex import Disks
from .noise import Fields

#: How far an amplitude may lie from its estimate, as a share of that.
_AMPLITUDE_SPREAD = 0.5


class DiskFit:
    """Models of (n_models, n_disks) disks, against fields.

    ``levels`` is (n_models, 4): the tilt of the normals in radians, the raggedness of
    the patches over the usual, and the rough and the smooth error.
    """

    def __init__(self, fields: Fields, disks: Disks, levels: np.ndarray) -> None:
        self.fields, self.disks = fields, disks
        self.tilts, self.raggedness, self.rough, self.smooth = levels.T[..., None]

    @cached_property
    def parts(self) -> np.ndarray:
        """Each disk's amplitude in each field, (n_models, n_fields, n_disks).

        Least squares sets their ratios. It would shrink a disk that points askew, so
        their size is that at which the model, errors included, has the field's energy.
        """
        fields, disks = self.fields, self.disks
        gram = disks.fields @ disks.fields.mT
        errors = self.tilts**2 * _trace(disks.folds)
        errors += self.raggedness**2 * _trace(disks.shapes)
        gram += errors[:, None] * np.eye(gram.shape[1])
        parts = np.linalg.solve(gram, disks.fields @ fields.values.T).mT
        signal = np.maximum(1 - _trace(fields.noise), 0.1)
        return parts * np.sqrt(signal / np.vecdot(parts @ gram, parts))[..., None]

    @property
    def moments(self) -> np.ndarray:
        """Each disk's peak moment. A tilt lengthens a unit dipole, which is undone."""
        peaks = np.abs(self.parts.mT @ self.fields.courses).max(axis=2)
        return peaks * np.sqrt(1 + 3 * self.tilts**2)

    def covariances(self, shape_weight: float = 1.0) -> np.ndarray:
        """Add up each field's errors, (n_models, n_fields, m, m)."""
        disks, parts = self.disks, self.parts
        total = self.fields.covariances(self.rough[:, 0], self.smooth[:, 0])
        shapes = shape_weight * self.raggedness
        for own, levels in ((disks.folds, self.tilts), (disks.shapes, shapes)):
            flat = own.reshape(*own.shape[:2], -1)
            total += ((levels[:, None] * parts) ** 2 @ flat).reshape(total.shape)
        # A wrong skull changes the model's field. Changing the measured one instead
        # would lend its fine detail to any deep source.
        skull = parts @ disks.fields @ self.fields.skull
        total += skull[..., None] * skull[..., None, :]
        return total

    def log_likelihoods(self) -> np.ndarray:
        """Rate each model, over the mixtures around ``parts``.

        Were the amplitudes simply fitted, a disk whose banks cancel could explain any
        field by its errors alone.
        """
        left = self._residuals
        m = left.shape[2]
        # Bordered by a vector, a covariance's Cholesky factor holds it whitened.
        bordered = np.empty((*left.shape[:2], m + 1, m + 1))
        np.add(
            self.covariances(),
            self._leeway.sum(axis=1, keepdims=True),
            out=bordered[..., :m, :m],
        )
        bordered[..., m, :m] = bordered[..., :m, m] = left
        bordered[..., m, m] = 1e30
        factor = np.linalg.cholesky(bordered)
        spreads = np.diagonal(factor, axis1=2, axis2=3)[..., :m]
        return -np.sum(factor[..., m, :m] ** 2 / 2 + np.log(spreads), axis=(1, 2))

    def shares(self) -> np.ndarray:
        """Estimate what each disk gives to each field, with its own errors.

        The shape is (n_models, n_disks, n_fields, m).
        """
        disks, parts, leeway = self.disks, self.parts.mT[..., None], self._leeway
        total = self.covariances() + leeway.sum(axis=1, keepdims=True)
        pulls = np.linalg.solve(total, self._residuals[..., None])[:, None, ..., 0]
        own = self.tilts[..., None, None] ** 2 * disks.folds
        own += self.raggedness[..., None, None] ** 2 * disks.shapes
        errors = parts**2 * (pulls @ own) + pulls @ leeway
        return parts * disks.fields[:, :, None] + errors

    @property
    def _residuals(self) -> np.ndarray:
        return self.fields.values - self.parts @ self.disks.fields

    @property
    def _leeway(self) -> np.ndarray:
        """The covariance that each disk's uncertain amplitude adds."""
        sizes = _AMPLITUDE_SPREAD * np.sqrt(np.mean(self.parts**2, axis=1))
        fields = sizes[..., None] * self.disks.fields
        return fields[..., None] * fields[..., None, :]


def _trace(covariances: np.ndarray) -> np.ndarray:
    return np.trace(covariances, axis1=-2, axis2=-1)
