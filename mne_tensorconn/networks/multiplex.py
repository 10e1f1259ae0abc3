"""Layers of edges that are active together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import mne
import numpy as np
import pandas as pd
from mne_connectivity import Connectivity

from ..containers.building import graph_container
from ..containers.details import Details, inherited_details, network_details
from ..io.results import Result
from ..numerics.tensors.clustering import choose_count, k_means
from ..support.checks import Rng, check_count, check_type, draw_seed, is_auto
from ..support.messages import counted
from ..viz.contacts import plot_components_3d
from ..viz.multiplex import plot_multiplex
from ..viz.scene import Scene
from .decomposition import NetworkDecomposition
from .reduction import EdgeReduction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class MultiplexNetwork(Result):
    """A partition of the edges into layers, from :func:`multiplex_network`.

    Attributes
    ----------
    labels : ndarray of int, shape (n_nodes, n_nodes)
        Each edge's layer, in order of activation. 0 is the asynchronous layer, and -1
        the diagonal and the pairs that were not measured.
    layers : list of mne_connectivity.Connectivity
        For each layer, starting with 0, one on its edges and zero elsewhere.
    temporal : ndarray, shape (n_layers, n_times)
        The modelled value of each layer's mean edge, above any baseline.
    times : ndarray, shape (n_times,)
        Window centres in seconds.
    details : dict
        As for :class:`NetworkDecomposition`.
    """

    labels: np.ndarray
    layers: list[Connectivity]
    temporal: np.ndarray
    times: np.ndarray
    details: Details

    @property
    def n_layers(self) -> int:
        """Number of layers, counting the asynchronous one."""
        return len(self.layers)

    def __repr__(self) -> str:
        """Summarise the network."""
        return (
            f"<MultiplexNetwork | {len(self.labels)} channels, "
            f"{counted(self.n_layers - 1, 'layer')} and the asynchronous one>"
        )

    def plot(
        self,
        *,
        max_edges: int = 300,
        layout: str = "auto",
        info: mne.Info | None = None,
        axes: "Sequence[Axes] | np.ndarray | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the layers' activation above a graph of each but the asynchronous one.

        A layer of more than 80 pairs is drawn as a matrix.

        Parameters
        ----------
        max_edges : int
            The maximum number of edges to draw in a graph.
        layout : "auto" | "circle" | "positions"
            Where to put the channels; ``"auto"`` uses their positions if any are known.
        info : mne.Info | None
            Channel positions, to use in place of those that the result carries.
        axes : list of matplotlib.axes.Axes | None
            Where to draw the profiles and then each graph; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        options = {"max_edges": max_edges, "layout": layout, "info": info}
        marks = self.details.get("annotations", [])
        return plot_multiplex(
            self.layers, self.times, self.temporal, marks, options, axes, show
        )

    def plot_3d(
        self, *, nodes: pd.DataFrame | None = None, show: bool = True, **options: Any
    ) -> Scene:
        """Draw the layers in 3D, with sliders for which one and for when.

        Parameters
        ----------
        nodes : pandas.DataFrame | None
            A ranking or roles to colour the contacts by.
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
        if self.n_layers < 2:
            raise ValueError(
                "There is only the asynchronous layer. Ask for more n_layers."
            )
        graphs = {f"Layer {k}": self.layers[k] for k in range(1, self.n_layers)}
        return plot_components_3d(
            graphs,
            self.times,
            self.temporal[1:],
            [nodes] * len(graphs),
            show,
            {"max_edges": 300, **options},
        )


