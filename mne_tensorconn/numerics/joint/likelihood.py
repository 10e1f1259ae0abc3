"""The likelihood of disk models, allowing for errors in the head and patch shape.

Each topography is a mixture of the disks' lead fields plus Gaussian errors: those of
`Fields`, and each disk's own, scaled by its amplitude in the mixture.
"""

from functools import cached_property

import numpy as np

from .cortex import Disks
from .noise import Fields

#: The standard deviation of an amplitude around its estimate, as a fraction of it.
_AMPLITUDE_SPREAD = 0.5


class DiskFit:
    """The fit of (n_models, n_disks) disks to a spike's topographies.

    ``levels`` is (n_models, 4): the tilt of the normals in radians, the irregularity of
    the patches' outlines relative to the usual, and the rough (independent between
    sensors) and smooth forward-model errors.
    """

    def __init__(self, fields: Fields, disks: Disks, levels: np.ndarray) -> None:
        self.fields, self.disks = fields, disks
        self.tilts, self.raggedness, self.rough, self.smooth = levels.T[..., None]

    @cached_property
    def parts(self) -> np.ndarray:
        """Each disk's amplitude in each field, (n_models, n_fields, n_disks).

        Least squares sets their ratios. It would underestimate a disk whose orientation
        is wrong, so they are then scaled until the model, errors included, has the
        topography's energy.
        """
        fields, disks = self.fields, self.disks
        gram = disks.fields @ disks.fields.mT
        errors = self.tilts**2 * _trace(disks.folds)
        errors += self.raggedness**2 * _trace(disks.shapes)
        # A disk's errors add to its expected energy, which acts as a ridge penalty.
        gram += errors[:, None] * np.eye(gram.shape[1])
        parts = np.linalg.solve(gram, disks.fields @ fields.values.T).mT
        # The topographies have unit norm, so this is their energy that is not
        # background.
        signal = np.maximum(1 - _trace(fields.noise), 0.1)
        return parts * np.sqrt(signal / np.vecdot(parts @ gram, parts))[..., None]

    @property
    def moments(self) -> np.ndarray:
        """Each disk's peak moment, corrected for the length a tilt adds to a normal."""
        peaks = np.abs(self.parts.mT @ self.fields.courses).max(axis=2)
        return peaks * np.sqrt(1 + 3 * self.tilts**2)

    def covariances(self, shape_weight: float = 1.0) -> np.ndarray:
        """Sum each topography's error covariances, (n_models, n_fields, m, m)."""
        disks, parts = self.disks, self.parts
        total = self.fields.covariances(self.rough[:, 0], self.smooth[:, 0])
        shapes = shape_weight * self.raggedness
        for own, levels in ((disks.folds, self.tilts), (disks.shapes, shapes)):
            flat = own.reshape(*own.shape[:2], -1)
            total += ((levels[:, None] * parts) ** 2 @ flat).reshape(total.shape)
        # A wrong skull conductivity perturbs the modelled topography. Perturbing the
        # measured one instead would let any deep source borrow its fine detail.
        skull = parts @ disks.fields @ self.fields.skull
        total += skull[..., None] * skull[..., None, :]
        return total

    def log_likelihoods(self) -> np.ndarray:
        """Give each model's log-likelihood, marginalised over its amplitudes.

        If the amplitudes were simply fitted, a disk whose sulcal banks cancel could
        take a huge amplitude and explain any topography by its errors alone.
        """
        left = self._residuals
        m = left.shape[2]
        # Append the residual to the covariance as a last row and column. The last row
        # of the Cholesky factor is then the whitened residual, so one factorisation
        # gives both the Mahalanobis distance and the determinant.
        bordered = np.empty((*left.shape[:2], m + 1, m + 1))
        np.add(
            self.covariances(),
            self._amplitude_covariances.sum(axis=1, keepdims=True),
            out=bordered[..., :m, :m],
        )
        bordered[..., m, :m] = bordered[..., :m, m] = left
        bordered[..., m, m] = 1e30  # keeps the matrix positive definite
        factor = np.linalg.cholesky(bordered)
        spreads = np.diagonal(factor, axis1=2, axis2=3)[..., :m]
        return -np.sum(factor[..., m, :m] ** 2 / 2 + np.log(spreads), axis=(1, 2))

    def shares(self) -> np.ndarray:
        """Estimate each disk's contribution to each topography, its errors included.

        The shape is (n_models, n_disks, n_fields, m).
        """
        disks, parts, amplitudes = (
            self.disks,
            self.parts.mT[..., None],
            self._amplitude_covariances,
        )
        total = self.covariances() + amplitudes.sum(axis=1, keepdims=True)
        # The Gaussian conditional mean of an error is its covariance times the inverse
        # of the total covariance times the residual.
        pulls = np.linalg.solve(total, self._residuals[..., None])[:, None, ..., 0]
        own = self.tilts[..., None, None] ** 2 * disks.folds
        own += self.raggedness[..., None, None] ** 2 * disks.shapes
        errors = parts**2 * (pulls @ own) + pulls @ amplitudes
        return parts * disks.fields[:, :, None] + errors

    @property
    def _residuals(self) -> np.ndarray:
        return self.fields.values - self.parts @ self.disks.fields

    @property
    def _amplitude_covariances(self) -> np.ndarray:
        """The covariance that each disk's uncertain amplitude adds."""
        sizes = _AMPLITUDE_SPREAD * np.sqrt(np.mean(self.parts**2, axis=1))
        fields = sizes[..., None] * self.disks.fields
        return fields[..., None] * fields[..., None, :]


def _trace(covariances: np.ndarray) -> np.ndarray:
    return np.trace(covariances, axis1=-2, axis2=-1)
