"""Fourth-order cumulants, and their signal subspace."""

import numpy as np


def quadricovariance(data: np.ndarray) -> np.ndarray:
    """Estimate fourth-order cumulants as a matrix over pairs of channels."""
    data = data - data.mean(axis=1, keepdims=True)
    n_channels, n_times = data.shape
    pairs = (data[:, None] * data).reshape(-1, n_times)
    covariance = pairs.mean(axis=1).reshape(n_channels, n_channels)
    gaussian = np.einsum("ij,kl->ijkl", covariance, covariance)
    gaussian = (
        gaussian + gaussian.transpose(0, 2, 1, 3) + gaussian.transpose(0, 2, 3, 1)
    )
    return pairs @ pairs.T / n_times - gaussian.reshape(len(pairs), -1)


def cumulant_subspace(data: np.ndarray, n_sources: int) -> np.ndarray:
    """Span the cumulants of correlated sources: symmetric matrices, one a dimension."""
    values, vectors = np.linalg.eigh(quadricovariance(data))
    # Cumulants may be negative, so eigenvalues rank by magnitude.
    leading = np.argsort(-np.abs(values))[: n_sources * (n_sources + 1) // 2]
    return vectors[:, leading].T.reshape(-1, len(data), len(data))


def kurtosis_z(course: np.ndarray) -> float:
    """Give excess kurtosis in standard errors of a Gaussian of the same spectrum."""
    course = course - course.mean()
    power = np.abs(np.fft.rfft(course, 2 * len(course))) ** 2
    correlation = np.fft.irfft(power) / np.sum(course**2)
    excess = np.mean(course**4) / np.mean(course**2) ** 2 - 3
    return float(abs(excess) / np.sqrt(24 * np.sum(correlation**4) / len(course)))
