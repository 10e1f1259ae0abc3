"""Fourth-order cumulants, and their signal subspace."""

import numpy as np


def quadricovariance(data: np.ndarray) -> np.ndarray:
    """Estimate fourth-order cumulants as a matrix over pairs of channels."""
    data = data - data.mean(axis=1, keepdims=True)
    n_channels, n_times = data.shape
    pairs = (data[:, None] * data).reshape(-1, n_times)
    covariance = pairs.mean(axis=1).reshape(n_channels, n_channels)
    # cum(i, j, k, l) = E[ijkl] - E[ij] E[kl] - E[ik] E[jl] - E[il] E[jk]. The three
    # products are the fourth moment of a Gaussian with the same covariance.
    gaussian = np.einsum("ij,kl->ijkl", covariance, covariance)
    gaussian = (
        gaussian + gaussian.transpose(0, 2, 1, 3) + gaussian.transpose(0, 2, 3, 1)
    )
    return pairs @ pairs.T / n_times - gaussian.reshape(len(pairs), -1)


def cumulant_subspace(data: np.ndarray, n_sources: int) -> np.ndarray:
    """Find the fourth-order signal subspace (Becker et al., 2014, Eq. 18).

    It has R (R + 1) / 2 dimensions for R correlated sources. Each basis vector is
    returned as a symmetric (n_channels, n_channels) matrix.
    """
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
    # For a Gaussian process with autocorrelation ρ, the sample kurtosis has a variance
    # of about 24 Σρ⁴ / n.
    return float(abs(excess) / np.sqrt(24 * np.sum(correlation**4) / len(course)))
