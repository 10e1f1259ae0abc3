"""Granger causality of many channel pairs, forward and backward in time.

A pair is described by its covariances ``E[x(t) x(t - lag)ᵀ]``, of shape
(n_lags + 1, 2, 2, n_pairs). Pairs run fastest in memory, so the processor works on
several at once.
"""

import numpy as np
from numba import njit

_BATCH = 64  # pairs, whose models then stay in the processor's cache
_MIN_FREQS = 12


def best_orders(covariances: np.ndarray, n_samples: int) -> np.ndarray:
    """Choose each pair's order by AIC, from 1 to the longest lag."""
    noises = np.concatenate([whittle(x)[1][1:, 0] for x in _batches(covariances)], -1)
    volumes = noises[:, 0, 0] * noises[:, 1, 1] - noises[:, 0, 1] ** 2
    penalties = 8 * np.arange(1, len(covariances))[:, None] / n_samples
    return 1 + np.argmin(np.log(volumes) + penalties, axis=0)


def net_granger(covariances: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Average time-reversed net Granger causality over a band, in cycles per sample.

    It is positive where a pair's first channel leads. The order is the longest lag.
    """
    order = len(covariances) - 1
    # The model's spectrum has no detail finer than about 1 / order.
    count = max(_MIN_FREQS, round(4 * order * (band[1] - band[0])))
    freqs = band[0] + (np.arange(count) + 0.5) / count * (band[1] - band[0])
    angles = 2 * np.pi * np.outer(freqs, np.arange(order + 1))
    waves, nets = np.vstack([np.cos(angles), np.sin(angles)]), []
    for batch in _batches(covariances):
        filters, noises = whittle(batch)
        spectra = waves @ filters.reshape(order + 1, -1)
        ratios = _ratios(spectra.reshape(2, count, *filters.shape[1:]), noises[-1])
        nets.append(np.log(ratios[0] / ratios[1]).mean(axis=0))
    return np.concatenate(nets)


def _batches(covariances: np.ndarray) -> list[np.ndarray]:
    return [
        np.ascontiguousarray(covariances[..., first : first + _BATCH])
        for first in range(0, covariances.shape[-1], _BATCH)
    ]


@njit(cache=True, nogil=True, error_model="numpy")
def whittle(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve the Yule-Walker equations by Whittle's (1963) recursion.

    It finds the model of the past and that of the future together, and the latter is
    the model of the signals reversed in time. Returns their prediction-error filters,
    [lag, model, target, source, pair], and the covariances of their errors at each
    order, [order, model, 2, 2, pair].
    """
    n_lags, n_pairs = len(covariances), covariances.shape[-1]
    filters = np.zeros((n_lags, 2, 2, 2, n_pairs))
    noises = np.zeros((n_lags, 2, 2, 2, n_pairs))
    gaps, gains = np.zeros((2, 2, 2, n_pairs)), np.zeros((2, 2, 2, n_pairs))
    kept = np.zeros((2, 2, n_pairs))
    for model in range(2):
        _copy(noises[0, model], covariances[0])
        for k in range(n_pairs):
            filters[0, model, 0, 0, k] = filters[0, model, 1, 1, k] = 1.0
    for order in range(1, n_lags):
        gaps.fill(0.0)
        for lag in range(order):
            _add_product(gaps[0], filters[lag, 0], covariances[order - lag])
        _set_gains(gains, gaps, noises[order - 1])
        for model in range(2):
            _copy(noises[order, model], noises[order - 1, model])
            _add_product(noises[order, model], gains[model], gaps[1 - model])
        for lag in range(order + 1):
            _copy(kept, filters[lag, 0])
            _add_product(filters[lag, 0], gains[0], filters[order - lag, 1])
            _add_product(filters[order - lag, 1], gains[1], kept)
    return filters, noises


@njit(cache=True, nogil=True)
def _copy(out: np.ndarray, values: np.ndarray) -> None:
    """Assign by a loop, which compiles far sooner than a slice does."""
    for i in range(2):
        for j in range(2):
            for k in range(out.shape[2]):
                out[i, j, k] = values[i, j, k]


@njit(cache=True, nogil=True)
def _add_product(out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    for i in range(2):
        for j in range(2):
            for k in range(out.shape[2]):
                out[i, j, k] += a[i, 0, k] * b[0, j, k] + a[i, 1, k] * b[1, j, k]


@njit(cache=True, nogil=True, error_model="numpy")
def _set_gains(gains: np.ndarray, gaps: np.ndarray, noises: np.ndarray) -> None:
    """Transpose the first model's gap for the second; divide each by the other's noise.

    A gap is the covariance of the errors that the two models make.
    """
    for model in range(2):
        noise = noises[1 - model]
        for i in range(2):
            for j in range(2):
                for k in range(gaps.shape[3]):
                    gaps[1, i, j, k] = gaps[0, j, i, k]
            for j in range(2):
                for k in range(gaps.shape[3]):
                    gains[model, i, j, k] = (
                        gaps[model, i, 1 - j, k] * noise[0, 1, k]
                        - gaps[model, i, j, k] * noise[1 - j, 1 - j, k]
                    ) / (noise[0, 0, k] * noise[1, 1, k] - noise[0, 1, k] ** 2)


@njit(cache=True, nogil=True, error_model="numpy")
def _ratios(spectra: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """Give ``exp(GC₀→₁ - GC₁→₀)`` of Geweke (1982), [model, frequency, pair].

    ``spectra`` are the filters', [real or imaginary, frequency, model, 2, 2, pair].
    """
    ratios = np.ones((2, spectra.shape[1], spectra.shape[-1]))
    for model in range(2):
        noise = noises[model]
        for f in range(spectra.shape[1]):
            real, imag = spectra[0, f, model], spectra[1, f, model]
            for k in range(spectra.shape[-1]):
                # Both directions share the determinants, so the ratio of a target's
                # power to its intrinsic part needs no inverse.
                shared = noise[0, 1, k]
                volume = noise[0, 0, k] * noise[1, 1, k] - shared**2
                for seed in range(2):
                    target = 1 - seed
                    own = noise[target, target, k]
                    a, b = real[target, seed, k], imag[target, seed, k]
                    c = real[seed, seed, k] * own - a * shared
                    d = imag[seed, seed, k] * own - b * shared
                    gain = 1 + volume * (a * a + b * b) / (c * c + d * d)
                    ratios[model, f, k] *= 1 / gain if seed else gain
    return ratios
