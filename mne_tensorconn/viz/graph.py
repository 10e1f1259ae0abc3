"""One graph, with arrows if it is directed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ..anatomy.contacts import contact_positions, flatten
from ..containers.arrows import read_arrows, senders
from ..containers.building import graph_container
from ..containers.edges import EdgeTensor, read_edges
from ..containers.kinds import Container
from ..support.checks import check_option
from ..support.messages import listing
from .style import COLORS, GREY, finish, resolve_axes, strongest_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_graph(
    con: Container,
    *,
    max_edges: int = 40,
    layout: str = "circle",
    color: str = COLORS[0],
    info: mne.Info | None = None,
    axes: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw connectivity as a graph, with arrows from seed to target if it is directed.

    Width and opacity follow each edge's magnitude. A network of
    :func:`~mne_tensorconn.seizure_networks` has arrows where there is evidence of a
    direction, and plain lines elsewhere; its arrows get at least half of ``max_edges``.

    Parameters
    ----------
    con : mne-connectivity container
        The connectivity to draw. It is averaged over any epochs, times and frequencies,
        skipping NaN.
    max_edges : int
        The most edges to draw, strongest first.
    layout : "circle" | "positions" | "auto"
        Where to put the channels; ``"auto"`` uses their positions if any are known.
        Channels with no position are then drawn in a row below the others, and names
        that would overlap are left out.
    color : color
        The edges' colour.
    info : mne.Info | None
        Channel positions, to use in place of those that the result carries.
    axes : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    edges = drawn_edges(con)
    if edges.details["kind"] == "p-value":
        raise ValueError(
            "con holds p-values. Plot the measure, masked with mask_edges."
        )
    strengths = np.abs(edges.means())
    arrows = are_arrows(edges)
    drawn = chosen_edges(strengths, arrows, max_edges)[::-1]
    points, on_circle = _layout(edges, layout, info)
    axes = resolve_axes(axes, *(graph_size(edges.names),) * 2)
    # Beside arrows, lines recede.
    line_color = GREY if arrows[drawn].any() else color
    for draw, own, shade in (
        (_draw_lines, drawn[~arrows[drawn]], line_color),
        (_draw_arrows, drawn[arrows[drawn]], color),
    ):
        ends = points[np.transpose([edges.seeds, edges.targets])[own]]
        weights = strengths[own] / strengths.max()
        draw(axes, ends, _bends(ends, on_circle), weights, shade)
    linked = np.isin(np.arange(len(points)), [edges.seeds[drawn], edges.targets[drawn]])
    _draw_nodes(axes, points, edges.names, linked, on_circle)
    if remarks := _remarks(edges, len(drawn), int(np.count_nonzero(strengths))):
        style: dict[str, Any] = {
            "fontsize": 7,
            "color": "0.4",
            "va": "top",
            "parse_math": False,
        }
        axes.text(0, -0.02, "\n".join(remarks), transform=axes.transAxes, **style)
    return finish(axes.figure, show)


def drawn_edges(con: Container) -> EdgeTensor:
    """Read a container's edges, less any direction that they only seem to have.

    A seizure's network gets one edge for each pair, which follows its arrow if any.
    """
    edges = read_edges(con)
    if (arrows := read_arrows(edges.details, edges.names)) is None:
        return edges
    matrix = edges.to_matrix(edges.means(), fill=0.0)
    kept = arrows | np.triu(~arrows.T)
    matrix = (matrix + matrix.T) * kept
    return read_edges(graph_container(matrix, edges.names, edges.method, edges.details))


def are_arrows(edges: EdgeTensor) -> np.ndarray:
    """Tell which of `drawn_edges` are arrows; the others are lines."""
    if (arrows := read_arrows(edges.details, edges.names)) is None:
        return np.full(len(edges.seeds), edges.directed)
    return arrows[edges.seeds, edges.targets]


def chosen_edges(strengths: np.ndarray, arrows: np.ndarray, count: int) -> np.ndarray:
    """Choose the strongest edges, but keep half of the places for arrows."""
    first = strongest_edges(strengths * arrows, count)[: -(-count // 2)]
    strongest = strongest_edges(strengths, count)
    chosen = np.append(first, strongest[~np.isin(strongest, first)])[:count]
    return chosen[np.argsort(-strengths[chosen], kind="stable")]


def _remarks(edges: EdgeTensor, n_drawn: int, total: int) -> list[str]:
    """Say who sends and receives a network's arrows, and what is left out."""
    remarks = []
    # A figure may leave out channels, whose arrows still count.
    everyone = [*{*edges.names}.union(*edges.details.get("arrows", ()))]
    if (arrows := read_arrows(edges.details, everyone)) is not None:
        for verb, own in (("sends", arrows), ("receives", arrows.T)):
            if names := senders(own, everyone):
                remarks.append(f"Mostly {verb}: {listing(names, 3)}")
    if n_drawn < total:
        remarks.append(f"{n_drawn} of {total} edges, the strongest first")
    return remarks


def graph_size(names: Sequence[str]) -> float:
    """Find the side in inches at which the names around a circle stay legible."""
    return float(np.clip(1.6 + len(names) / 24, 2.8, 9)) + 2 * _overhang(names)


def _font_size(names: Sequence[str]) -> float:
    return 6.5 if len(names) > 24 else 9


def _overhang(names: Sequence[str]) -> float:
    """Find the inches by which long names pass the usual margin around a circle."""
    longest = min(max(len(str(name)) for name in names), 20)
    return max(0.62 * longest * _font_size(names) / 72 - 0.25, 0)


