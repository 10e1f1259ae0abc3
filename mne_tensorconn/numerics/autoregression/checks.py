"""Stability and whiteness of an MVAR fit."""

from contextlib import suppress
from functools import partial, reduce

import numpy as np
from scipy import linalg, special
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .lagged import LaggedData
from .mvar import MVARFit

_WHITENESS_COMPONENTS = 8  # few, so that the test's size holds with many channels
_CHANCE = 1e-6  # the p-value above which mixing is not told from chance
_MAX_DIRECT_SIZE = 100  # of the companion matrix, up to which all poles are computed
#: Above this size, computing all poles would take seconds. If Arnoldi's method cannot
#: decide, the model then counts as stable if its state decays over so many strides.
_MAX_EXACT_SIZE, _LONG_RUN = 600, 40
_STRIDE = 48  # samples simulated per step, which raises the poles to this power
#: The number of Arnoldi vectors and the tolerance, for a rough and then a fine search.
_ARNOLDI = (10, 0.05), (30, 1e-3)


def model_roots(coefs: np.ndarray) -> np.ndarray:
    """Find the poles, which are the eigenvalues of the companion matrix."""
    order, n_channels, _ = coefs.shape
    companion = np.eye(order * n_channels, k=-n_channels)
    companion[:n_channels] = np.hstack(list(coefs))
    return np.sort_complex(np.linalg.eigvals(companion))


def spectral_radius(coefs: np.ndarray) -> float:
    """Find the largest modulus among the poles; the model is stable below one."""
    return float(np.abs(model_roots(coefs)).max())


@np.errstate(all="ignore")
def is_stable(coefs: np.ndarray) -> bool:
    """Test stability, sparing the full eigenvalue problem where it is large."""
    size = coefs.shape[0] * coefs.shape[1]
    if size > _MAX_DIRECT_SIZE:
        advance = partial(_advance, np.hstack(list(coefs[::-1]), dtype=np.float32))
        # The start must excite every mode; a chirp does so without random numbers.
        state = np.sin(np.arange(1, size + 1) ** 2.0)
        for _ in range(6):
            if np.abs(state := advance(state)).max() < 1e-7:
                return True
        # What is left holds only the slowest modes, which Arnoldi's method soon finds.
        # Their growth need only be known well enough to tell it from 1.
        operator = LinearOperator((size, size), advance, dtype=float)
        for n_vectors, tol in _ARNOLDI if np.abs(state).max() < 1e7 else ():
            with suppress(ArpackError):
                values = eigs(operator, 1, v0=state, ncv=n_vectors, maxiter=8, tol=tol)
                if abs((growth := abs(values[0][0])) - 1) > 3 * tol:
                    return bool(growth < 1)
        if size > _MAX_EXACT_SIZE:
            later = reduce(lambda x, _: advance(x), range(_LONG_RUN), state)
            return bool(np.linalg.norm(later) < np.linalg.norm(state))
    return spectral_radius(coefs) < 1


