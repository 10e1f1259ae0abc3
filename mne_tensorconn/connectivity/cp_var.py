"""Fitting a VAR model as sparse sender, receiver and lag factors."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..containers.building import graph_container
from ..containers.details import network_details
from ..numerics.autoregression.cp_var import (
    CPVARFactors,
    CPVARProblem,
    start_from_edges,
)
from ..numerics.autoregression.edge_tests import edge_statistics
from ..numerics.autoregression.lagged import LaggedData
from ..numerics.autoregression.mvar import (
    LEAST_RIDGE_FACTOR,
    MVARFit,
    default_ridge,
    fit_order,
)
from ..numerics.tensors.consistency import balanced, core_consistency
from ..recordings.channels.info import Picks
from ..recordings.signals.description import describe_graph
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.checks import Rng, check_count, check_number, check_option, is_auto
from ..support.messages import Verbose, warn, with_verbose
from ..support.workers import one_blas_thread
from .cp_var_model import CPVARModel
from .fitting import Order, pooled_fit
from .terms import SCALES

_COMPONENTS_PER_CHANNEL = 4
_MIN_CORE_CONSISTENCY = 90.0

_Solution = tuple[CPVARFactors, list[float], bool]


@with_verbose
def fit_cp_var(
    inst: Instance,
    *,
    picks: Picks = None,
    order: Order = "auto",
    rank: int | Literal["auto", "corcondia"] = "auto",
    penalty: float | Literal["auto"] = "auto",
    alpha: float = 1.0,
    standardize: bool = True,
    scale: str = "innovation",
    max_order: int | None = None,
    max_iter: int = 300,
    tol: float = 1e-4,
    tmin: float | None = None,
    tmax: float | None = None,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> CPVARModel:
    r"""Fit a VAR model whose coefficients are sparse senders times sparse receivers.

    For the signals :math:`X` and their past :math:`X_\tau`, it minimises

    .. math::

        \tfrac12 \|X - \langle [\![P, C, S]\!], X_\tau \rangle\|^2
        + \lambda (\|S\|_1 + \alpha \|P\|_1)

    over non-negative senders :math:`S` and receivers :math:`P`, and lag profiles
    :math:`C` of unit norm. The graph keeps the model's edges that pass a Wald test,
    corrected for all pairs. Epochs, and the segments between BAD spans, are pooled.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    order : int | "auto" | "aic" | "bic"
        Model order in samples, or the criterion that chooses it for each fit.
        ``"auto"`` is AIC, raised to span 20 ms if the residuals are not white.
    rank : int | "auto" | "corcondia"
        The maximum number of components. ``"auto"`` starts with one for each distinct
        significant edge of an ordinary VAR fit, up to four per channel, and keeps those
        that survive the penalty. ``"corcondia"``, as in Chantal et al., stops before
        the core consistency first falls below 90%.
    penalty : float | "auto"
        :math:`\lambda`, on the scale of the fitted signals. By default, the size of the
        chance correlation between the noise and a regressor.
    alpha : float
        :math:`\alpha`, the ratio of the receivers' penalty to the senders'.
    standardize : bool
        Whether to scale the channels first. Otherwise they keep the data's unit.
    scale : "innovation" | "variance"
        What is scaled to one: each channel's innovation under an ordinary fit, or its
        variance. With the latter, edges into a smooth target look weak.
    max_order : int | None
        Highest order that a criterion tries. By default the highest that leaves three
        samples per coefficient, up to 20. With few channels, ``order="auto"`` goes
        further to span long delays, up to 200 coefficients for each channel.
    max_iter : int
        The maximum number of iterations.
    tol : float
        The fit stops when an iteration lowers the objective by less than this fraction.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    rng : int | numpy.random.Generator | None
        It has no effect on the result: the fit starts from an ordinary one.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    model : CPVARModel
        The factors, the graph, and the emission and reception indices.

    References
    ----------
    Chantal, Karfoul and Le Bouquin Jeannès, Estimation de connectivité effective par
    décomposition polyadique sous contraintes, Eq. 5.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> mtc.fit_cp_var(raw).indices()["emission"].idxmax()
    'x3'
    """
    alpha, max_iter = check_number("alpha", alpha), check_count("max_iter", max_iter)
    tol = check_number("tol", tol, allow_zero=True)
    check_option("scale", scale, SCALES)
    recording = open_recording(inst, picks, tmin, tmax)
    data, fit, _, _ = pooled_fit(recording, order, max_order, "auto")
    gains, variance = _scaling(data, fit, scale if standardize else None)
    problem, level = _pose(data, fit, gains), _penalty(penalty, fit, variance)
    solve = _solver(problem, fit, level, alpha, max_iter, tol)
    reference = fit.coefs * gains[:, None] / gains
    with one_blas_thread():
        factors, objective, converged = _at_rank(solve, rank, reference)
    if not converged:
        warn(
            f"The fit did not converge in max_iter={max_iter} sweeps. Raise max_iter "
            "or penalty."
        )
    sizes = np.linalg.norm(factors.coefs(), axis=0)
    graph = sizes * problem.restricted_fit(sizes > 0).any(axis=0)
    parameters = {
        "order": fit.order,
        "rank": factors.senders.shape[1],
        "penalty": level,
        "alpha": alpha,
        "standardize": standardize,
        "scale": scale,
        "objective": objective,
    }
    details = describe_graph(recording, parameters)
    return CPVARModel(
        senders=factors.senders,
        receivers=factors.receivers,
        lag_profiles=factors.profiles,
        connectivity=graph_container(
            graph.T, recording.names, "cp-var", network_details(details)
        ),
        core_consistency=_consistency(reference, factors),
        converged=converged,
        details=details,
    )


def _scaling(
    data: LaggedData, fit: MVARFit, scale: str | None
) -> tuple[np.ndarray, float]:
    """Give the gains on channels of unit variance, and the median innovation then."""
    if scale == "innovation":
        ridge = default_ridge(len(fit.factor), fit.n_samples, LEAST_RIDGE_FACTOR)
        return np.diag(fit_order(data, fit.order, ridge).noise_cov) ** -0.5, 1.0
    gains = np.ones(len(data.scales)) if scale else data.scales
    return gains, float(np.median(np.diag(fit.noise_cov) * gains**2))


def _pose(data: LaggedData, fit: MVARFit, gains: np.ndarray) -> CPVARProblem:
    lagged = np.tile(gains, fit.order + 1)
    return CPVARProblem(
        data.gram(fit.order) * np.outer(lagged, lagged), len(gains), fit.n_samples
    )


def _solver(
    problem: CPVARProblem,
    fit: MVARFit,
    penalty: float,
    alpha: float,
    max_iter: int,
    tol: float,
) -> Callable[[int], _Solution]:
    """Prepare to solve at any rank, starting from an ordinary fit's strongest edges."""
    statistics = edge_statistics(fit)
    # Testing only the plausible edges spares eliminating all the others one by one.
    plausible = fit.order * statistics > problem.edge_cost() / 3
    np.fill_diagonal(plausible, True)
    ordinary = problem.restricted_fit(plausible)

    def solve(rank: int) -> _Solution:
        start = start_from_edges(ordinary, statistics, rank, alpha)
        return problem.solve(start, penalty, alpha, max_iter, tol)

    return solve


def _penalty(penalty: Any, fit: MVARFit, variance: float) -> float:
    if not is_auto(penalty):
        return check_number("penalty", penalty, allow_zero=True, other="'auto'")
    # Given the other regressors, what one adds is about its channel's innovation.
    return float(variance * np.sqrt(fit.n_samples * np.log(len(fit.scales))))


def _at_rank(
    solve: Callable[[int], _Solution], rank: Any, reference: np.ndarray
) -> _Solution:
    most = _COMPONENTS_PER_CHANNEL * reference.shape[1]
    if is_auto(rank):
        return solve(most)
    if not (isinstance(rank, str) and rank == "corcondia"):
        return solve(check_count("rank", rank, other="'auto' or 'corcondia'"))
    best = solve(1)
    for count in range(2, most + 1):
        trial = solve(count)
        if not _consistency(reference, trial[0]) >= _MIN_CORE_CONSISTENCY:
            break
        best = trial
    return best


def _consistency(reference: np.ndarray, factors: CPVARFactors) -> float:
    """Check the factors against an ordinary fit's coefficients."""
    if not factors.senders.size:
        return np.nan
    return core_consistency(
        reference, balanced([factors.profiles, factors.receivers, factors.senders])
    )
