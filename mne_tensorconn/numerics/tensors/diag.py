"""CP decomposition of a real or complex third-order tensor: DIAG, then ALS."""

import numpy as np

from .cp import khatri_rao

#: Each reference slice adds a set of matrices to diagonalise, so their number is
#: capped.
_MAX_REFERENCES = 8


def diag_cp(tensor: np.ndarray, rank: int) -> list[np.ndarray]:
    """Decompose directly, by joint diagonalisation (Luciani and Albera, 2014).

    The two largest modes must each have at least ``rank`` entries.
    """
    # The smallest mode is sliced, and the largest spans each slice's columns.
    sliced, leading, wide = np.argsort(tensor.shape, kind="stable")
    ordered = tensor.transpose(leading, sliced, wide)
    unfolded = ordered.reshape(len(ordered), -1)
    # The leading subspace equals the first factor up to an unknown mixing matrix, which
    # is found as the joint eigenvectors of the slices' ratios.
    basis = np.linalg.eigh(unfolded @ unfolded.conj().T)[1][:, ::-1][:, :rank]
    blocks = (basis.conj().T @ unfolded).reshape(rank, *ordered.shape[1:])
    mixing = joint_eigenvectors(_slice_ratios(blocks.swapaxes(0, 1)))
    # Once unmixed, each component is a rank-one matrix in the other two modes.
    unmixed = np.tensordot(np.linalg.pinv(mixing), blocks, axes=1)
    left, values, right = np.linalg.svd(unmixed, full_matrices=False)
    factors = [basis @ mixing, left[:, :, 0].T * values[:, 0], right[:, 0].T]
    return [factors[k] for k in np.argsort([leading, sliced, wide])]


def _slice_ratios(slices: np.ndarray) -> np.ndarray:
    """Divide slices by one another: each ratio is ``mixing @ diagonal @ mixing⁻¹``."""
    smallest = np.linalg.svd(slices, compute_uv=False)[:, -1]
    references = np.argsort(-smallest)[:_MAX_REFERENCES]
    # Noise grows as a reference nears singularity, so it counts for less.
    inverses = np.linalg.pinv(slices[references]) * smallest[references, None, None]
    rank = slices.shape[1]
    return (slices[:, None] @ inverses).reshape(-1, rank, rank)


def joint_eigenvectors(matrices: np.ndarray, max_iter: int = 100) -> np.ndarray:
    """Find ``V`` that makes every ``V⁻¹ M V`` as nearly diagonal as it can."""
    identity = np.eye(matrices.shape[1])
    vectors = _starting_vectors(matrices)
    similar, cost = _off_diagonal(matrices, vectors)
    for _ in range(max_iter):
        # To first order, V (I + Z) adds (d_i - d_j) Z_ij to entry (i, j).
        diagonals = np.einsum("kii->ki", similar)
        gaps = diagonals[:, :, None] - diagonals[:, None, :]
        weights = np.sum(np.abs(gaps) ** 2, axis=0)
        step = -np.sum(gaps.conj() * similar, axis=0) / np.where(
            weights > 0, weights, 1
        )
        # Halve the step until the cost falls, and stop if none does.
        for length in 0.5 ** np.arange(8):
            trial = vectors @ (identity + length * step)
            trial /= np.linalg.norm(trial, axis=0)
            trial_similar, trial_cost = _off_diagonal(matrices, trial)
            if trial_cost < cost * (1 - 1e-9):
                break
        else:
            break
        vectors, similar, cost = trial, trial_similar, trial_cost
    return vectors


def _starting_vectors(matrices: np.ndarray) -> np.ndarray:
    """Take the eigenvectors of the combination that differs most from a scalar."""
    rank = matrices.shape[1]
    traceless = (
        matrices - np.einsum("kii->k", matrices)[:, None, None] * np.eye(rank) / rank
    )
    flat = traceless.reshape(len(matrices), -1)
    main = np.linalg.svd(flat, full_matrices=False).Vh[0]
    values, vectors = np.linalg.eig(main.reshape(rank, rank))
    if np.iscomplexobj(matrices):
        return vectors
    # For real data, replace each conjugate pair by its real and imaginary parts.
    return np.where(values.imag < 0, vectors.imag, vectors.real)


def _off_diagonal(
    matrices: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, float]:
    if np.linalg.cond(vectors) > 1e12:
        return matrices, np.inf
    similar = np.linalg.inv(vectors) @ matrices @ vectors
    return similar, float(np.sum(np.abs(similar * (1 - np.eye(len(vectors)))) ** 2))


def polish(
    tensor: np.ndarray, factors: list[np.ndarray], real_mode: int, n_iter: int
) -> list[np.ndarray]:
    """Refine by alternating least squares, keeping one mode's factor real."""
    factors = list(factors)
    # Turn each column to the phase that leaves it most nearly real.
    if np.iscomplexobj(tensor):
        phases = np.exp(0.5j * np.angle(np.sum(factors[real_mode] ** 2, axis=0)))
        factors[real_mode] = (factors[real_mode] / phases).real
    unfoldings = [
        np.moveaxis(tensor, k, 0).reshape(n, -1) for k, n in enumerate(tensor.shape)
    ]
    for mode in [(real_mode + k) % 3 for k in (1, 2, 0)] * n_iter:
        others = [f for k, f in enumerate(factors) if k != mode]
        products = unfoldings[mode] @ khatri_rao(others).conj()
        gram = np.prod([f.T @ f.conj() for f in others], axis=0)
        if mode == real_mode:
            products, gram = products.real, gram.real
        factors[mode] = products @ np.linalg.pinv(gram, hermitian=True)
    return factors
