"""Projection, and the number of sources in whitened data."""

import numpy as np
from scipy import fft, linalg

#: The most sources that are ever counted from the data.
MAX_SOURCES = 5
_MARGIN = 1.35
_FEW_SAMPLES, _FEW_MARGIN = 100, 1.5
_LEAST_SHARE = 0.003  # of the first eigenvalue; one patch's asynchrony gives as much


def projector_without(vectors: np.ndarray) -> np.ndarray:
    """Make the orthogonal projector that removes the rows of ``vectors``."""
    norms = np.linalg.norm(vectors, axis=1)
    unit = vectors[norms > 0] / norms[norms > 0, None]
    # As in MNE, directions that nearly repeat others are not removed twice.
    basis = linalg.orth(unit.T, rcond=1e-2) if len(unit) else unit.T
    return np.eye(vectors.shape[1]) - basis @ basis.T


def count_limit(rank: int, n_times: int) -> int:
    """Find the most sources that are ever counted in data of some shape."""
    return min(MAX_SOURCES, rank // 3, n_times - 1)


def count_sources(whitened: np.ndarray) -> int:
    """Count the principal components that stand out from the rest; it may be zero.

    Background is strongest at low frequencies, where a few of its waves would pass for
    sources. So before each test, the spectrum of the residual is flattened.
    """
    spectrum = fft.dct(whitened, norm="ortho")
    limit = count_limit(*whitened.shape)
    least = _LEAST_SHARE * np.linalg.norm(spectrum, 2) ** 2
    for count in range(limit):
        weights, rest = flatten_background(spectrum, count)
        is_faint = np.linalg.norm(rest, 2) ** 2 <= least
        if is_faint or not _stands_out(rest * weights, len(rest) - count):
            return count
    return limit


def flatten_background(
    spectrum: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights that flatten the background's spectrum, and that spectrum.

    The background is the residual of ``count`` principal components. These depend on
    the weights in turn, so the two are estimated alternately.
    """
    weights = np.ones(spectrum.shape[1])
    for _ in range(3):
        weighted = spectrum * weights
        basis = np.linalg.eigh(weighted @ weighted.T)[1][:, ::-1][:, :count]
        rest = spectrum - basis @ (basis.T @ spectrum)
        power = np.sum(rest**2, axis=0)
        # The floor avoids amplifying frequencies that a filter has removed.
        floor = max(np.median(power), power.mean() / 3, 1e-8 * np.mean(spectrum**2))
        weights = np.maximum(power / floor, 1) ** -0.5
    return weights, rest


def _stands_out(data: np.ndarray, dimension: int) -> bool:
    """Compare the first eigenvalue with the Marchenko-Pastur edge of the later ones.

    The edge is estimated from their mean and variance, so the number of independent
    samples need not be known.
    """
    values = np.linalg.svd(data, compute_uv=False) ** 2
    skipped = min(3, dimension // 3) or 1
    later = np.append(values, np.zeros(dimension))[skipped:dimension]
    # For variance σ² and aspect ratio γ, the eigenvalues have mean σ² and standard
    # deviation σ² √γ, and their upper edge is σ² (1 + √γ)².
    edge = (later.mean() + later.std()) ** 2 / max(later.mean(), 1e-300)
    if values[0] <= _MARGIN * edge:
        return False
    # With few autocorrelated samples, even noise has steeply falling eigenvalues. So
    # short data are also compared with surrogates whose columns have the same norms but
    # random directions.
    return bool(
        data.shape[1] > _FEW_SAMPLES
        or values[0] > _FEW_MARGIN * _chance_eigenvalue(data, dimension)
    )


def _chance_eigenvalue(data: np.ndarray, dimension: int) -> float:
    # The fixed seed keeps the number of sources reproducible.
    draws = np.random.default_rng(0).standard_normal((8, dimension, data.shape[1]))
    draws *= np.linalg.norm(data, axis=0) / np.linalg.norm(draws, axis=1, keepdims=True)
    return float(np.linalg.eigvalsh(draws @ draws.mT)[:, -1].mean())
