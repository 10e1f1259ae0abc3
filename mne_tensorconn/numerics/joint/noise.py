"""A spike's principal topographies, with their noise and forward-model error.

Topographies ("fields") are expressed on the lead field's ``m`` leading left singular
vectors ("patterns"). Errors that depend on the patch, from its folding and its shape,
are in `DiskFit`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..sources.subspace import flatten_background

#: Finer patterns than these are smaller than the error of any real forward model.
_MAX_PATTERNS = 72
#: The standard deviation of `_sharpening`, for a skull conductivity that is a third
#: off.
_SKULL_ERROR = 0.03
#: The variance of the spatially broadest errors, over that of the errors that resemble
#: cortical activity. They come from deep activity and from a wrong head shape.
_BROAD_ERROR = 2.0
_NEIGHBOURS = 10
#: A floor on the relative noise variance: no patch fits even clean data exactly.
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Fields:
    """Topographies (n_fields, m) of unit norm, and the terms of their covariances.

    The data are ``values.T @ courses``. ``noise`` is the background's covariance and
    ``sensors`` that of a unit rough error, both (n_fields, m, m). ``cortex`` is that of
    a unit smooth error. ``skull`` maps a topography to the change that a wrong skull
    conductivity makes in it.
    """

    values: np.ndarray
    courses: np.ndarray
    noise: np.ndarray
    sensors: np.ndarray
    cortex: np.ndarray
    skull: np.ndarray

    def leading(self, m: int) -> "Fields":
        """Keep the first patterns."""
        squares = self.noise, self.sensors, self.cortex, self.skull
        return Fields(
            self.values[:, :m], self.courses, *(x[..., :m, :m] for x in squares)
        )

    def covariances(self, rough: np.ndarray, smooth: np.ndarray) -> np.ndarray:
        """Sum the covariances, (n_models, n_fields, m, m), at given error levels.

        Rough errors are independent between sensors; smooth ones resemble cortical
        activity.
        """
        weights = np.transpose([np.ones(len(rough)), rough**2, smooth**2])
        parts = np.broadcast_arrays(self.noise, self.sensors, self.cortex)
        return np.tensordot(weights, np.array(parts), 1)


class Patterns:
    """The lead field's leading patterns, and the forward-model errors in that basis."""

    def __init__(self, gram: np.ndarray, kinds: np.ndarray) -> None:
        """Take the gain's Gram matrix, with the sensors' types on one scale."""
        values, vectors = np.linalg.eigh(gram)
        count = min(np.sum(values > 1e-10 * values[-1]), _MAX_PATTERNS)
        self.basis = vectors[:, ::-1][:, :count].T
        shares = values[::-1][:count] / values[-count:].sum()
        # The eigenvalues give the covariance of cortical activity. Their squares add
        # weight to the broadest patterns.
        self.cortex = np.diag(shares + _BROAD_ERROR * shares**2 / np.sum(shares**2))
        self.sizes = np.sqrt(np.diag(gram))
        self.sizes[self.sizes == 0] = self.sizes.max()
        # Sensors are neighbours if their lead fields correlate, which needs no
        # positions.
        alike = gram / np.outer(self.sizes, self.sizes) * (kinds == kinds[:, None])
        n_near = np.clip(len(gram) // 6, 2, _NEIGHBOURS)
        self.near = np.argsort(-alike, axis=1)[:, 1 : n_near + 1]
        # Squared distances between the neighbours' normalised lead fields.
        self.gaps = np.maximum(2 - 2 * np.take_along_axis(alike, self.near, 1), 1e-3)
        sharpening = self.basis @ _sharpening(gram, kinds == "eeg") @ self.basis.T
        self.skull = _SKULL_ERROR * sharpening

    def principal_fields(
        self,
        data: np.ndarray,
        covariance: np.ndarray,
        span: slice,
        counts: tuple[int, int],
        flatten: bool,
    ) -> Fields:
        """Extract a span's principal topographies, after whitening by the background.

        ``counts`` are the number of topographies wanted and the number of components
        that stand out from the background. With ``flatten``, frequencies with more
        background are given less weight.
        """
        count, n_significant = counts
        root = self._background_root(covariance)
        whitened = np.linalg.solve(root, self.basis @ data)
        spectrum = fft.dct(whitened[:, span], norm="ortho")
        weights = flatten_background(spectrum, count)[0] if flatten else 1.0
        main = np.linalg.svd(spectrum * weights, full_matrices=False)[2][:count]
        # Each topography is a weighted sum of samples. The weights form a temporal
        # filter, whose spectrum determines how much background the topography contains.
        filters = np.zeros((count, data.shape[1]))
        filters[:, span] = fft.idct(main * weights, norm="ortho")
        filters /= np.linalg.norm(filters @ (self.basis @ data).T, axis=1)[:, None]
        fields = filters @ data.T
        values = fields @ self.basis.T
        noise = root * _variances(whitened, filters, n_significant)[:, None] @ root.T
        return Fields(
            values,
            np.linalg.lstsq(values.T, self.basis @ data[:, span])[0],
            noise + _LEAST_NOISE / len(root) * np.eye(len(root)),
            np.array([self._sensor_errors(field) for field in fields]),
            self.cortex,
            self.skull,
        )

    def _background_root(self, covariance: np.ndarray) -> np.ndarray:
        """Factor the covariance on axes that also diagonalise the cortical one."""
        values, vectors = np.linalg.eigh(self.basis @ covariance @ self.basis.T)
        root = vectors * np.sqrt(np.maximum(values, 1e-10 * values[-1]))
        inverse = np.linalg.inv(root)
        return root @ np.linalg.eigh(inverse @ self.cortex @ inverse.T)[1]

    def _sensor_errors(self, field: np.ndarray) -> np.ndarray:
        """Model displaced sensors: each errs in proportion to the local gradient."""
        relative = field / self.sizes
        slopes = self.sizes**2 * np.mean(
            (relative[self.near] - relative[:, None]) ** 2 / self.gaps, axis=1
        )
        covariance = self.basis * (slopes + slopes.mean() / 4) @ self.basis.T
        return covariance / np.trace(covariance)


def _variances(
    whitened: np.ndarray, filters: np.ndarray, n_significant: int
) -> np.ndarray:
    """Measure the background in each filter's band, (n_fields, m), along each axis."""
    spectrum = fft.dct(whitened, norm="ortho")
    rest = flatten_background(spectrum, max(n_significant, len(filters)))[1]
    variances = fft.dct(filters, norm="ortho") ** 2 @ rest.T**2
    if rest.shape[1] < len(rest):
        # With fewer samples than dimensions, the topographies have absorbed their own
        # noise. Its level is about that of the largest remaining component.
        largest = np.linalg.norm(rest, 2) ** 2 / len(rest)
        least = largest * np.sum(filters**2, axis=1, keepdims=True)
        variances += np.maximum(least - variances.mean(axis=1, keepdims=True), 0)
    # The axes are ordered by cortical variance, which the background follows, so
    # smoothing across them steadies the estimate.
    variances = ndimage.gaussian_filter1d(variances, len(rest) / 12, axis=1)
    return variances + variances.mean(axis=1, keepdims=True) / 50


def _sharpening(gram: np.ndarray, is_eeg: np.ndarray) -> np.ndarray:
    """Model a more conductive skull, which passes more of the finer EEG patterns."""
    operator = np.zeros(gram.shape)
    if is_eeg.any():
        values, vectors = np.linalg.eigh(gram[np.ix_(is_eeg, is_eeg)])
        fineness = -np.log(np.maximum(values / values[-1], 1e-3))
        operator[np.ix_(is_eeg, is_eeg)] = vectors * fineness @ vectors.T
    return operator
