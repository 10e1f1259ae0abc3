"""The other ways to reduce a tensor before clustering its edges."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..containers.details import Details, inherited_details
from ..containers.kinds import Container
from ..io.results import Result
from ..numerics.tensors import reductions
from ..support.checks import Rng, check_option, draw_seed
from ..support.messages import Verbose, with_verbose
from ..viz.multiplex import plot_features
from .dynamics import Dynamics, read_dynamic_edges, resolve_rank
from .hosmr import Auto

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_METHODS = {
    "direct": reductions.direct,
    "mean": reductions.mean,
    "svd": reductions.svd,
    "nmf": reductions.nmf,
    "nncp": reductions.non_negative_cp,
    "hooi": reductions.hooi,
    "mhooi": reductions.mhooi,
    "sparse-svd": reductions.sparse_svd,
}


@dataclass(frozen=True, eq=False, repr=False)
class EdgeReduction(Result):
    """Features of each edge, from :func:`reduce_edges`, for :func:`multiplex_network`.

    Attributes
    ----------
    features : ndarray, shape (n_edges, n_features)
        The factor matrix that is clustered.
    pairs : ndarray of int, shape (n_edges, 2)
        Each edge's seed and target. An undirected pair appears once.
    profiles : ndarray, shape (n_edges, n_times)
        Each edge's mean over seizures and frequencies.
    times : ndarray, shape (n_times,)
        Window centres in seconds.
    names : list of str
        The channels.
    method : str
        The reduction.
    details : dict
        As for :class:`NetworkDecomposition`.
    """

    features: np.ndarray
    pairs: np.ndarray
    profiles: np.ndarray
    times: np.ndarray
    names: list[str]
    method: str
    details: Details

    def __repr__(self) -> str:
        """Summarise the reduction."""
        return "<EdgeReduction | {}, {} edges by {} features>".format(
            self.method, *self.features.shape
        )

    def plot(self, *, axes: "Axes | None" = None, show: bool = True) -> "Figure":
        """Draw the edges in the plane of the features' two main directions.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return plot_features(self.features, axes, show)


@with_verbose
def reduce_edges(
    con: Container,
    *,
    method: str,
    rank: int | Literal["auto"] = "auto",
    baseline: Auto | None = None,
    smoothing: Auto | None = None,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> EdgeReduction:
    """Reduce each edge to a few features, in one of the ways that preceded HOSMR.

    Parameters
    ----------
    con : mne-connectivity container
        As for :func:`hosmr`.
    method : str
        ``"direct"`` lays the seizures end to end, and ``"svd"``, ``"nmf"`` and
        ``"sparse-svd"`` factor that matrix. ``"mean"`` averages the seizures.
        ``"nncp"`` is non-negative CP. ``"hooi"`` and the quicker ``"mhooi"`` fit
        HOSMR's model without sparsity. ``"nmf"`` and ``"nncp"`` take negative values as
        zero.
    rank : int | "auto"
        Number of features, by default as in :func:`hosmr`. ``"direct"`` and ``"mean"``
        keep all of theirs.
    baseline, smoothing : float | "auto" | None
        As in :func:`hosmr`, but off by default, as in Frusque et al. (2020).
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is fixed, so results are reproducible.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    reduction : EdgeReduction
        The features.

    References
    ----------
    Frusque, Jung, Borgnat and Gonçalves (2020), IEEE Trans. Signal Inf. Process. Netw.
    6, 316-328, Table I.
    """
    check_option("method", method, _METHODS)
    edges = read_dynamic_edges(con, "reduce_edges")
    dynamics = Dynamics(edges, "reduce_edges")
    choices = dynamics.prepare(baseline, smoothing)
    count = resolve_rank(dynamics, rank, max_rank=10)
    return EdgeReduction(
        features=_METHODS[method](dynamics.tensor, count, draw_seed(rng)),
        pairs=np.transpose([edges.seeds, edges.targets]),
        profiles=dynamics.on_all_times(dynamics.mean().T).T,
        times=np.asarray(edges.times),
        names=edges.names,
        method=method,
        details=inherited_details(edges.details, {"rank": count, **choices}),
    )
