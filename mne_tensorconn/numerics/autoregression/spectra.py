"""Frequency-domain measures of an MVAR model.

Coefficients are [lag, target, source], frequencies are in cycles per sample, and
every measure is [frequency, target, source].
"""

import numpy as np


def coefficient_spectrum(coefs: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Evaluate ``A(f) = I - sum_k coefs[k - 1] exp(-2 pi i f k)``."""
    order, n_channels, _ = coefs.shape
    angles = 2 * np.pi * np.outer(freqs, np.arange(order + 1))
    lags = np.concatenate([np.eye(n_channels)[None], -coefs.mT]).reshape(order + 1, -1)
    # Real products are a quarter of the work of complex ones.
    spectrum = (lags.T @ np.exp(-1j * angles.T, order="C").view(float)).view(complex)
    # Frequency runs fastest in memory, as it does in the tensor that is stored.
    return spectrum.reshape(n_channels, n_channels, -1).T


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def _shares(power: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    return power / power.sum(axis=axis, keepdims=True)


def auto_spectra(transfer: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Return the diagonal of ``H noise_cov H*``, of shape (n_freqs, n_channels)."""
    power = np.einsum("fij,fij->fi", transfer @ noise_cov, transfer.conj()).real
    return np.maximum(power, 0)


def pdc(spectrum: np.ndarray) -> np.ndarray:
    """Normalise ``|A(f)|`` over each source's targets.

    This is Eq. 10 of Chantal et al. (2021), with the norm of the source's column.
    """
    return np.sqrt(_shares(_power(spectrum), axis=1))


def generalized_pdc(spectrum: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Compute PDC with each target in units of its own innovation."""
    return pdc(spectrum / np.sqrt(np.diag(noise_cov))[:, None])


def per_target(matrix: np.ndarray) -> np.ndarray:
    """Normalise magnitudes over each target's sources; of ``H(f)``, this is DTF."""
    return np.sqrt(_shares(_power(matrix), axis=2))


def directed_coherence(transfer: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Compute DTF with each source in units of its own innovation."""
    return per_target(transfer * np.sqrt(np.diag(noise_cov)))


def full_frequency_dtf(transfer: np.ndarray) -> np.ndarray:
    """Normalise ``|H(f)|`` over each target's sources and all frequencies."""
    return np.sqrt(_shares(_power(transfer), axis=(0, 2)))


def partial_coherence(spectrum: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Compute the magnitude of the partial coherence, from the inverse spectrum."""
    scales = np.sqrt(np.diag(noise_cov))
    scaled = spectrum / scales[:, None]
    precision = np.linalg.pinv(
        noise_cov / np.outer(scales, scales), 1e-8, hermitian=True
    )
    inverse = np.abs(scaled.conj().mT @ precision @ scaled)
    roots = np.sqrt(np.einsum("fii->fi", inverse))
    return inverse / (roots[:, :, None] * roots[:, None, :])


def weighted_dtf(transfer: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Weight ``|H(f)|²`` by the source's power, and normalise as the full DTF."""
    return _shares(_power(transfer) * power[:, None, :], axis=(0, 2))
