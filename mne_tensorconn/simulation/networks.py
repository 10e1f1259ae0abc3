"""Autoregressive networks that switch over time, with their true graphs."""

from collections.abc import Sequence

import mne
import numpy as np

from ..numerics.autoregression.checks import spectral_radius
from ..support.checks import Rng, check_count, check_number

_BURN_IN = 500
_RESONANCE = (0.95 * np.sqrt(2), -0.9025)

#: For each target, its terms as (coefficient, source, lag); nodes count from 1.
Equations = dict[int, list[tuple[float, int, int]]]


def resonator(node: int) -> Equations:
    """Write the equation of a node that resonates at an eighth of the sampling rate."""
    return {node: [(_RESONANCE[0], node, 1), (_RESONANCE[1], node, 2)]}


def _idle(*nodes: int) -> Equations:
    return {node: [(0.5, node, 1)] for node in nodes}


_SEQUENCES: list[Equations] = [
    {
        **resonator(3),
        **_idle(4, 5, 6, 8, 9, 10),
        1: [(0.4, 3, 1), (-0.4, 3, 2)],
        2: [(-0.3, 7, 3), (0.4, 2, 3)],
        7: [(-0.9, 1, 2), (0.4, 7, 3), (0.3, 2, 3)],
    },
    {
        **resonator(10),
        # As printed, node 7 has an edge that Chantal et al. (2021) do not count.
        **_idle(4, 7, 8, 9),
        1: [(0.5, 10, 2)],
        2: [(-0.5, 10, 2)],
        3: [(0.4, 10, 1), (-0.4, 10, 2)],
        5: [(-0.9, 3, 2), (0.4, 5, 3), (0.3, 6, 3)],
        6: [(-0.3, 5, 1), (0.4, 6, 3)],
    },
    {
        **resonator(3),
        1: [(-0.3, 10, 3), (0.4, 1, 3)],
        2: [(-0.5, 2, 1)],
        4: [(0.5, 3, 2)],
        5: [(0.9, 4, 3)],
        6: [(-0.5, 3, 2)],
        7: [(0.8, 6, 4), (-0.4, 1, 2)],
        8: [(-0.8, 6, 4)],
        9: [(0.4, 3, 1), (-0.4, 3, 2)],
        10: [(-0.9, 9, 2), (0.4, 10, 3), (0.3, 1, 3)],
    },
    {
        **resonator(1),
        2: [(0.5, 1, 2)],
        3: [(0.9, 2, 3)],
        4: [(-0.5, 1, 2)],
        5: [(0.8, 4, 4), (-0.4, 9, 2)],
        6: [(-0.8, 4, 4)],
        7: [(0.4, 1, 1), (-0.4, 1, 2)],
        8: [(-0.9, 7, 2), (0.4, 8, 3), (0.4, 9, 3)],
        9: [(-0.3, 8, 3), (0.4, 9, 3)],
        10: [(-0.75, 7, 4)],
    },
]


def simulate_four_sequences(
    *, n_samples: int = 5000, rng: Rng = None
) -> tuple[mne.io.RawArray, np.ndarray]:
    """Simulate four networks of ten channels, one after another, at 256 Hz.

    The networks have 4, 6, 10 and 11 edges.

    Parameters
    ----------
    n_samples : int
        Length of each sequence.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        Channels ``x1`` to ``x10``, with unit innovations and each sequence annotated.
    graphs : ndarray of bool, shape (4, 10, 10)
        The true edges, [sequence, seed, target].

    References
    ----------
    Chantal, Karfoul, Nica and Le Bouquin Jeannès (2021), Med. Biol. Eng. Comput. 59,
    1081-1098, Eqs. 19-22.
    """
    return _switching([coefficients(each) for each in _SEQUENCES], n_samples, rng)


def simulate_random_networks(
    n_networks: int = 3,
    *,
    n_channels: int = 12,
    n_edges: int | None = None,
    n_samples: int = 5000,
    rng: Rng = None,
) -> tuple[mne.io.RawArray, np.ndarray]:
    """Simulate random sparse networks, one after another, at 256 Hz.

    In each network a sixth of the channels resonate at a random frequency and the
    others are low-pass noise. An edge has one lag from 1 to 4 samples, a random sign
    and a weight from 0.4 to 0.8. Models near instability are drawn again.

    Parameters
    ----------
    n_networks : int
        Number of networks.
    n_channels : int
        Number of channels.
    n_edges : int | None
        Edges in each network; by default half the number of channels.
    n_samples : int
        Length of each network's sequence.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The signals, with each sequence annotated.
    graphs : ndarray of bool, shape (n_networks, n_channels, n_channels)
        The true edges, [network, seed, target].
    """
    n_channels = check_count("n_channels", n_channels, minimum=2)
    n_edges = (
        n_channels // 2
        if n_edges is None
        else check_count("n_edges", n_edges, minimum=0)
    )
    if n_edges > n_channels * (n_channels - 1):
        raise ValueError(
            f"n_edges={n_edges} is more than {n_channels} channels can have. Lower it."
        )
    rng = np.random.default_rng(rng)
    models = [
        _random_model(n_channels, n_edges, rng)
        for _ in range(check_count("n_networks", n_networks))
    ]
    return _switching(models, n_samples, rng)


