"""The fixed models on which robust ERR and CP-VAR were evaluated."""

import mne
import numpy as np
from scipy import signal

from ..support.checks import Rng, check_count
from .networks import Equations, as_raw, coefficients, resonator, run_var, true_graph

FIVE_CHANNELS: Equations = {
    1: [(0.6, 1, 1), (0.655, 2, 2)],
    2: [(0.5, 2, 1), (-0.3, 2, 2), (-0.3, 3, 4), (0.6, 4, 1)],
    3: [(0.8, 3, 1), (-0.7, 3, 2), (-0.1, 5, 3)],
    4: [(0.5, 4, 1), (0.9, 3, 2), (0.4, 5, 2)],
    5: [(0.7, 5, 1), (-0.5, 5, 2), (-0.2, 3, 1)],
}
_CP_VAR_MODELS: dict[int, Equations] = {
    1: {
        **resonator(1),
        2: [(-0.5, 1, 1), (0.25 * np.sqrt(2), 2, 1)],
        3: [(-0.5, 2, 2), (-0.25 * np.sqrt(2), 3, 2)],
    },
    2: {
        **resonator(1),
        2: [(0.5, 1, 2)],
        3: [(0.9, 2, 3)],
        4: [(-0.5, 1, 2)],
        5: [(0.8, 4, 4), (-0.4, 9, 2)],
        6: [(-0.8, 4, 4)],
        7: [(0.4, 4, 4), (-0.4, 1, 2)],
        8: [(-0.9, 7, 2), (0.4, 8, 3), (0.3, 9, 3)],
        9: [(-0.3, 8, 3), (-0.4, 9, 3)],
        10: [(-0.75, 7, 4)],
    },
}
_REVERSAL = ((0, 100, 300), (1, 500, 700))  # the seed, and its first and last samples


def simulate_five_channels(
    *, n_samples: int = 1024, rng: Rng = None
) -> tuple[mne.io.RawArray, np.ndarray]:
    """Simulate the linear model of five channels and seven edges, at 256 Hz.

    Parameters
    ----------
    n_samples : int
        Number of samples.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        Channels ``x1`` to ``x5``.
    graph : ndarray of bool, shape (5, 5)
        The true edges, [seed, target].

    References
    ----------
    Greige, Karfoul, Merlet and Le Bouquin Jeannès, Nonlinear causality inference using
    a robust ERR-based method in the context of epilepsy, Eq. 16.
    """
    return _linear(FIVE_CHANNELS, n_samples, rng)


def simulate_cp_var(
    model: int = 2, *, n_samples: int = 1000, rng: Rng = None
) -> tuple[mne.io.RawArray, np.ndarray]:
    """Simulate one of two MVAR models driven by an oscillator at node 1, at 256 Hz.

    Parameters
    ----------
    model : 1 | 2
        A chain of three channels, or ten channels with 12 edges.
    n_samples : int
        Number of samples.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The signals.
    graph : ndarray of bool, shape (n_channels, n_channels)
        The true edges, [seed, target].

    References
    ----------
    Chantal, Karfoul and Le Bouquin Jeannès, Estimation de connectivité effective par
    décomposition polyadique sous contraintes, Eqs. 10 and 11.
    """
    if model not in (1, 2):
        raise ValueError(f"model must be 1 or 2; got {model!r}.")
    return _linear(_CP_VAR_MODELS[model], n_samples, rng)


def simulate_reversal(*, rng: Rng = None) -> mne.io.RawArray:
    """Simulate two channels whose nonlinear coupling reverses, for 4 s at 256 Hz.

    Both are uniform noise, except that ``x1`` drives ``x2`` over samples 101 to 300,
    and ``x2`` drives ``x1`` over 501 to 700.

    Parameters
    ----------
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The signals, with the two couplings annotated.

    References
    ----------
    Greige, Karfoul, Merlet and Le Bouquin Jeannès, Nonlinear causality inference using
    a robust ERR-based method in the context of epilepsy, Eqs. 17 and 18.
    """
    rng = np.random.default_rng(rng)
    data, marks = rng.uniform(-1, 1, (2, 1024)), mne.Annotations([], [], [])
    for seed, start, stop in _REVERSAL:
        one, two = data[seed, start - 1 : stop - 1], data[seed, start - 2 : stop - 2]
        data[1 - seed, start:stop] = rng.normal(
            -0.07 * one + 0.32 * two - one * two, np.sqrt(0.1)
        )
        marks.append(
            start / 256, (stop - start) / 256, f"x{seed + 1} drives x{2 - seed}"
        )
    return as_raw(data).set_annotations(marks)


def simulate_nonlinear_network(
    *, n_channels: int = 6, n_samples: int = 1024, rng: Rng = None
) -> tuple[mne.io.RawArray, np.ndarray]:
    """Simulate a network whose only couplings are squares and products, at 256 Hz.

    Every channel is low-pass noise. Each channel in the second half also receives input
    from the first half, at lags of 1 or 2 samples: alternately the square of one
    channel and the product of two.

    Parameters
    ----------
    n_channels : int
        Number of channels, four or more.
    n_samples : int
        Number of samples.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The signals.
    graph : ndarray of bool, shape (n_channels, n_channels)
        The true edges, [seed, target].
    """
    n_channels = check_count("n_channels", n_channels, minimum=4)
    rng = np.random.default_rng(rng)
    poles = rng.uniform(0.2, 0.5, n_channels)
    data = run_var(np.diag(poles)[None], check_count("n_samples", n_samples) + 2, rng)
    graph = np.zeros((n_channels, n_channels), dtype=bool)
    for k, target in enumerate(range(n_channels // 2, n_channels)):
        seeds = rng.choice(n_channels // 2, 2, replace=False)
        lags = rng.integers(1, 3, 2)
        factors = [np.roll(data[seeds[j]], lags[j]) for j in (0, k % 2)]
        data[target] += signal.lfilter(
            [0.5], [1, -poles[target]], factors[0] * factors[1]
        )
        graph[seeds[: 1 + k % 2], target] = True
    return as_raw(data[:, 2:]), graph


def _linear(
    equations: Equations, n_samples: int, rng: Rng
) -> tuple[mne.io.RawArray, np.ndarray]:
    coefs = coefficients(equations)
    data = run_var(coefs, n_samples, np.random.default_rng(rng))
    return as_raw(data), true_graph(coefs)
