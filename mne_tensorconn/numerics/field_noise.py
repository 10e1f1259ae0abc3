"""A spike's principal fields, and what blurs them: background, and a wrong head.

Fields are in a whitened space of dimension ``m``. Each has a covariance of its own,
known up to scale: that of the background in its band, plus a level of head error.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .subspace import flatten_background

#: Levels of head error: the sensors' displacement over the gain's correlation length.
LEVELS = np.append(0, np.geomspace(0.002, 0.25, 15))
#: The index of the level to assume until there is a fit, about that of 3 mm in EEG.
USUAL_LEVEL = 9
#: The standard deviation of `_sharpening`, for a skull that is a third off.
SKULL_ERROR = 0.03
_NEIGHBOURS = 5
#: However clean the data, no patch explains a field to better than this share.
_LEAST_NOISE = 1e-4


@dataclass(frozen=True)
class Fields:
    """Fields (n_fields, m), with covariances ``I + level² diag(errors)`` once mapped.

    ``maps`` has shape (n_fields, m, m).
    """

    values: np.ndarray
    maps: np.ndarray
    errors: np.ndarray

    def whitened(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the fields whitened to unit norm, and whiteners of unit norm."""
        maps = self.maps / np.sqrt(1 + level**2 * self.errors)[..., None]
        maps /= np.linalg.norm(maps, axis=(1, 2), keepdims=True)
        values = np.vecdot(maps, self.values[:, None])
        values /= np.linalg.norm(values, axis=1, keepdims=True)
        return values, maps.astype(np.float32)

    def likeliest_level(self, models: np.ndarray) -> float:
        """Choose the level that best explains what models (n, n_patches, m) leave."""
        both = np.concatenate(
            [
                models @ self.maps[:, None].mT,
                np.repeat(
                    (self.maps @ self.values[..., None]).mT[:, None], len(models), 1
                ),
            ],
            axis=2,
        )
        costs = []
        for level in LEVELS:
            variances = 1 + level**2 * self.errors
            scaled = (both / np.sqrt(variances)[:, None, None]).mT
            left = np.linalg.qr(scaled).R[..., -1, -1] ** 2
            costs.append(
                self.errors.shape[1] * np.log(left + 1e-300).mean(axis=1).sum()
                + np.log(variances).sum()
            )
        return float(LEVELS[np.argmin(costs)])


class HeadError:
    """How the fields at some sensors change when the head model is wrong."""

    def __init__(
        self, sensor_gain: np.ndarray, whitener: np.ndarray, kinds: np.ndarray
    ) -> None:
        """Take the referenced gain, its whitener, and each sensor's type."""
        gram = sensor_gain @ sensor_gain.T
        self.whitener, self.sizes = whitener, np.sqrt(np.diag(gram))
        self.sizes[self.sizes == 0] = self.sizes.max()
        # Sensors are near if they see the cortex alike, which needs no positions.
        alike = gram / np.outer(self.sizes, self.sizes) * (kinds == kinds[:, None])
        self.near = np.argsort(-alike, axis=1)[:, 1 : _NEIGHBOURS + 1]
        self.gaps = np.maximum(2 - 2 * np.take_along_axis(alike, self.near, 1), 1e-3)
        self.sharpening = _sharpening(gram, kinds == "eeg")
        # The background is loudest where the cortex is, so its level varies smoothly
        # along the principal axes of the gain.
        self.axes = np.linalg.eigh(whitener @ gram @ whitener.T)[1].T

    def principal_fields(self, data: np.ndarray, count: int) -> Fields:
        """Reduce sensor data to their main fields, against the background."""
        spectrum = fft.dct(data, norm="ortho")
        whitened = self.axes @ self.whitener @ spectrum
        weights = flatten_background(whitened, count)[0]
        left, values, courses = np.linalg.svd(whitened * weights, full_matrices=False)
        rest = (left * values)[:, count:] @ courses[count:]
        variances = ndimage.gaussian_filter1d(
            courses[:count] ** 2 @ rest.T**2, len(rest) / 12, axis=1
        )
        variances += variances.mean(axis=1, keepdims=True) / 50
        variances = np.maximum(variances, _LEAST_NOISE * values[0] ** 2 / len(rest))
        fields = courses[:count] * weights @ spectrum.T
        maps, errors = zip(*map(self._covariance, fields, variances), strict=True)
        return Fields(fields @ self.whitener.T, np.array(maps), np.array(errors))

    def _covariance(
        self, field: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whiten one field's fixed errors, and diagonalise those of moved sensors."""
        base = self.axes / np.sqrt(variances)[:, None]
        own = base @ self.whitener @ field
        skull = SKULL_ERROR * base @ self.whitener @ self.sharpening @ field
        skull -= own * (own @ skull) / (own @ own)  # the amplitude is free anyway
        base -= np.outer(skull, skull @ base) / (
            1 + skull @ skull + np.sqrt(1 + skull @ skull)
        )
        # A sensor that is moved errs by as much as the field slopes around it.
        relative = field / self.sizes
        slopes = np.mean(
            (relative[self.near] - relative[:, None]) ** 2 / self.gaps, axis=1
        )
        moved = base @ self.whitener * (self.sizes * np.sqrt(slopes))
        errors, vectors = np.linalg.eigh(moved @ moved.T)
        return vectors.T @ base, np.maximum(errors, 0)


def _sharpening(gram: np.ndarray, is_eeg: np.ndarray) -> np.ndarray:
    """Model a skull that conducts better: it passes more of the finer EEG patterns."""
    operator = np.zeros(gram.shape)
    if is_eeg.any():
        values, vectors = np.linalg.eigh(gram[np.ix_(is_eeg, is_eeg)])
        fineness = -np.log(np.maximum(values / values[-1], 1e-3))
        operator[np.ix_(is_eeg, is_eeg)] = vectors * fineness @ vectors.T
    return operator
