"""The result of decomposing a connectivity tensor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd
from mne_connectivity import Connectivity

from ..containers.arrows import read_arrows
from ..containers.building import graph_container
from ..containers.details import (
    Details,
    get_details,
    inherited_details,
    network_details,
)
from ..containers.edges import EdgeTensor
from ..io.results import Result
from ..support.messages import counted, warn
from ..viz.contacts import plot_components_3d
from ..viz.decomposition import plot_decomposition
from ..viz.scene import Scene
from .roles import node_roles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from tensorly.cp_tensor import CPTensor


@dataclass(frozen=True, eq=False, repr=False)
class NetworkDecomposition(Result):
    """Networks, and when, at what frequency and in which seizure each is active.

    The tensor is approximated by a sum over networks. Each term is the outer product of
    a graph with its *signatures*: its time course, spectrum and seizure weights.
    Signatures have unit norm, and are None for an axis that the tensor lacks. They are
    NaN where the tensor was NaN, as in BAD windows.

    Attributes
    ----------
    networks : list of mne_connectivity.Connectivity
        The graphs, [seed, target], strongest first. They carry the scale. A pair that
        was not measured is NaN.
    scores : ndarray, shape (rank,)
        Each network's share of the summed magnitude of all of them.
    temporal : ndarray, shape (rank, n_times) | None
        The time courses.
    spectral : ndarray, shape (rank, n_freqs) | None
        The spectra.
    epoch_weights : ndarray, shape (rank, n_epochs) | None
        The weight of each seizure.
    times : ndarray, shape (n_times,) | None
        Window centres in seconds.
    freqs : ndarray, shape (n_freqs,) | None
        Frequencies in Hz.
    explained_variance : float
        The share of the tensor's sum of squares, off the diagonal, that the networks
        reproduce. The noise floor counts as unexplained.
    converged : bool
        Whether the solver met its tolerance.
    method : str
        The decomposition's name.
    details : dict
        Positions, annotations and events as in :func:`get_details`, and under
        ``"parameters"`` the settings and automatic choices. :func:`seizure_networks`
        adds a summary of each network.
    """

    networks: list[Connectivity]
    scores: np.ndarray
    temporal: np.ndarray | None
    spectral: np.ndarray | None
    epoch_weights: np.ndarray | None
    times: np.ndarray | None
    freqs: np.ndarray | None
    explained_variance: float
    converged: bool
    method: str
    details: Details

    @property
    def rank(self) -> int:
        """Number of networks."""
        return len(self.networks)

    def __repr__(self) -> str:
        """Summarise the decomposition."""
        return (
            f"<NetworkDecomposition | {self.method}, {counted(self.rank, 'network')} "
            f"of {self.networks[0].n_nodes} channels, {self.explained_variance:.0%} "
            "explained>"
        )

    def to_tensorly(self) -> "CPTensor":
        """Convert to TensorLy's CP format, with zero for what is unknown.

        Returns
        -------
        cp : tensorly.cp_tensor.CPTensor
            Its modes are those of a container's raveled data: ([n_epochs,] n_nodes **
            2, [n_freqs,] [n_times]). The factors have unit columns.
        """
        from tensorly.cp_tensor import CPTensor, cp_normalize

        edges = np.array([network.get_data("raveled") for network in self.networks])
        modes = (self.epoch_weights, edges, self.spectral, self.temporal)
        factors = [np.nan_to_num(rows.T) for rows in modes if rows is not None]
        return cp_normalize(CPTensor((np.ones(self.rank), factors)))

    def plot(
        self,
        *,
        max_edges: int = 40,
        layout: str = "circle",
        info: mne.Info | None = None,
        axes: "Sequence[Axes] | np.ndarray | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw a row for each network: its graph, time course, spectrum and seizures.

        Networks from :func:`seizure_networks` are drawn in order of their start. On a
        circle they show 20 channels: those with arrows, then the strongest. An edge is
        an arrow where its direction has evidence, and otherwise a line.

        Parameters
        ----------
        max_edges : int
            The maximum number of edges to draw in a graph, strongest first.
        layout : "circle" | "positions" | "auto"
            Where to put the channels; ``"auto"`` uses their positions if any are known.
        info : mne.Info | None
            Channel positions, to use in place of those that the result carries.
        axes : list of matplotlib.axes.Axes | None
            Where to draw, row by row; by default a new figure. A signature of one value
            gets no panel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        order = list(range(self.rank))
        if summaries := self.details.get("networks"):
            order.sort(key=lambda k: summaries[k]["start"])
        options = {"max_edges": max_edges, "layout": layout, "info": info}
        return plot_decomposition(self, order, options, axes, show)

    def plot_3d(
        self, *, nodes: pd.DataFrame | None = None, show: bool = True, **options: Any
    ) -> Scene:
        """Draw the networks in 3D, with sliders for which one and for when.

        Parameters
        ----------
        nodes : pandas.DataFrame | None
            A ranking or roles to colour the contacts by; with a ranking, each contact
            is pale until it is recruited. By default, the contacts' roles in each
            directed, non-negative network.
        show : bool
            Whether to show it, in a window or in the notebook. The scene's ``save``
            writes it as a web page.
        **options : dict
            ``max_edges``, ``info``, ``subject``, ``subjects_dir`` and ``trans``, as in
            :func:`mne_tensorconn.viz.plot_network_3d`.

        Returns
        -------
        scene : mne_tensorconn.viz.Scene
            The scene.
        """
        has_roles = self.details["directed"] and self.method != "hosmr"
        tables = [
            node_roles(each)
            if nodes is None and has_roles and _shows_direction(each)
            else nodes
            for each in self.networks
        ]
        graphs = {f"Network {k + 1}": each for k, each in enumerate(self.networks)}
        return plot_components_3d(
            graphs, self.times, self.temporal, tables, show, options
        )


def _shows_direction(network: Connectivity) -> bool:
    arrows = read_arrows(get_details(network), list(network.names))
    return arrows is None or bool(arrows.any())


def assemble_decomposition(
    edges: EdgeTensor,
    factors: Sequence[np.ndarray],
    explained_variance: float,
    converged: bool,
    method: str,
    parameters: Details,
) -> NetworkDecomposition:
    """Wrap factors in the order of the tensor's axes; unknown rows are NaN."""
    norms = [np.sqrt(np.nansum(factor**2, axis=0)) for factor in factors[1:]]
    factors = [
        factors[0] * np.prod(norms, axis=0),
        *(f / np.where(n > 0, n, 1) for f, n in zip(factors[1:], norms, strict=True)),
    ]
    scores = np.prod([np.nansum(np.abs(factor), axis=0) for factor in factors], axis=0)
    order = np.argsort(-scores, kind="stable")
    signatures = {
        axis: f.T[order] for axis, f in zip(edges.axes, factors[1:], strict=True)
    }
    shared = network_details(edges.details)
    return NetworkDecomposition(
        networks=[
            graph_container(edges.to_matrix(values), edges.names, edges.method, shared)
            for values in factors[0].T[order]
        ],
        scores=scores[order] / (scores.sum() or 1),
        temporal=signatures.get("times"),
        spectral=signatures.get("freqs"),
        epoch_weights=signatures.get("epochs"),
        times=edges.times,
        freqs=edges.freqs if "freqs" in signatures else None,
        explained_variance=float(explained_variance),
        converged=bool(converged),
        method=method,
        details=inherited_details(edges.details, parameters),
    )


