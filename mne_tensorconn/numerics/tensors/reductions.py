"""The reductions that Frusque et al. (2020) compare with HOSMR.

Each takes a tensor (edges, seizures, frequencies, times), a rank and a seed, and
returns features (edges, n_features) whose products with unit profiles approximate it.
Equations and algorithms are numbered as in that paper.
"""

import numpy as np

from . import hosmr, hosmr_tuning

_MAX_ITER = 500


def _unfolded(tensor: np.ndarray) -> np.ndarray:
    return tensor.reshape(len(tensor), -1)


def _third_order(tensor: np.ndarray) -> np.ndarray:
    return tensor.reshape(len(tensor), -1, tensor.shape[-1])


def direct(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Lay the seizures end to end."""
    return _unfolded(tensor)


def mean(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Average the seizures."""
    return _unfolded(tensor.mean(axis=1))


def svd(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Take the leading components of the seizures laid end to end."""
    return hosmr.leading_svd(_unfolded(tensor), rank)[0]


def nmf(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Factor the seizures laid end to end, with negative values taken as zero."""
    from sklearn.decomposition import non_negative_factorization

    scale = np.abs(tensor).max()
    edges, profiles, _ = non_negative_factorization(
        np.maximum(_unfolded(tensor), 0) / scale,
        n_components=rank,
        init="nndsvda",
        tol=1e-3,
        max_iter=20 * _MAX_ITER,
        random_state=seed,
    )
    return edges * np.linalg.norm(profiles, axis=1) * scale


def non_negative_cp(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Take the edge factor of a CP model, with negative values taken as zero."""
    from tensorly.decomposition import non_negative_parafac

    scale = np.abs(tensor).max()
    weights, factors = non_negative_parafac(
        np.maximum(_third_order(tensor), 0) / scale,
        rank,
        _MAX_ITER,
        "random",
        tol=1e-6,
        random_state=seed,
        normalize_factors=True,
    )
    return factors[0] * weights * scale


def hooi(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Fit a Tucker model with one seizure component (Algorithm 1)."""
    from tensorly.decomposition import tucker

    core, factors = tucker(
        _third_order(tensor), [rank, 1, rank], tol=1e-10, random_state=seed
    )
    return factors[0] @ core[:, 0]


def mhooi(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Fit the same model in two steps an iteration (Algorithm 2)."""
    return hosmr.run(hosmr.mhooi_steps(tensor, rank), _MAX_ITER, 1e-10)[0].edges


def sparse_svd(tensor: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Solve Eq. 20 on the seizures laid end to end, at HOSMR's default penalties."""
    matrix = _unfolded(tensor)
    start = hosmr.ModeState(*hosmr.leading_svd(matrix, rank), (np.ones(1), np.ones(1)))
    lambda2 = hosmr_tuning.default_lambda2(matrix.shape[1])
    lambda1 = hosmr_tuning.default_lambda1(
        start.edges, matrix.shape[1], hosmr_tuning.noise_level(matrix), lambda2
    )
    known = np.zeros((1, 1, matrix.shape[1]), dtype=bool)
    state = hosmr.run(
        hosmr.hosmr_steps(matrix[:, None, None], known, start, None, lambda1, lambda2),
        _MAX_ITER,
        1e-5,
    )[0]
    return state.edges * np.linalg.norm(state.times, axis=0)
