"""The fields whose rhythms stand out most from a baseline, band by band.

Each band is whitened by the baseline, so that blinks, muscle and alpha count only for
what the baseline lacks of them.
"""

from typing import NamedTuple

import numpy as np

from ..sources.alignment import unit
from ..sources.background import shrinkage_for, shrunk, whitener

#: A rhythm has this many times its baseline's power, and a further field of one has
#: this share of the power of those that are known.
MIN_RISE, JOIN_SHARE = 10.0, 0.15
#: A band reaches this share of its centre to each side, and at least so many bins.
_WIDTH, _MIN_BINS = 0.18, 1.6
#: Its flanks are this factor away, and at least so many bins.
_FLANK, _FLANK_BINS = 1.6, 3.5
_SHOULDER = 3.0
#: A band's covariance draws on frequencies up to this factor away.
_POOLED = 2.0
_LEAST_SHRINKAGE = 0.02
_N_ITERATIONS = 12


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
    """One band of a seizure's windows, against the baseline or with none its flanks."""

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
            # A short baseline misses some patterns, which then rise in any other data.
            self.chance += 2 * shrinkage

    def beyond(self, known: np.ndarray) -> np.ndarray:
        """Give the whitener that also removes (n_known, n_channels) fields."""
        basis = np.linalg.qr(self.whitener @ known.T)[0]
        return self.whitener - basis @ (basis.T @ self.whitener)

    def best_filters(self, groups: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Find the spatial filter that passes most of each group of windows.

        ``groups`` (n_groups, n_windows) marks them. Windows count alike however loud,
        so that an artefact in a few cannot win.
        """
        white = self.beyond(known)
        samples = self._samples() @ white.T
        samples /= np.linalg.norm(samples, axis=(1, 2), keepdims=True)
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
        courses = samples @ self.best_filters(group[None], known)[0]
        return unit(np.tensordot(courses / sizes[:, None], samples, 2))

    def filter_for(self, field: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Make the spatial filter that best shows a field, and none of the known."""
        white = self.beyond(known)
        return unit(white @ field) @ white

    def rises(self, filters: np.ndarray) -> np.ndarray:
        """Measure each filter's rhythm in each window, (n_windows, n_filters).

        It is the power over the baseline's. A blink, a movement or a muscle raises the
        flanks too, so it is at most the square of its excess over theirs. With no
        baseline it is the power over the flanks'.
        """
        powers = self.weights @ _outputs(self.values, filters)
        if self.rest is not None:
            powers /= self.weights @ _outputs(self.rest, filters).mean(axis=0)
        # The shoulder of a broad band is above the mean of its flanks, but not both.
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