def _advance(weights: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Run a model with no input for `_STRIDE` samples, from its last ones."""
    n_channels, size = weights.shape
    history = np.empty(size + _STRIDE * n_channels, np.float32)
    history[:size] = state
    for stop in range(size, len(history), n_channels):
        np.dot(
            weights, history[stop - size : stop], out=history[stop : stop + n_channels]
        )
    return history[-size:]


def whiteness(data: LaggedData, fit: MVARFit) -> float:
    """Return the p-value that samples beyond the order do not predict the residuals.

    It is Wilks' test, on the residuals' leading principal components. A portmanteau
    test would reject a correct model of many channels nearly every time.
    """
    n_channels = len(fit.noise_cov)
    leading = max(n_channels - _WHITENESS_COMPONENTS, 0), n_channels - 1
    values, axes = linalg.eigh(fit.noise_cov, subset_by_index=leading)
    kept = values > 1e-8 * values[-1]
    axes, order = axes[:, kept].T, fit.order
    n_lags = int(np.clip(2 * _WHITENESS_COMPONENTS // len(axes), 2, 5))
    # Add older lags of the components as regressors. `new` is their Gram matrix after
    # regressing out the model's own lags, and `cross` their product with the residuals.
    gram, products = _older_lags(data, axes, order, n_lags)
    now, lagged = np.split(products, [n_channels])
    shared = linalg.solve_triangular(fit.factor, lagged, lower=True, check_finite=False)
    new = gram - shared.T @ shared + fit.ridge * fit.n_samples * np.eye(len(gram))
    cross = axes @ (now - np.hstack(list(fit.coefs)) @ lagged)
    dof = fit.dof
    if dof <= len(new) + len(axes):
        return np.nan
    cross /= np.sqrt(dof * values[kept])[:, None]
    # Squared canonical correlations give Wilks' lambda; Bartlett's correction makes its
    # logarithm approximately chi-squared.
    shares = np.linalg.eigvalsh(cross @ np.linalg.pinv(new, hermitian=True) @ cross.T)
    statistic = (
        -(dof - (len(axes) + len(new) + 1) / 2)
        * np.log(np.maximum(1 - shares, 1e-300)).sum()
    )
    return float(special.chdtrc(cross.size, max(statistic, 0)))


def mixing(fit: MVARFit) -> float:
    """Find the most of one channel's innovation that the others' explain at no lag.

    This is R², adjusted for the number of channels, and 0 where it may be chance.
    """
    n_others, scales = len(fit.noise_cov) - 1, np.sqrt(np.diag(fit.noise_cov))
    correlations = fit.noise_cov / np.outer(scales, scales)
    loaded = correlations + 1e-8 * np.eye(n_others + 1)  # for an average reference
    left, dof = 1 / np.diag(np.linalg.inv(loaded)).max(), fit.dof - n_others
    if dof < 1 or special.betainc(dof / 2, n_others / 2, min(left, 1)) > _CHANCE:
        return 0.0
    return float(1 - left * fit.dof / dof)


def _older_lags(
    data: LaggedData, axes: np.ndarray, order: int, n_lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the extra lags' Gram matrix, and their products with lags 0 to order."""
    if data.is_centred:
        return _older_lags_of_trials(data, axes, order, n_lags)
    grams, products = [], []
    for x in data.segments:
        n_times, past = x.shape[1], np.hstack([np.zeros((len(axes), n_lags)), axes @ x])
        older = np.vstack([past[:, k : k + n_times - order] for k in range(n_lags)])
        means = older.mean(axis=1)
        grams.append(older @ older.T - older.shape[1] * np.outer(means, means))
        products.append(_shifted_products(x, past, means, order))
    return np.sum(grams, axis=0), np.sum(products, axis=0)


def _older_lags_of_trials(
    data: LaggedData, axes: np.ndarray, order: int, n_lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give `_older_lags` with no constants, for all the short segments at once."""
    gap = np.zeros((axes.shape[1], n_lags))
    joined = np.hstack([part for x in data.segments for part in (gap, x)])
    fitted = np.flatnonzero(
        np.hstack([np.arange(-n_lags, x.shape[1]) >= order for x in data.segments])
    )
    past = axes @ joined
    older = np.vstack([past[:, fitted - order - k] for k in range(1, n_lags + 1)])
    lags = (joined[:, fitted - lag] @ older.T for lag in range(order + 1))
    return older @ older.T, np.vstack(list(lags))


def _shifted_products(
    x: np.ndarray, past: np.ndarray, means: np.ndarray, order: int
) -> np.ndarray:
    """Multiply lags 0 to ``order`` of ``x`` by the centred shifts of ``past``.

    Pairs with the same difference in lag share one product, which is then corrected for
    a few samples at the ends.
    """
    n_times, n_axes = x.shape[1], len(past)
    n_lags, length = len(means) // n_axes, n_times - order
    padded = np.pad(past, ((0, 0), (order, 0)))
    shifts = np.vstack([padded[:, k : k + n_times] for k in range(order + n_lags)])
    whole, total, rows = x @ shifts.T, x.sum(axis=1), []
    for lag in range(order + 1):
        ends = np.r_[: order - lag, order - lag + length : n_times]
        own = slice(lag * n_axes, (lag + n_lags) * n_axes)
        sums = total - x[:, ends].sum(axis=1)
        rows.append(
            whole[:, own] - x[:, ends] @ shifts[own, ends].T - np.outer(sums, means)
        )
    return np.vstack(rows)
