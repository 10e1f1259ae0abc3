"""Working on arrays that may be far larger than memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_BLOCK_SIZE = 2**21
_SAMPLE_SIZE = 2**23


def row_blocks(array: np.ndarray) -> Iterator[slice]:
    """Split the first axis, so that temporary arrays stay small."""
    height = max(_BLOCK_SIZE * len(array) // array.size, 1)
    return (slice(top, top + height) for top in range(0, len(array), height))


def column_stride(matrix: np.ndarray) -> int:
    """Find how thinly to take columns for a median: 1 unless the matrix is large."""
    return min(matrix.size // _SAMPLE_SIZE + 1, max(matrix.shape[1] // 8, 1))


@dataclass(frozen=True)
class LowRank:
    """The matrix ``left @ right``, which multiplies without being formed."""

    left: np.ndarray
    right: np.ndarray
    __array_ufunc__ = None  # so that an array on the left defers to this class

    def __matmul__(self, other: np.ndarray) -> np.ndarray:
        """Multiply from the right."""
        return self.left @ (self.right @ other)

    def __rmatmul__(self, other: np.ndarray) -> np.ndarray:
        """Multiply from the left."""
        return (other @ self.left) @ self.right

    @property
    def T(self) -> "LowRank":
        """The transpose."""
        return LowRank(self.right.T, self.left.T)

    @property
    def energy(self) -> float:
        """The sum of squares."""
        return float(np.vdot(self.left.T @ self.left, self.right @ self.right.T))


def sketch(matrix: np.ndarray, rank: int, rng: np.random.Generator) -> LowRank:
    """Keep the column means and the main directions, by a randomised range finder.

    It takes four passes, and does not depend on the order of the rows.
    """
    rows = rng.standard_normal((rank, matrix.shape[1]))
    for _ in range(2):
        span = np.column_stack([np.ones(len(matrix)), (rows @ matrix.T).T])
        basis = np.linalg.qr(span)[0]
        kept = basis.T @ matrix
        rows = kept[1:]
    return LowRank(basis, kept)
