"""Neural fragility (Li et al., 2021, Nat. Neurosci. 24, 1465-1474)."""

import numpy as np

#: The ridge starts at this share of the mean variance, and rises until a fit is stable.
_RIDGES = 1e-2 * 3.0 ** np.arange(10)
#: Where on the unit circle a pole may be put. The cheapest places are near zero.
_ANGLES = np.geomspace(0.01, np.pi / 2, 12)


def transition(segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a stable ``x(t + 1) = A x(t)``, and give the poles and vectors of ``A``."""
    past, present = segment[:, :-1], segment[:, 1:]
    values, axes = np.linalg.eigh(past @ past.T)
    projected = present @ past.T @ axes
    for ridge in _RIDGES:
        poles, vectors = np.linalg.eig(
            projected / (values + ridge * values.mean()) @ axes.T
        )
        if np.abs(poles).max() < 1:
            break
    return poles, vectors


def perturbation_norms(
    poles: np.ndarray, vectors: np.ndarray, angles: np.ndarray = _ANGLES
) -> np.ndarray:
    """Find the least change to each column of ``A`` that gives a pole of modulus 1.

    A real change ``g`` of column ``k`` gives the pole ``z`` if ``b · g = -1``, for row
    ``k`` of the resolvent, ``b = (A - z I)⁻¹[k]``. Its real and imaginary parts are two
    constraints, whose solution of least norm is in closed form.
    """
    scaled = vectors / (poles - np.exp(1j * angles)[:, None, None])
    rows = scaled @ np.linalg.inv(vectors)
    real, imag = rows.real, rows.imag
    areas = np.vecdot(real, real) * np.vecdot(imag, imag) - np.vecdot(real, imag) ** 2
    return np.sqrt(np.min(np.vecdot(imag, imag) / np.maximum(areas, 1e-300), axis=0))


def fragility(segment: np.ndarray) -> np.ndarray:
    """Measure each channel's fragility in a window: 0 for the most robust, up to 1."""
    norms = perturbation_norms(*transition(segment))
    return 1 - norms / norms.max()
