"""Wald tests of the edges of an MVAR fit."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import linalg, special

from .lagged import LaggedData, lagged_data
from .mvar import MVARFit, fit_order

#: A mixture of standardised channels with less variance than this is all but zero.
_NULL_VARIANCE = 1e-4
_STRIP = 128  # rows


def _without_null_space(fit: MVARFit) -> tuple[np.ndarray, np.ndarray]:
    """Drop the directions in which the regressors hold only rounding error.

    Returns the coefficients, (n_targets, n_sources, order), and the covariance between
    the lags of each pair of sources for unit noise, (n_sources, n_sources, order,
    order).
    """
    order, n_channels, _ = fit.coefs.shape
    factor = np.tril(fit.factor)
    loaded, axes = np.linalg.eigh(factor @ factor.T)
    own = loaded - fit.ridge * fit.n_samples
    kept = own > 1e-12 * loaded[-1]
    axes, variances = axes[:, kept], own[kept] / loaded[kept] ** 2
    coefs = np.hstack(list(fit.coefs)) @ axes @ axes.T
    covariance = (axes * variances @ axes.T).reshape((order, n_channels) * 2)
    return coefs.reshape(-1, order, n_channels).mT, covariance.transpose(1, 3, 0, 2)


def _source_covariances(fit: MVARFit) -> np.ndarray:
    """Return the covariance of each source's lags for unit noise, (n, order, order)."""
    order, n_channels, _ = fit.coefs.shape
    inverse = _mirror_upper(linalg.lapack.dpotri(fit.factor, lower=True)[0].T)
    rows = inverse.reshape(order, n_channels, -1).swapaxes(0, 1)
    blocks = np.einsum(
        "kjlj->jkl", inverse.reshape(order, n_channels, order, n_channels)
    )
    # The ridge estimate's covariance is M⁻¹ G M⁻¹ = M⁻¹ - λ M⁻², for M = G + λ I.
    return blocks - fit.ridge * fit.n_samples * (rows @ rows.mT)


def _mirror_upper(matrix: np.ndarray) -> np.ndarray:
    """Make a matrix symmetric in place, by strips that fit the processor's cache."""
    for start in range(0, len(matrix), _STRIP):
        stop = start + _STRIP
        own = matrix[start:stop, start:stop]
        own[:] = np.where(np.tri(len(own), dtype=bool), own.T, own)
        matrix[stop:, start:stop] = matrix[start:stop, stop:].T
    return matrix


def edge_statistics(fit: MVARFit) -> np.ndarray:
    """Compute Wald's F, [target, source], that all of a source's lags are zero."""
    coefs = fit.coefs.transpose(2, 0, 1)
    wald = np.einsum(
        "jki,jki->ij", coefs, np.linalg.solve(_source_covariances(fit), coefs)
    )
    return wald / (fit.order * np.diag(fit.noise_cov)[:, None])


def _identified_statistics(data: LaggedData, fit: MVARFit) -> np.ndarray:
    """Compute `edge_statistics`, allowing for rank-deficient data.

    On such data the ridge spreads part of each target's own past over all its sources.
    Of the equations that predict equally well, this tests the one that relies most on
    the target's own past.
    """
    values, vectors = np.linalg.eigh(data.products[0] / data.n_samples(0))
    if not (fit.ridge and (null := values < _NULL_VARIANCE).any()):
        return edge_statistics(fit)
    # `leak` is the part of a coefficient vector that the ridge removes along the null
    # directions. Adding it back restores each target's own coefficients.
    vectors, lost = vectors[:, null], fit.ridge / (fit.ridge + np.abs(values[null]))
    leak = vectors * lost @ vectors.T
    shares = (leak / (1 - np.diag(leak))[:, None])[..., None]
    coefs, pairs = _without_null_space(fit)
    coefs = coefs + shares * np.einsum("iik->ik", coefs)[:, None]
    own, shares = np.einsum("iikl->ikl", pairs), shares[..., None]
    # The 1e-6 keeps this invertible where a source is a multiple of the target.
    covariances = (1 + 1e-6) * own + shares * (pairs + pairs.mT + shares * own[:, None])
    wald = np.vecdot(coefs, np.linalg.solve(covariances, coefs[..., None])[..., 0])
    return wald / (fit.order * np.diag(fit.noise_cov)[:, None])


def summed_wald(fit: MVARFit, freqs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum ``|A(f)|²`` divided by its sampling variance, over frequencies.

    The result is [source, target], and ``weights`` is (n_freqs, n_sources). The sum is
    a quadratic form in the lags, so no spectrum is computed.
    """
    lags = np.arange(fit.order)
    cosines = np.cos(2 * np.pi * freqs[:, None, None] * (lags[:, None] - lags))
    variances = np.einsum("fkl,jkl->fj", cosines, _source_covariances(fit))
    forms = np.einsum("fj,fkl->jkl", weights / variances, cosines)
    coefs = fit.coefs.transpose(2, 1, 0)
    return np.vecdot(coefs @ forms, coefs) / np.diag(fit.noise_cov)


def edge_p_values(data: LaggedData, fit: MVARFit) -> np.ndarray:
    """Refer `edge_statistics` to the F distribution."""
    statistics = np.maximum(_identified_statistics(data, fit), 0)
    return special.fdtrc(fit.order, fit.dof, statistics)


def spread_shifts(
    count: int, n_channels: int, n_times: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw circular shifts, (count, n_channels), that keep every two channels apart."""
    # Each channel gets its own slot of the segment, and jitters within part of it.
    slots = rng.permuted(np.tile(np.arange(n_channels), (count, 1)), axis=1)
    places = slots + rng.uniform(0, 0.6, slots.shape)
    return (places * n_times / n_channels).astype(int)


def shifted(shifts: np.ndarray, segments: list[np.ndarray]) -> Iterator[list]:
    """Yield surrogates of one segment, with its channels shifted circularly."""
    (segment,) = segments
    for row in shifts:
        yield [np.array([np.roll(x, k) for x, k in zip(segment, row, strict=True)])]


def shuffled(keys: np.ndarray, segments: list[np.ndarray]) -> Iterator[list]:
    """Yield surrogates of trials, with each channel's trials in the order of its keys.

    ``keys`` are random, (count, n_channels, n_trials or more).
    """
    trials = np.array(segments)
    for own in keys:
        orders = np.argsort(own[:, : len(trials)], axis=1).T
        yield list(trials[orders, np.arange(len(own))])


def surrogate_p_values(
    data: LaggedData, fit: MVARFit, surrogates: Iterable[list[np.ndarray]]
) -> np.ndarray:
    """Refer `edge_statistics` to those of surrogates of the data's segments."""
    statistics = [_identified_statistics(data, fit)]
    for segments in surrogates:
        surrogate = lagged_data(segments, fit.order, data.is_centred)
        statistics.append(edge_statistics(fit_order(surrogate, fit.order, fit.ridge)))
    # Including the data in the mean keeps data and surrogates exchangeable.
    scaled = statistics / np.mean(statistics, axis=0)
    null = np.sort(scaled[1:, ~np.eye(len(data.scales), dtype=bool)], axis=None)
    return (1 + len(null) - np.searchsorted(null, scaled[0])) / (1 + len(null))
