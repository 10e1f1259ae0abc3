"""The tensor model on which HOSMR was evaluated."""

import mne_connectivity
import numpy as np

from ..containers.details import encode_details
from ..support.checks import Rng, check_count, check_number

_N_NODES, _N_TIMES = 12, 1000
_REST, _ACTIVE = 0.2, 0.7
_BOUNDS = np.array([31, 344, 657, 970])
#: Each layer's number of edges, and the bounds at which it starts and stops.
_LAYERS = ((6, 0, 2), (5, 1, 2), (16, 2, 3))


def simulate_multiplex(
    *,
    random_durations: bool = False,
    error_rate: float = 0.0,
    noise: float = 0.05,
    jitter: float = 0.0,
    n_seizures: int = 4,
    rng: Rng = None,
) -> tuple[mne_connectivity.EpochTemporalConnectivity, np.ndarray]:
    """Simulate seizures in which three layers of edges rise from 0.2 to 0.7 in turn.

    There are 66 edges and 1,000 steps, in three phases. Six edges are active in the
    first two, five in the second, 16 in the third, and 39 never.

    Parameters
    ----------
    random_durations : bool
        α in Frusque et al. (2020): whether each seizure has a random start, and three
        random phase durations from 6 to 313 steps, in increasing order.
    error_rate : float
        β: the probability that a seizure replaces an active edge by a random one.
    noise : float
        σ: the standard deviation of Gaussian noise, which is not clipped.
    jitter : float
        δ: each edge is shifted by up to 500 times this many steps, either way.
    n_seizures : int
        Number of seizures.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    con : mne_connectivity.EpochTemporalConnectivity
        Symmetric values between 12 nodes, with a step of 0.1 s.
    labels : ndarray of int, shape (12, 12)
        The true layers, as in :class:`~mne_tensorconn.MultiplexNetwork`.

    References
    ----------
    Frusque, Jung, Borgnat and Gonçalves (2020), IEEE Trans. Signal Inf. Process. Netw.
    6, 316-328, Section V.
    """
    levels = {"error_rate": error_rate, "noise": noise, "jitter": jitter}
    for name, value in levels.items():
        check_number(name, value, allow_zero=True)
    rng, pairs = np.random.default_rng(rng), np.triu_indices(_N_NODES, 1)
    sizes = [size for size, _, _ in _LAYERS]
    layers = rng.permutation(
        np.repeat([0, 1, 2, 3], [len(pairs[0]) - sum(sizes), *sizes])
    )
    data = np.zeros(
        (check_count("n_seizures", n_seizures), _N_NODES, _N_NODES, _N_TIMES)
    )
    for seizure in data:
        active = _activations(
            layers, _bounds(random_durations, rng), error_rate, jitter, rng
        )
        seizure[pairs] = seizure[pairs[::-1]] = rng.normal(
            np.where(active, _ACTIVE, _REST), noise
        )
    labels = np.full((_N_NODES, _N_NODES), -1)
    labels[pairs] = labels[pairs[::-1]] = layers
    con = mne_connectivity.EpochTemporalConnectivity(
        data.reshape(len(data), -1, _N_TIMES),
        times=np.arange(_N_TIMES) / 10,
        n_nodes=_N_NODES,
        names=[f"x{k + 1}" for k in range(_N_NODES)],
        indices="all",
        method="simulated",
        **encode_details({"directed": False, "kind": "strength"}),
    )
    return con, labels


def _bounds(random_durations: bool, rng: np.random.Generator) -> np.ndarray:
    if not random_durations:
        return _BOUNDS
    ends = np.cumsum([0, *np.sort(rng.integers(6, 314, 3))])
    return ends + rng.integers(_N_TIMES - ends[-1])


def _activations(
    layers: np.ndarray,
    bounds: np.ndarray,
    error_rate: float,
    jitter: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Mark when each edge of one seizure is active."""
    active, steps = np.zeros((len(layers), _N_TIMES), dtype=bool), np.arange(_N_TIMES)
    shifted = steps - jitter * rng.uniform(-500, 500, (len(layers), 1))
    for layer, (size, first, last) in enumerate(_LAYERS, start=1):
        replaced = rng.random(size) < error_rate
        members = np.where(
            replaced,
            rng.integers(len(layers), size=size),
            np.flatnonzero(layers == layer),
        )
        active[members] |= (shifted[members] >= bounds[first]) & (
            shifted[members] < bounds[last]
        )
    return active
