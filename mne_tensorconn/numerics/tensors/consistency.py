"""How well a CP model suits a tensor, and how well two models agree."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .cp import khatri_rao, unit_columns


def core_consistency(tensor: np.ndarray, factors: Sequence[np.ndarray]) -> float:
    """Compute CORCONDIA in percent, for any order (Bro and Kiers, 2003).

    The least-squares Tucker core is the identity plus the core of the residual.
    Computed that way, it stays defined with NaN cells, and with more components than a
    mode has entries.
    """
    rank, cells = factors[0].shape[1], khatri_rao(factors[1:])
    inverse = np.linalg.pinv(factors[0])
    core = inverse @ tensor.reshape(len(tensor), -1) - inverse @ factors[0] @ cells.T
    core = np.nan_to_num(core).reshape(rank, *tensor.shape[1:])
    for factor in factors[1:]:
        core = np.tensordot(core, np.linalg.pinv(factor), axes=(1, 1))
    return float(100 * (1 - np.sum(core**2) / rank))


def balanced(factors: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Share each component's scale equally among the modes."""
    weights = np.prod([np.linalg.norm(f, axis=0) for f in factors], axis=0)
    return [unit_columns(f) * weights ** (1 / len(factors)) for f in factors]


def matched_cosines(reference: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Pair columns one to one, and give each reference's cosine; 0 with no pair."""
    cosines = np.abs(unit_columns(reference).T @ unit_columns(other))
    rows, columns = linear_sum_assignment(cosines, maximize=True)
    return np.bincount(rows, cosines[rows, columns], len(cosines))


def collinearity(factors: Sequence[np.ndarray]) -> float:
    """Find the largest cosine between two columns of any factor with several rows."""
    columns = [unit_columns(factor) for factor in factors if len(factor) > 1]
    return float(max(np.triu(np.abs(each.T @ each), 1).max() for each in columns))