def simulate_quiet_drivers(
    *,
    n_channels: int = 20,
    duration: float = 20.0,
    sfreq: float = 256.0,
    rng: Rng = None,
) -> tuple[mne.io.RawArray, list[str]]:
    """Simulate three oscillating drivers of lower amplitude than their targets.

    Each driver oscillates at a frequency from 8 to 30 Hz and drives a sixth of the
    channels, which resonate within 10% of that frequency. The other channels are
    low-pass noise.

    Parameters
    ----------
    n_channels : int
        Number of channels, six or more.
    duration : float
        Length in seconds.
    sfreq : float
        Sampling rate in Hz.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The signals.
    drivers : list of str
        The drivers' names.
    """
    n_channels = check_count("n_channels", n_channels, minimum=6)
    rng = np.random.default_rng(rng)
    # Bandwidths are kept in hertz, and gains as they are at 256 Hz.
    pace, nodes = 256 / check_number("sfreq", sfreq), rng.permutation(n_channels)
    coefs = np.zeros((3, n_channels, n_channels))
    coefs[0, nodes, nodes] = rng.uniform(0.3, 0.7, n_channels) ** pace
    groups = nodes[: 3 * (1 + n_channels // 6)].reshape(3, -1)
    for driver, *followers in groups:
        freq, size = rng.uniform(8, 30) / sfreq, len(followers)
        coefs[:2, driver, driver] = resonance(freq, 0.95**pace)
        coefs[:2, followers, followers] = resonance(
            freq * rng.uniform(0.9, 1.1, size), 0.85**pace
        )
        coefs[rng.integers(3, size=size), followers, driver] = (
            0.3 * pace**2 * rng.choice([-1, 1], size)
        )
    raw = as_raw(
        run_var(coefs, round(check_number("duration", duration) * sfreq), rng), sfreq
    )
    return raw, [raw.ch_names[k] for k in sorted(groups[:, 0])]


def coefficients(equations: Equations) -> np.ndarray:
    """Tabulate equations as [lag, target, source]."""
    order = max(lag for terms in equations.values() for _, _, lag in terms)
    coefs = np.zeros((order, len(equations), len(equations)))
    for target, terms in equations.items():
        for value, source, lag in terms:
            coefs[lag - 1, target - 1, source - 1] = value
    return coefs


def true_graph(coefs: np.ndarray) -> np.ndarray:
    """Return a model's edges as [seed, target], without self-loops."""
    return coefs.any(axis=0).T & ~np.eye(coefs.shape[1], dtype=bool)


def resonance(freq: float | np.ndarray, radius: float | np.ndarray) -> np.ndarray:
    """Return the two lags of a pole pair; ``freq`` is in cycles per sample."""
    return np.array(
        np.broadcast_arrays(2 * radius * np.cos(2 * np.pi * freq), -(radius**2))
    )


def run_var(coefs: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    """Draw (n_channels, n_samples) of a stationary process with unit innovations."""
    order, n_channels, _ = coefs.shape
    weights = np.hstack(list(coefs[::-1]))
    x = rng.standard_normal(
        (_BURN_IN + check_count("n_samples", n_samples), n_channels)
    )
    for t in range(order, len(x)):
        x[t] += weights @ x[t - order : t].ravel()
    return x[_BURN_IN:].T


def as_raw(data: np.ndarray, sfreq: float = 256.0) -> mne.io.RawArray:
    """Wrap signals as depth contacts named ``x1``, ``x2`` and so on."""
    names = [f"x{k + 1}" for k in range(len(data))]
    info = mne.create_info(names, check_number("sfreq", sfreq), "seeg")
    return mne.io.RawArray(data, info, verbose="error")


def _random_model(
    n_channels: int, n_edges: int, rng: np.random.Generator
) -> np.ndarray:
    pairs, nodes = np.argwhere(~np.eye(n_channels, dtype=bool)), np.arange(n_channels)
    for _ in range(1000):
        coefs = np.zeros((4, n_channels, n_channels))
        coefs[0, nodes, nodes] = rng.uniform(0.2, 0.6, n_channels)
        resonant = rng.choice(nodes, n_channels // 6, replace=False)
        coefs[:2, resonant, resonant] = resonance(
            rng.uniform(0.03, 0.25, len(resonant)), 0.9
        )
        targets, sources = rng.choice(pairs, n_edges, replace=False).T
        weights = rng.uniform(0.4, 0.8, n_edges) * rng.choice([-1, 1], n_edges)
        coefs[rng.integers(4, size=n_edges), targets, sources] = weights
        if spectral_radius(coefs) < 0.97:
            return coefs
    raise ValueError(f"No stable network with n_edges={n_edges} was found. Lower it.")


def _switching(
    models: Sequence[np.ndarray], n_samples: int, rng: Rng
) -> tuple[mne.io.RawArray, np.ndarray]:
    rng = np.random.default_rng(rng)
    raw = as_raw(np.hstack([run_var(coefs, n_samples, rng) for coefs in models]))
    duration, index = n_samples / raw.info["sfreq"], np.arange(len(models))
    names = [f"sequence {k + 1}" for k in index]
    raw.set_annotations(
        mne.Annotations(index * duration, duration, names), emit_warning=False
    )
    return raw, np.array([true_graph(coefs) for coefs in models])