def multiplex_network(
    decomposition: NetworkDecomposition | EdgeReduction,
    *,
    n_layers: int | Literal["auto"] = "auto",
    n_init: int = 50,
    rng: Rng = 0,
) -> MultiplexNetwork:
    """Group the edges into layers, by k-means++ on a decomposition's edge factor.

    The cluster nearest to zero is the asynchronous layer, 0. The others are numbered
    by when they first reach half of their peak.

    Parameters
    ----------
    decomposition : NetworkDecomposition | EdgeReduction
        From :func:`hosmr`, :func:`constrained_cpd` or :func:`reduce_edges`, of a
        tensor with a time axis.
    n_layers : int | "auto"
        Number of layers, counting layer 0. By default, the number from rank + 1 to rank
        + 3 with the best silhouette score.
    n_init : int
        Number of restarts of k-means.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is fixed, so results are reproducible.

    Returns
    -------
    network : MultiplexNetwork
        The layers.

    References
    ----------
    Frusque, Jung, Borgnat and Gonçalves (2020), IEEE Trans. Signal Inf. Process. Netw.
    6, 316-328, Eq. 9.
    """
    check_type(
        "decomposition",
        decomposition,
        NetworkDecomposition | EdgeReduction,
        "the result of hosmr, constrained_cpd or reduce_edges",
    )
    reduced = (
        decomposition
        if isinstance(decomposition, EdgeReduction)
        else _as_reduction(decomposition)
    )
    seed = draw_seed(rng)
    count = _layer_count(reduced, n_layers, seed)
    clusters = k_means(reduced.features, count, check_count("n_init", n_init), seed)
    members = [clusters == k for k in range(count)]
    profiles = np.array([reduced.profiles[each].mean(axis=0) for each in members])
    sizes = [np.linalg.norm(reduced.features[each].mean(axis=0)) for each in members]
    order = _activation_order(profiles, int(np.argmin(sizes)))
    labels = _label_matrix(reduced, np.argsort(order)[clusters])
    shared = network_details(reduced.details)
    return MultiplexNetwork(
        labels=labels,
        layers=[
            graph_container((labels == k).astype(float), reduced.names, "layer", shared)
            for k in range(count)
        ],
        temporal=profiles[order],
        times=reduced.times,
        details=inherited_details(
            reduced.details, {"n_layers": count, "reduction": reduced.method}
        ),
    )


def _label_matrix(reduced: EdgeReduction, layers: np.ndarray) -> np.ndarray:
    labels, (seeds, targets) = np.full((len(reduced.names),) * 2, -1), reduced.pairs.T
    labels[seeds, targets] = layers
    if not reduced.details["directed"]:
        labels[targets, seeds] = layers
    return labels


def _as_reduction(decomposition: NetworkDecomposition) -> EdgeReduction:
    if decomposition.temporal is None or decomposition.times is None:
        raise ValueError(
            "Layers are ordered in time, and the decomposition has no time axis. "
            "Decompose connectivity in sliding windows."
        )
    graphs = np.array([network.get_data("dense") for network in decomposition.networks])
    measured = ~np.isnan(graphs[0]) & ~np.eye(len(graphs[0]), dtype=bool)
    measured = measured if decomposition.details["directed"] else np.triu(measured)
    features = gains = graphs[:, measured].T
    for weights in (decomposition.epoch_weights, decomposition.spectral):
        gains = gains if weights is None else gains * np.nanmean(weights, axis=1)
    return EdgeReduction(
        features,
        np.argwhere(measured),
        gains @ decomposition.temporal,
        decomposition.times,
        list(decomposition.networks[0].names),
        decomposition.method,
        decomposition.details,
    )


def _layer_count(reduced: EdgeReduction, n_layers: Any, seed: int) -> int:
    if is_auto(n_layers):
        rank = reduced.details["parameters"]["rank"]
        return choose_count(reduced.features, range(rank + 1, rank + 4), seed)
    count = check_count("n_layers", n_layers, minimum=2, other="'auto'")
    if count > (limit := len(np.unique(reduced.features, axis=0))):
        raise ValueError(
            f"n_layers={count} is more than the {limit} distinct kinds of edge in the "
            "decomposition. Lower it."
        )
    return count


def _activation_order(profiles: np.ndarray, silent: int) -> np.ndarray:
    sizes = np.nan_to_num(np.abs(profiles))
    floor = np.nanmin(np.abs(profiles), axis=1, keepdims=True)
    starts = np.argmax(sizes >= (floor + sizes.max(axis=1, keepdims=True)) / 2, axis=1)
    starts[silent] = -1
    return np.lexsort((-sizes.max(axis=1), sizes.argmax(axis=1), starts))
