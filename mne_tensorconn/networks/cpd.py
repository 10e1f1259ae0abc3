"""The constrained canonical polyadic decomposition of a connectivity tensor."""

from typing import Literal

import numpy as np

from ..containers.details import Details
from ..containers.edges import (
    EdgeTensor,
    check_strengths,
    read_edges,
    warn_if_one_sided,
)
from ..containers.kinds import Container
from ..numerics.tensors.cp import CPProblem, CPState
from ..numerics.tensors.rank import (
    choose_rank,
    fit_at_rank,
    overfit,
    penalized_fit,
    rank_path,
)
from ..numerics.tensors.refit import refit
from ..support.checks import Rng, check_count, check_number, is_auto
from ..support.messages import Verbose, logger, progress_bar, warn, with_verbose
from .decomposition import (
    NetworkDecomposition,
    assemble_decomposition,
    blank_unknown,
    known_cells,
)
from .persistence import warn_if_fleeting

_SPARE_COMPONENTS = 2  # to see what lies just beyond the rank


@with_verbose
def constrained_cpd(
    con: Container,
    *,
    rank: int | Literal["auto"] = "auto",
    max_rank: int = 10,
    group_penalty: float | Literal["auto"] = "auto",
    edge_threshold: float = 2.5,
    max_iter: int = 500,
    tol: float = 1e-7,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> NetworkDecomposition:
    r"""Decompose a connectivity tensor into sparse, non-negative networks.

    For the tensor :math:`X` scaled to unit norm, it minimises

    .. math::

        \tfrac12 \|X - B - [\![S, T, F, C]\!]\|^2
        + \alpha \sum_\mathrm{columns} \|\cdot\|_2 + \tfrac{\alpha}{10} \|S\|_1

    over non-negative edge, time, frequency and seizure factors, and a noise floor
    :math:`B` that all edges share. The penalty :math:`\alpha` is increased until no
    component is left, and the rank is chosen along that path. The chosen networks are
    then refitted without the penalty, on the edges that exceed the noise.

    Parameters
    ----------
    con : mne-connectivity container
        Non-negative values with an epoch, frequency or time axis, or several of them.
        The diagonal is ignored, and windows that hold NaN are skipped.
    rank : int | "auto"
        Number of networks. By default a network must explain 5% of the energy above the
        floor (20% if it has the time course of another), or 12 times more than the
        next.
    max_rank : int
        The highest rank that ``"auto"`` may choose.
    group_penalty : float | "auto"
        A single :math:`\alpha` to use instead of the path, with ``rank="auto"``. The
        rank is then the number of components that remain. Useful values are near 0.01.
    edge_threshold : float
        An edge is kept if it reaches this many times the level of absent edges at its
        seed and target, or half the network's strongest edge. If the weak edges differ
        too much to be absent, the threshold is this many standard errors instead. 0
        keeps all edges.
    max_iter : int
        The maximum number of iterations of the final fit.
    tol : float
        The final fit stops when an iteration lowers the objective by less than this.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is fixed, so results are reproducible.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    decomposition : NetworkDecomposition
        The networks and their signatures.

    See Also
    --------
    assess_decomposition : How far to trust it.

    References
    ----------
    Chantal, Karfoul, Nica and Le Bouquin Jeannès (2021), Med. Biol. Eng. Comput. 59,
    1081-1098, Section 3.2.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_four_sequences(rng=0)
    >>> con = mtc.partial_directed_coherence(raw, window=8.0, step=2.0)
    >>> mtc.constrained_cpd(con).rank
    4
    """
    wanted = None if is_auto(rank) else check_count("rank", rank, other="'auto'")
    max_rank = check_count("max_rank", max_rank)
    max_iter = check_count("max_iter", max_iter)
    threshold = check_number("edge_threshold", edge_threshold, allow_zero=True)
    tol = check_number("tol", tol, allow_zero=True)
    edges = read_tensor(con, "constrained_cpd")
    settings = threshold, tol, max_rank, group_penalty, max_iter
    result = decompose_edges(edges, wanted, np.random.default_rng(rng), *settings)
    logger.info("Found %d network(s)", result.rank)
    return result


def decompose_edges(
    edges: EdgeTensor,
    wanted: int | None,
    rng: np.random.Generator,
    threshold: float,
    tol: float,
    max_rank: int = 10,
    group_penalty: float | Literal["auto"] = "auto",
    max_iter: int = 500,
) -> NetworkDecomposition:
    """Do the work of `constrained_cpd`, on checked arguments."""
    known = known_cells(edges, "constrained_cpd")
    problem = CPProblem(edges.copy())
    quick = problem.sketched(wanted or max_rank, rng)
    if is_auto(group_penalty):
        state, choices = _from_path(quick, edges, wanted, max_rank, rng)
    else:
        state, choices = _from_penalty(
            quick, wanted, max_rank, group_penalty, max_iter, rng
        )
    state = refit(
        problem, quick, state, (edges.seeds, edges.targets), threshold, max_iter, tol
    )
    state = state.select(state.weights > 0)
    _warn_of_fit(state, wanted, max_iter)
    factors = blank_unknown(
        [state.factors[0] * problem.scale, *state.factors[1:]], known
    )
    parameters = {
        "rank": state.rank,
        "max_rank": max_rank,
        "edge_threshold": threshold,
        **choices,
    }
    return assemble_decomposition(
        edges, factors, 1 - state.error, state.converged, "constrained_cpd", parameters
    )


def refit_cpd(
    edges: EdgeTensor, parameters: Details, rng: np.random.Generator
) -> np.ndarray:
    """Fit the edge factor again, with a decomposition's rank and settings."""
    problem, rank = CPProblem(edges.copy()), parameters["rank"]
    quick = problem.sketched(rank, rng)
    state = _from_path(quick, edges, rank, rank, rng)[0]
    nodes, threshold = (edges.seeds, edges.targets), parameters["edge_threshold"]
    return refit(
        problem, quick, state, nodes, threshold, max_iter=100, tol=1e-6
    ).factors[0]


def read_tensor(con: Container, caller: str) -> EdgeTensor:
    """Read a container that a non-negative CP model can describe."""
    edges = read_edges(con)
    if not edges.axes:
        raise ValueError(
            f"{caller} needs a time, frequency or epoch axis, and con is a single "
            "graph. Compute connectivity in sliding windows."
        )
    check_strengths(edges, caller)
    warn_if_one_sided(edges)
    return edges


def _from_path(
    problem: CPProblem,
    edges: EdgeTensor,
    rank: int | None,
    max_rank: int,
    rng: np.random.Generator,
) -> tuple[CPState, Details]:
    start = overfit(problem, (rank or max_rank) + _SPARE_COMPONENTS, rng)
    if rank is not None:
        point = fit_at_rank(problem, start, rank)
        return point.state, {"group_penalty": point.penalty}
    with progress_bar("Rank path", None, "fit") as bar:
        path = rank_path(problem, start, bar.update)
    rank = choose_rank(
        path, [k + 1 for k, axis in enumerate(edges.axes) if axis != "freqs"]
    )
    if not rank:
        warn(
            "No network rises above the noise floor that all edges share, so the one "
            "that is returned may be noise. Use longer windows, or mask the edges "
            "with edge_significance and mask_edges."
        )
    else:
        warn_if_fleeting(edges)
    if rank > max_rank:
        warn(f"The tensor holds more networks than max_rank={max_rank}. Raise it.")
    rank = int(np.clip(rank, 1, max_rank))
    chosen, baseline = path[min(rank, len(path) - 1)], max(path[0].state.error, 1e-12)
    return chosen.state, {
        "group_penalty": chosen.penalty,
        "path": {
            "rank": list(range(1, len(path))),
            "group_penalty": [point.penalty for point in path[1:]],
            "explained": [1 - point.state.error / baseline for point in path[1:]],
        },
    }


def _from_penalty(
    problem: CPProblem,
    rank: int | None,
    max_rank: int,
    group_penalty: object,
    max_iter: int,
    rng: np.random.Generator,
) -> tuple[CPState, Details]:
    penalty = check_number(
        "group_penalty", group_penalty, allow_zero=True, other="'auto'"
    )
    if rank is not None:
        raise ValueError(
            "group_penalty decides the rank. Give either it or rank, not both."
        )
    state = penalized_fit(problem, overfit(problem, max_rank, rng), penalty, max_iter)
    if not state.rank:
        raise ValueError(f"group_penalty={penalty:g} leaves no network. Lower it.")
    return state, {"group_penalty": penalty}


def _warn_of_fit(state: CPState, wanted: int | None, max_iter: int) -> None:
    if not state.converged:
        warn(
            f"The fit did not converge in max_iter={max_iter} sweeps. Raise max_iter, "
            "or lower rank."
        )
    if wanted is not None and state.rank < wanted:
        warn(
            f"The tensor supports only {state.rank} of the rank={wanted} networks. "
            "Lower rank."
        )
