"""The layers of a multiplex network."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.details import Details
from ..containers.kinds import Container
from .graph import graph_size, plot_graph
from .style import (
    COLORS,
    GREY,
    color,
    finish,
    mark_annotations,
    new_figure,
    resolve_axes,
    resolve_panels,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_CHORDS = 80  # more cannot be told apart
_MATRIX_SIDE = 3.5  # inches


def plot_multiplex(
    layers: Sequence[Container],
    times: np.ndarray,
    temporal: np.ndarray,
    marks: Sequence[Details],
    graph_options: dict[str, Any],
    axes: Any,
    show: bool,
) -> "Figure":
    """Draw the profiles above a graph for each layer but the first."""
    is_dense = [
        np.count_nonzero(x.get_data("raveled")) > 2 * _MAX_CHORDS for x in layers[1:]
    ]
    side = _MATRIX_SIDE if all(is_dense) else graph_size(layers[0].names)
    axes = _new_panels(len(layers) - 1, side) if axes is None else axes
    top, *panels = resolve_panels(axes, len(layers), 0, 0)
    top.plot(times, temporal[0], color=GREY, linestyle="--", label="Asynchronous")
    for k, panel in enumerate(panels):
        top.plot(times, temporal[k + 1], color=color(k), label=f"Layer {k + 1}")
        layer = layers[k + 1]
        if is_dense[k]:
            _draw_matrix(panel, layer, color(k))
        else:
            plot_graph(layer, color=color(k), axes=panel, show=False, **graph_options)
        panel.set_title(f"Layer {k + 1}")
    tidy(top, "Time (s)", "Mean edge strength")
    top.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    mark_annotations(top, marks, named=True)
    return finish(top.figure, show)


def plot_features(features: np.ndarray, axes: "Axes | None", show: bool) -> "Figure":
    """Scatter the edges along the two main directions of their features."""
    left, values, _ = np.linalg.svd(features, full_matrices=False)
    points = np.pad(left * values, ((0, 0), (0, 1)))
    axes = resolve_axes(axes, 4.5, 4)
    axes.scatter(points[:, 0], points[:, 1], s=14, color=COLORS[1], alpha=0.7)
    tidy(axes, "First component of the edge features", "Second component")
    return finish(axes.figure, show)


def _draw_matrix(axes: "Axes", layer: Container, shade: str) -> None:
    """Draw a dense layer as a matrix, in which an electrode's contacts form a block."""
    from matplotlib.colors import ListedColormap

    names, matrix = list(layer.names), layer.get_data("dense")
    axes.imshow(
        matrix > 0,
        cmap=ListedColormap(["white", shade]),
        vmin=0,
        vmax=1,
        interpolation="nearest",
    )
    ticks = range(0, len(names), len(names) // 12 + 1)
    style: dict[str, Any] = {"fontsize": 8, "parse_math": False}
    axes.set_xticks(ticks, [names[k] for k in ticks], rotation=90, **style)
    axes.set_yticks(ticks, [names[k] for k in ticks], **style)


def _new_panels(count: int, side: float) -> list["Axes"]:
    n_rows = max(-(-count // max(int(14 / side), 1)), 1)
    n_columns = max(-(-count // n_rows), 1)
    figure = new_figure(max(side * n_columns, 7), 2.6 + side * n_rows)
    above, below = figure.subfigures(
        2, squeeze=False, height_ratios=[2.6, side * n_rows]
    ).flat
    return [
        above.add_subplot(),
        *(below.add_subplot(n_rows, n_columns, k + 1) for k in range(count)),
    ]
