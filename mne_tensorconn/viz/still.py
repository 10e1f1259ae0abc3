"""Drawing a view as a still picture, with Matplotlib alone: it needs no OpenGL."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection, TriMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ..anatomy.inflation import vertex_normals
from .graph import name_legibly
from .style import save_png
from .views import (
    EDGE_COLOR,
    Bar,
    CortexView,
    NetworkView,
    View,
    camera_frame,
    time_label,
)


def still_png(view: View, time: int, choice: int) -> bytes:
    """Draw one time and one network."""
    if isinstance(view, CortexView):
        figure, key = _cortex(view, time), view.layers[0]
        _add_key(figure, key.bar, key.legend)
    else:
        figure, graph = _network(view, time, choice), view.graphs[choice]
        _add_key(figure, graph.bar, graph.legend)
    labels = view.choices[choice : choice + 1]
    labels += [time_label(view.times[time])] if len(view.times) > 1 else []
    figure.text(0.01, 0.02, ". ".join(labels), fontsize=9, parse_math=False)
    return save_png(figure, 100)


def _cortex(view: CortexView, time: int) -> Figure:
    n_rows, n_columns = view.shape
    figure = Figure(figsize=(max(3.2 * n_columns, 5), 2.6 * n_rows + 0.6))
    grid = figure.add_gridspec(
        n_rows,
        n_columns,
        left=0,
        right=1,
        top=0.94,
        bottom=0.55 / figure.get_figheight(),
        wspace=0.03,
        hspace=0.15,
    )
    normals = vertex_normals(view.points, view.mesh.triangles)
    for k, panel in enumerate(view.panels):
        axes, triangles = figure.add_subplot(grid[k]), view.triangles(panel.sides)
        axes.set_title(panel.title, fontsize=9, pad=2, parse_math=False)
        axes.set_axis_off()
        if len(triangles):
            frame = camera_frame(panel.direction)
            light = 0.3 + 0.75 * np.abs(normals @ frame[2])[:, None]
            _paint(
                axes,
                view.points @ frame.T,
                triangles,
                light * view.colors(panel.estimate, time),
            )
            _fit(axes, view.points[triangles[:, 0]] @ frame.T)
    return figure


def _network(view: NetworkView, time: int, choice: int) -> Figure:
    figure, frame = Figure(figsize=(7, 5.6)), camera_frame(view.direction)
    axes = figure.add_axes((0, 0.1, 1, 0.9))
    axes.set_axis_off()
    for points, triangles in view.brain:
        light = 0.86 + 0.13 * np.abs(vertex_normals(points, triangles) @ frame[2])
        _paint(axes, points @ frame.T, triangles, light[:, None] * np.ones(3))
    _fit(axes, view.everything @ frame.T)
    if view.brain and abs(view.direction[0]) > 0.7:
        axes.set_title(
            f"From the {'left' if view.direction[0] < 0 else 'right'}",
            y=0.95,
            fontsize=9,
        )
    elif view.brain:
        for text, place in zip("LR", view.sides @ frame[:2].T, strict=True):
            axes.text(place[0], place[1], text, color="0.5", ha="center", fontsize=12)
    places, (kept, weights) = view.points @ frame[:2].T, view.drawn(choice, time)
    graph = view.graphs[choice]
    pairs = graph.pairs[kept]
    if len(kept):
        paths = view.paths(graph, kept) @ frame[:2].T
        _add_edges(axes, graph.arrows[kept], paths, weights)
    colors = view.colors(choice, time)
    axes.scatter(
        places[:, 0],
        places[:, 1],
        s=40,
        c=colors,
        edgecolors="0.2",
        linewidths=0.4,
        zorder=3,
    )
    name_legibly(axes, places, view.names, np.isin(np.arange(len(places)), pairs), 8)
    return figure


def _add_edges(
    axes: Axes, arrows: np.ndarray, paths: np.ndarray, weights: np.ndarray
) -> None:
    shafts = [
        path[:-1] if headed else path
        for path, headed in zip(paths, arrows, strict=True)
    ]
    axes.add_collection(
        LineCollection(shafts, colors=EDGE_COLOR, linewidths=0.3 + 2.2 * weights),
        autolim=False,
    )
    if arrows.any():
        necks, tips, weights = paths[arrows, -2], paths[arrows, -1], weights[arrows]
        across = (tips - necks)[:, ::-1] * (1, -1) * (0.2 + 0.25 * weights[:, None])
        heads = np.stack([necks + across, tips, necks - across], axis=1)
        axes.add_collection(
            PolyCollection(list(heads), color=EDGE_COLOR, linewidths=0), autolim=False
        )


def _paint(
    axes: Axes, seen: np.ndarray, triangles: np.ndarray, colors: np.ndarray
) -> None:
    """Draw triangles from the farthest to the nearest, coloured at their corners."""
    order = np.argsort(seen[triangles, 2].sum(axis=1))
    mesh = TriMesh(Triangulation(seen[:, 0], seen[:, 1], triangles[order]), zorder=0)
    mesh.set_facecolor(np.clip(colors, 0, 1))
    axes.add_collection(mesh, autolim=False)


def _fit(axes: Axes, seen: np.ndarray) -> None:
    margin = 0.05 * max(np.ptp(seen[:, :2], axis=0).max(), 0.02)
    low, high = seen.min(axis=0) - margin, seen.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")


def _add_key(figure: Figure, bar: Bar | None, legend: dict[str, str]) -> None:
    for row, (text, shade) in enumerate(legend.items()):
        figure.text(
            0.99 - 0.13 * (len(legend) - 1 - row),
            0.02,
            text,
            color=shade,
            ha="right",
            weight="bold",
            fontsize=9,
        )
    if bar:
        axes = figure.add_axes((0.6, 0.22 / figure.get_figheight(), 0.36, 0.02))
        scale = ScalarMappable(Normalize(bar.low, bar.high), bar.colormap)
        figure.colorbar(
            scale,
            axes,
            orientation="horizontal",
            ticks=[bar.low, bar.high],
            format="%.3g",
        )
        axes.set_title(bar.title, fontsize=9, pad=3, parse_math=False)
        axes.tick_params(labelsize=8)
