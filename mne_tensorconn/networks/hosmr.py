"""Higher-order sparse mode reduction of a connectivity tensor."""

from typing import Literal

import numpy as np

from ..containers.details import Details
from ..containers.edges import EdgeTensor
from ..containers.kinds import Container
from ..numerics.tensors import hosmr as solver
from ..numerics.tensors import hosmr_tuning as tuning
from ..support.checks import Rng, check_count, check_number, is_auto
from ..support.messages import Verbose, logger, warn, with_verbose
from .decomposition import NetworkDecomposition, assemble_decomposition, blank_unknown
from .dynamics import Dynamics, read_dynamic_edges, resolve_rank

Auto = float | Literal["auto"]


@with_verbose
def hosmr(
    con: Container,
    *,
    rank: int | Literal["auto"] = "auto",
    lambda1: Auto = "auto",
    lambda2: Auto = "auto",
    baseline: Auto | None = "auto",
    smoothing: Auto | None = "auto",
    max_rank: int = 10,
    max_iter: int = 200,
    tol: float = 1e-5,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> NetworkDecomposition:
    r"""Find sparse networks that all seizures share, by HOSMR.

    Higher-order sparse mode reduction minimises

    .. math::

        \|X_{(L)} - F (w \otimes V)^T\|^2 + \lambda_1 \|F\|_1, \quad
        \lambda_2 \|v_k\|_1 + \|v_k\|^2 \le 1, \quad \|w\| = 1,

    over edge factors :math:`F`, time courses :math:`V` and one weight :math:`w` for
    each seizure. A frequency axis is treated as the seizures are: all networks share
    one weight for each frequency. For networks that differ in frequency, pass one band
    at a time or use :func:`constrained_cpd`.

    For the method of Frusque et al. (2020), pass ``baseline=None, smoothing=None`` and
    give the rank and both penalties.

    Parameters
    ----------
    con : mne-connectivity container
        Any real values with a time axis; Epochs hold several seizures. The diagonal is
        ignored, and windows that hold NaN are skipped.
    rank : int | "auto"
        Number of networks. By default, the number of singular values of the seizures'
        weighted mean that each hold 3% of its energy above the noise.
    lambda1 : float | "auto"
        :math:`\lambda_1`, in the unit of ``con``. Double the values of Frusque et al.
        (2020), which apply to half the squared error. By default it removes weights
        below the noise, or below a tenth of the strong edges' weights.
    lambda2 : float | "auto"
        :math:`\lambda_2`; by default 3 divided by the square root of the number of
        windows.
    baseline : float | "auto" | None
        The resting level to subtract. By default each edge's own, estimated from its
        lowest values. Networks are then changes from rest, and may be negative.
    smoothing : float | "auto" | None
        Standard deviation in seconds of a Gaussian that smooths in time; by default
        chosen by cross-validation, which seldom smooths windows that overlap.
    max_rank : int
        The highest rank that ``"auto"`` may choose.
    max_iter : int
        The maximum number of updates of the weights.
    tol : float
        The fit stops when the objective falls by less than this share of itself.
    rng : int | numpy.random.Generator | None
        It has no effect on the result: the fit starts from an SVD.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    decomposition : NetworkDecomposition
        The networks. Its ``explained_variance`` is of the tensor after baseline and
        smoothing, and ``details["parameters"]["objective"]`` lists the objective.

    See Also
    --------
    multiplex_network : Layers from these networks.

    References
    ----------
    Frusque, Jung, Borgnat and Gonçalves (2020), IEEE Trans. Signal Inf. Process. Netw.
    6, 316-328, Eq. 12 and Algorithm 3.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> con, _ = mtc.simulation.simulate_multiplex(rng=0)
    >>> modes = mtc.hosmr(con, rank=3)
    >>> len(modes.networks)
    3
    """
    max_iter = check_count("max_iter", max_iter)
    tol = check_number("tol", tol, allow_zero=True)
    edges = read_dynamic_edges(con, "hosmr")
    dynamics = Dynamics(edges, "hosmr")
    choices = dynamics.prepare(baseline, smoothing)
    count = resolve_rank(dynamics, rank, max_rank)
    start = _svd_start(dynamics, count)
    penalties = _penalties(dynamics, start, lambda1, lambda2)
    steps = solver.hosmr_steps(
        dynamics.tensor, dynamics.unknown, start, dynamics.scratch, **penalties
    )
    state, objective, converged = solver.run(steps, max_iter, tol)
    factors = _factors(dynamics, state, count, penalties["lambda1"])
    if not converged:
        warn(
            f"The fit did not converge in max_iter={max_iter} steps. Raise max_iter, "
            "or lower rank."
        )
    logger.info("Found %d network(s)", factors[0].shape[1])
    parameters = {
        "rank": factors[0].shape[1],
        **penalties,
        **choices,
        "objective": objective,
    }
    explained = 1 - state.error / np.vdot(dynamics.tensor, dynamics.tensor)
    return assemble_decomposition(
        edges, factors, explained, converged, "hosmr", parameters
    )


def refit_hosmr(
    edges: EdgeTensor, parameters: Details, rng: np.random.Generator
) -> np.ndarray:
    """Fit the edge factor again from a random start, with the same settings."""
    dynamics = Dynamics(edges, "hosmr")
    dynamics.prepare(
        parameters["baseline"], "auto" if parameters["smoothing"] else None
    )
    start = _svd_start(dynamics, min(parameters["rank"], dynamics.max_rank))
    rotation = np.linalg.qr(rng.standard_normal((start.times.shape[1],) * 2))[0]
    start = solver.ModeState(start.edges, start.times @ rotation, start.weights)
    # A weight sums over cells, so its threshold follows the root of their number.
    lambda1 = parameters["lambda1"] * np.sqrt(
        dynamics.unknown.size / parameters["n_cells"]
    )
    steps = solver.hosmr_steps(
        dynamics.tensor,
        dynamics.unknown,
        start,
        dynamics.scratch,
        lambda1,
        parameters["lambda2"],
    )
    return solver.run(steps, max_iter=100, tol=1e-5)[0].edges


def _svd_start(dynamics: Dynamics, rank: int) -> solver.ModeState:
    return solver.ModeState(
        *solver.leading_svd(dynamics.epoch(), rank), dynamics.weights
    )


def _penalties(
    dynamics: Dynamics, start: solver.ModeState, lambda1: Auto, lambda2: Auto
) -> dict[str, float]:
    n_times = len(start.times)
    second = tuning.default_lambda2(n_times) if is_auto(lambda2) else lambda2
    second = check_number("lambda2", second, allow_zero=True, other="'auto'")
    if is_auto(lambda1):
        lambda1 = tuning.default_lambda1(start.edges, n_times, dynamics.noise, second)
    first = check_number("lambda1", lambda1, allow_zero=True, other="'auto'")
    return {"lambda1": first, "lambda2": second}


def _factors(
    dynamics: Dynamics, state: solver.ModeState, rank: int, lambda1: float
) -> list[np.ndarray]:
    """Arrange the non-zero components along the container's axes, peaks positive."""
    alive = state.edges.any(axis=0) & state.times.any(axis=0)
    if not alive.any():
        raise ValueError(
            f"lambda1={lambda1:g} leaves no network. Lower lambda1 or lambda2."
        )
    if not alive.all():
        warn(
            f"Only {alive.sum()} of {rank} networks survive lambda1={lambda1:g}. "
            "Lower lambda1 or rank."
        )
    times = state.times[:, alive]
    signs = np.sign(times[np.abs(times).argmax(axis=0), np.arange(alive.sum())])
    seizures, freqs = (np.outer(w, np.ones(alive.sum())) for w in state.weights)
    sign = np.sign(seizures.sum()) or 1
    modes = {
        "epochs": seizures * sign,
        "freqs": freqs,
        "times": dynamics.on_all_times(times * signs),
    }
    factors = [
        state.edges[:, alive] * signs * sign,
        *(modes[axis] for axis in dynamics.edges.axes),
    ]
    return blank_unknown(factors, dynamics.known)
