"""Spatial filters for the rhythms that rise most above a baseline, band by band.

Each band is whitened by the baseline's covariance, so blinks, muscle and alpha count
only as far as they exceed the baseline's. A "field" is a topography over the sensors.
"""

from typing import NamedTuple

import numpy as np

from ..sources.alignment import unit
from ..sources.background import shrinkage_for, shrunk, whitener

#: A rhythm needs this many times its baseline power. A further field needs this
#: fraction of the power of the fields already found.
MIN_RISE, JOIN_SHARE = 10.0, 0.15
#: A band's half-width, as a fraction of its centre and at least in bins.
_WIDTH, _MIN_BINS = 0.18, 1.6
#: The flanking bands lie this factor from the centre, and at least so many bins away.
_FLANK, _FLANK_BINS = 1.6, 3.5
#: The flanks' level is at least the higher flank divided by this; see `Band.rises`.
_SHOULDER = 3.0
#: A band's covariance draws on frequencies up to this factor away.
_POOLED = 2.0
#: Even a long baseline's covariance is shrunk this much, to keep its inverse stable.
_LEAST_SHRINKAGE = 0.02
_N_ITERATIONS = 12  # of the power method


class Windows(NamedTuple):
    """Windows' centres in seconds, and spectra (n_windows, n_bins, n_channels)."""

    times: np.ndarray
    values: np.ndarray

    def within(self, start: float, stop: float) -> "Windows":
        """Keep those whose centres lie in a span."""
        kept = (self.times >= start) & (self.times <= stop)
        return Windows(self.times[kept], self.values[kept])


def band_weights(centre: float, freqs: np.ndarray) -> np.ndarray:
    """Make triangles over the bins for a band and its two flanks, (3, n_bins)."""
    step = freqs[1]
    below = max(min(centre / _FLANK, centre - _FLANK_BINS * step), step)
    above = min(max(centre * _FLANK, centre + _FLANK_BINS * step), freqs[-1])
    centres = np.array([[centre], [below], [above]])
    reach = np.maximum(_WIDTH * centres * [[1], [0.5], [0.5]], _MIN_BINS * step)
    weights = np.maximum(1 - np.abs(freqs - centres) / reach, 0) * (freqs > 0)
    return weights / weights.sum(axis=1, keepdims=True)


def pooled_covariance(
    rest: Windows, freqs: np.ndarray, centre: float
) -> tuple[np.ndarray, float]:
    """Estimate a baseline's covariance around a frequency, and the shrinkage it needs.

    A few seconds of one narrow band are too few for many channels. Nearby bands have
    much the same patterns, so they are scaled to one level and pooled.
    """
    weights = 1 - np.abs(np.log(np.maximum(freqs, 1e-9) / centre) / np.log(_POOLED))
    used = weights > 0
    levels = np.mean(np.abs(rest.values[:, used]) ** 2, axis=(0, 2))
    scaled = rest.values[:, used] * np.sqrt(weights[used] / levels)[:, None]
    samples = scaled.reshape(-1, scaled.shape[2])
    covariance = (
        (samples.conj().T @ samples).real / len(rest.times) / weights[used].sum()
    )
    # Windows overlap fourfold. The factor makes bins count as a time series' samples.
    n_samples = 2 * len(rest.times) * weights[used].sum()
    return covariance, max(shrinkage_for(len(covariance), n_samples), _LEAST_SHRINKAGE)