def known_cells(edges: EdgeTensor, caller: str) -> np.ndarray:
    """Mark the cells of the axes after the first at which every edge has a value."""
    counts = edges.count_unknown()
    known = counts == 0
    if not known.any():
        raise ValueError(
            f"{caller} needs a window in which no edge is NaN, and con has none. Use "
            "zero for an edge that is absent."
        )
    if not any(np.any(tile, where=known[index[1:]]) for index, tile in edges.tiles()):
        raise ValueError(
            f"con is all zero off the diagonal, so {caller} has nothing to find."
        )
    if n_partial := np.sum(~known & (counts < len(edges.rows))):
        warn(
            f"{caller} skips {n_partial} of {known.size} windows (counting each "
            "frequency and seizure separately), because some edges there are NaN. Use "
            "zero for an edge that is absent."
        )
    return known


def blank_unknown(factors: Sequence[np.ndarray], known: np.ndarray) -> list[np.ndarray]:
    """Set to NaN the rows of the signatures on which no cell was known."""
    blanked = [factors[0]]
    for axis, factor in enumerate(factors[1:]):
        seen = (
            np.moveaxis(known, axis, 0)
            .reshape(len(factor), -1)
            .any(axis=1, keepdims=True)
        )
        blanked.append(np.where(seen, factor, np.nan))
    return blanked
