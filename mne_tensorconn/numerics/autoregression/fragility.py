"""Neural fragility (Li et al., 2021, Nat. Neurosci. 24, 1465-1474)."""

import numpy as np

#: The ridge starts at this share of the mean variance, and rises until a fit is stable.
_RIDGES = 1e-2 * 3.0 ** np.arange(10)
#: Angles on the unit circle at which a pole is tried. They are densest near zero, where
#: the smallest perturbations lie.
_ANGLES = np.geomspace(0.01, np.pi / 2, 12)
_MAX_SQUARINGS = 20  # a pole that takes longer is within rounding of the circle


def transition(segment: np.ndarray) -> np.ndarray:
    """Fit a stable ``x(t + 1) = A x(t)``, and give ``A``."""
    past, present = segment[:, :-1], segment[:, 1:]
    gram, cross = past @ past.T, past @ present.T
    for ridge in _RIDGES * np.mean(gram.diagonal()):
        matrix = np.linalg.solve(gram + ridge * np.eye(len(gram)), cross).T
        if _decays(matrix):
            break
    return matrix


def _decays(matrix: np.ndarray) -> bool:
    """Tell that all poles are inside the unit circle, without finding them.

    They are if any power of the matrix has a norm under 1. They are not if the trace
    of a power, which is the sum of the poles' powers, exceeds their number.
    """
    matrix = matrix.astype(np.float32)
    for _ in range(_MAX_SQUARINGS):
        if (norm := np.linalg.norm(matrix)) < 1:
            return True
        if abs(np.trace(matrix)) > len(matrix) or norm > 1e8:
            break
        matrix = matrix @ matrix
    return False


def perturbation_norms(matrix: np.ndarray, angles: np.ndarray = _ANGLES) -> np.ndarray:
    """Find the least change to each column of ``A`` that gives a pole of modulus 1.

    A real change ``g`` of column ``k`` gives the pole ``z`` if ``b · g = -1``, for row
    ``k`` of the resolvent, ``b = (A - z I)⁻¹[k]``. Its real and imaginary parts are two
    constraints, whose solution of least norm is in closed form.
    """
    identity, square, least = np.eye(len(matrix)), matrix @ matrix, np.inf
    for cosine in np.cos(angles):
        # With z = c + i s, the resolvent is (A - c + i s) (A² - 2 c A + I)⁻¹, which
        # takes no complex inverse. The scale s of its imaginary part cancels below.
        imag = np.linalg.inv(square - 2 * cosine * matrix + identity)
        real = matrix @ imag - cosine * imag
        # The squared norm of the solution is |imag|² over the Gram determinant of the
        # two constraints.
        sizes = np.vecdot(imag, imag)
        areas = np.vecdot(real, real) * sizes - np.vecdot(real, imag) ** 2
        least = np.minimum(least, sizes / np.maximum(areas, 1e-300))
    return np.sqrt(least)


def fragility(segment: np.ndarray) -> np.ndarray:
    """Measure each channel's fragility in a window: 0 for the most robust, up to 1."""
    norms = perturbation_norms(transition(segment))
    return 1 - norms / norms.max()
