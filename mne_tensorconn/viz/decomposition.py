"""A decomposition's graphs beside their signatures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.arrows import read_arrows
from ..containers.building import graph_container
from ..containers.details import get_details
from ..containers.kinds import Container
from .graph import graph_size, plot_graph
from .style import (
    color,
    finish,
    log_frequencies,
    mark_annotations,
    new_figure,
    resolve_panels,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_REMARKS = 0.45  # inches under a graph, that say who sends and who receives
_MAX_NODES = 20  # more names would overlap in one network's graph


def plot_decomposition(
    result: Any,
    order: Sequence[int],
    graph_options: dict[str, Any],
    given: Any,
    show: bool,
) -> "Figure":
    """Draw a row for each of a NetworkDecomposition's networks, in an order."""
    networks, temporal = result.networks, result.temporal
    panels = [
        (label, x, rows)
        for label, x, rows in (
            ("Time (s)", result.times, temporal),
            ("Frequency (Hz)", result.freqs, result.spectral),
            ("Seizure", None, result.epoch_weights),
        )
        if rows is not None and rows.shape[1] > 1
    ]
    is_sparse = (
        result.method == "seizure_networks" and graph_options["layout"] == "circle"
    )
    graphs = [_members_alone(each) for each in networks] if is_sparse else networks
    side = max(graph_size(each.names) for each in graphs)
    widths = [side] + [2.0 if x is None else 3.4 for _, x, _ in panels]
    if given is None:
        height = side + _REMARKS * (result.method == "seizure_networks")
        figure = new_figure(sum(widths), height * len(networks) + 0.2)
        given = figure.subplots(len(networks), len(widths), width_ratios=widths)
    flat = resolve_panels(given, len(networks) * len(widths), 0, 0)
    grid = np.array(flat).reshape(len(networks), -1)
    for k, (graph_axes, *others) in zip(order, grid, strict=True):
        plot_graph(
            graphs[k], color=color(k), axes=graph_axes, show=False, **graph_options
        )
        graph_axes.set_title(f"Network {k + 1} (strength {result.scores[k]:.2f})")
        for axes, (label, x, rows) in zip(others, panels, strict=True):
            _draw_signature(axes, x, rows[k], color(k))
            axes.set_ylim(1.05 * min(np.nanmin(rows), 0), 1.05 * np.nanmax(rows))
            tidy(axes, label, "Weight (unit norm)" if axes is others[0] else "")
            if rows is temporal:
                mark_annotations(
                    axes, result.details.get("annotations", []), named=k == order[0]
                )
            elif rows is result.spectral and result.method == "seizure_networks":
                log_frequencies(axes, "x", result.freqs)
    return finish(grid[0, 0].figure, show)


def _members_alone(network: Container) -> Container:
    """Leave out channels with no arrow and then the weakest, to spare the circle."""
    matrix = network.get_data("dense")
    strengths = matrix.sum(axis=0) + matrix.sum(axis=1)
    if (arrows := read_arrows(get_details(network), list(network.names))) is not None:
        strengths = strengths + strengths.max() * (arrows | arrows.T).any(axis=1)
    kept = np.sort(
        np.argsort(-strengths)[: np.clip(np.count_nonzero(strengths), 2, _MAX_NODES)]
    )
    names = [network.names[k] for k in kept]
    details = {k: v for k, v in get_details(network).items() if k != "positions"}
    return graph_container(matrix[np.ix_(kept, kept)], names, network.method, details)


def _draw_signature(
    axes: "Axes", x: np.ndarray | None, values: np.ndarray, shade: str
) -> None:
    if x is None:
        axes.bar(np.arange(1, len(values) + 1), values, color=shade)
        axes.locator_params("x", integer=True, min_n_ticks=1)
    else:
        axes.plot(x, values, color=shade, marker="." if len(x) < 20 else None)
        axes.fill_between(x, values, color=shade, alpha=0.15, linewidth=0)
    axes.set_box_aspect(1.2 if x is None else 0.7)