class Band:
    """One band of a seizure, compared with the baseline or else with its flanks."""

    def __init__(
        self, centre: float, freqs: np.ndarray, windows: Windows, rest: Windows | None
    ) -> None:
        weights = band_weights(centre, freqs)
        used = weights.any(axis=0)
        self.centre, self.weights, self.bins = centre, weights[:, used], freqs[used]
        self.values = windows.values[:, used]
        self.rest = None if rest is None else rest.values[:, used]
        self.whitener, self.chance = np.eye(windows.values.shape[2]), 1.0
        if rest is not None:
            covariance, shrinkage = pooled_covariance(rest, freqs, centre)
            self.whitener = whitener(shrunk(covariance, shrinkage))
            # A short baseline underestimates some directions, which then appear to rise
            # in any other data. Rises are divided by this factor.
            self.chance += 2 * shrinkage

    def beyond(self, known: np.ndarray) -> np.ndarray:
        """Return a whitener that also projects out (n_known, n_channels) fields."""
        basis = np.linalg.qr(self.whitener @ known.T)[0]
        return self.whitener - basis @ (basis.T @ self.whitener)

    def best_filters(self, groups: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Find the spatial filter of greatest whitened power for each group of windows.

        ``groups`` is a mask, (n_groups, n_windows). Each window is normalised first, so
        that a high-amplitude artefact in a few cannot dominate.
        """
        white = self.beyond(known)
        samples = self._samples() @ white.T
        samples /= np.linalg.norm(samples, axis=(1, 2), keepdims=True)
        # Gather each group's windows, zero-padded to the size of the largest group.
        rows = np.argsort(~groups, axis=1, kind="stable")[:, : groups.sum(axis=1).max()]
        own = samples[rows] * np.take_along_axis(groups, rows, 1)[..., None, None]
        own = own.reshape(len(groups), -1, len(white))
        axes = own[np.arange(len(own)), np.argmax(np.sum(own**2, axis=2), axis=1)]
        for _ in range(_N_ITERATIONS):  # the power method, for all groups at once
            axes = unit((axes[:, None] @ own.mT @ own)[:, 0])
        return axes @ white

    def field(self, group: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Find the field of the best filter of one group of windows."""
        samples = self._samples()[group]
        sizes = np.sum((samples @ self.beyond(known).T) ** 2, axis=(1, 2))
        # Regressing the sensors on the filter's output turns a filter into a field.
        courses = samples @ self.best_filters(group[None], known)[0]
        return unit(np.tensordot(courses / sizes[:, None], samples, 2))

    def filter_for(self, field: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Make the matched filter for a field, with the known fields nulled."""
        white = self.beyond(known)
        return unit(white @ field) @ white

    def rises(self, filters: np.ndarray) -> np.ndarray:
        """Measure each filter's rise in each window, (n_windows, n_filters).

        The rise is the power relative to baseline. Blinks, movement and muscle raise
        the flanking bands too, so it is capped at the squared ratio of the band to its
        flanks. With no baseline, the rise is that ratio itself.
        """
        powers = self.weights @ _outputs(self.values, filters)
        if self.rest is not None:
            powers /= self.weights @ _outputs(self.rest, filters).mean(axis=0)
        # The edge of a broadband rise exceeds the flanks' geometric mean without being
        # a peak, so the higher flank counts too.
        low, high = np.sort(powers[:, 1:], axis=1).swapaxes(0, 1)
        peaks = powers[:, 0] / np.maximum(np.sqrt(low * high), high / _SHOULDER)
        return (
            peaks
            if self.rest is None
            else np.minimum(powers[:, 0], peaks**2) / self.chance
        )

    def powers(self, filter_: np.ndarray) -> np.ndarray:
        """Measure a filter's output in each window and bin of the band."""
        return np.abs(self.values @ filter_) ** 2 * self.weights[0]

    def _samples(self) -> np.ndarray:
        """Give the band's real and imaginary parts, (n_windows, n, n_channels)."""
        used = self.weights[0] > 0
        values = self.values[:, used] * np.sqrt(self.weights[0, used, None])
        return np.hstack([values.real, values.imag])


def _outputs(spectra: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Give the filters' power, (n_windows, n_bins, n_filters)."""
    flat = spectra.reshape(-1, spectra.shape[2])
    real, imaginary = (
        np.ascontiguousarray(x) @ filters.T for x in (flat.real, flat.imag)
    )
    return (real**2 + imaginary**2).reshape(*spectra.shape[:2], -1)