def _layout(
    edges: EdgeTensor, layout: str, info: mne.Info | None
) -> tuple[np.ndarray, bool]:
    check_option("layout", layout, ("circle", "positions", "auto"))
    positions = contact_positions(edges.names, edges.details, info)
    unknown = np.isnan(positions).any(axis=1)
    if layout != "circle" and len(np.unique(positions[~unknown], axis=0)) > 1:
        points = flatten(positions)
        points[unknown, 1] = np.nanmin(points[:, 1]) - 0.25
        points[unknown, 0] = np.linspace(-1.1, 1.1, unknown.sum() + 2)[1:-1]
        return points, False
    if layout == "positions":
        raise ValueError(
            "The channels have no positions. Pass info, or use layout='circle'."
        )
    angles = 2 * np.pi * np.arange(len(positions)) / len(positions)
    return np.transpose([np.sin(angles), np.cos(angles)]), True


def _bends(ends: np.ndarray, on_circle: bool) -> np.ndarray:
    """Bend opposite arrows apart, and near neighbours enough to be seen."""
    bends = 0.12 + 0.06 / np.maximum(
        np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), 0.07
    )
    # On a circle, one that bent outward would run through the nodes between its ends.
    return np.where(on_circle & (np.linalg.det(ends) > 1e-9), -0.35, 1) * bends


def _draw_arrows(
    axes: "Axes", ends: np.ndarray, bends: np.ndarray, weights: np.ndarray, color: str
) -> None:
    from matplotlib.patches import FancyArrowPatch

    for (start, stop), bend, weight in zip(ends, bends, weights, strict=True):
        patch = FancyArrowPatch(
            start,
            stop,
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=7 + 7 * weight,
            shrinkA=0,
            shrinkB=3.5,
            linewidth=0.4 + 2 * weight,
            color=color,
            alpha=0.25 + 0.65 * weight,
            in_layout=False,
        )
        axes.add_artist(patch)


def _draw_lines(
    axes: "Axes", ends: np.ndarray, bends: np.ndarray, weights: np.ndarray, color: str
) -> None:
    from matplotlib.collections import LineCollection

    spans, shares = (ends[:, 1] - ends[:, 0])[:, None], np.linspace(0, 1, 16)[:, None]
    bulges = bends[:, None, None] * spans[..., ::-1] * (1, -1)
    curves = ends[:, :1] + shares * spans + shares * (1 - shares) * bulges
    # Hundreds of lines would otherwise merge into a blot.
    thinning = min(1, (60 / max(len(ends), 1)) ** 0.4)
    for_all: dict[str, Any] = {
        "linewidths": thinning * (0.4 + 1.2 * weights),
        "alpha": thinning * (0.25 + 0.65 * weights),
    }
    if len(ends):
        axes.add_collection(LineCollection(list(curves), colors=color, **for_all))


def _draw_nodes(
    axes: "Axes",
    points: np.ndarray,
    names: list[str],
    linked: np.ndarray,
    on_circle: bool,
) -> None:
    dot, size = 8 if len(names) > 24 else 22, _font_size(names)
    shades = np.where(linked, "0.1", "0.6")
    axes.scatter(points[:, 0], points[:, 1], s=dot, c=shades.tolist(), zorder=3)
    low, high = points.min(axis=0) - 0.15, points.max(axis=0) + 0.15
    if on_circle:
        high = np.full(2, 1.3 / (1 - 2 * _overhang(names) / graph_size(names)))
        low = -high
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    if on_circle:
        for name, point, shade in zip(names, points, shades, strict=True):
            _name_outward(
                axes, name, point, fontsize=size, color=shade, parse_math=False
            )
    else:
        name_legibly(axes, points, names, linked, size)
    axes.set_axis_off()


def name_legibly(
    axes: "Axes", points: np.ndarray, names: list[str], linked: np.ndarray, size: float
) -> None:
    """Write above their points the names that do not overlap, linked ones first."""
    for k in _legible(axes, points, names, linked, size):
        shade = "0.1" if linked[k] else "0.6"
        _name_above(
            axes, names[k], points[k], fontsize=size, color=shade, parse_math=False
        )


def _name_outward(axes: "Axes", name: str, point: np.ndarray, **style: Any) -> None:
    x, y = 1.06 * point
    style["rotation"] = np.degrees(np.arctan2(y, x)) + 180 * (x < 0)
    side = "right" if x < 0 else "left"
    axes.text(x, y, name, rotation_mode="anchor", ha=side, va="center", **style)


def _name_above(axes: "Axes", name: str, point: np.ndarray, **style: Any) -> None:
    from matplotlib.patheffects import withStroke

    style["path_effects"] = [withStroke(linewidth=1.5, foreground="white")]
    style.update(textcoords="offset points", ha="center", va="bottom")
    axes.annotate(name, tuple(point), (0, 2.5), **style)


def _legible(
    axes: "Axes", points: np.ndarray, names: list[str], linked: np.ndarray, size: float
) -> list[int]:
    """Choose names that do not overlap, those of linked nodes first."""
    box = axes.get_window_extent()
    scale = min(
        box.width / np.ptp(axes.get_xlim()), box.height / np.ptp(axes.get_ylim())
    )
    places = points * scale * 72 / axes.figure.dpi
    reach = size * np.array([(0.31 * len(name), 0.5) for name in names])
    chosen: list[int] = []
    for k in np.argsort(~linked, kind="stable"):
        apart = np.abs(places[chosen] - places[k]) > reach[chosen] + reach[k]
        if apart.any(axis=1).all():
            chosen.append(k)
    return chosen
