"""Every seed and target's map over time and frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.edges import EdgeTensor, read_edges
from ..containers.kinds import Container
from ..support.messages import listing
from .style import finish, resolve_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PIXELS = 2000  # along each side of the grid, about what a screen shows


def plot_connectivity_grid(
    con: Container,
    *,
    picks: Sequence[str] | None = None,
    axes: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw a grid of time-frequency maps, with seeds as rows and targets as columns.

    In each cell time runs to the right and frequency upward, on one colour scale.

    Parameters
    ----------
    con : mne-connectivity container
        Any measure. Epochs are averaged, and so are neighbouring windows or frequencies
        that are too many to see.
    picks : list of str | None
        The channels' names; by default all.
    axes : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    edges = read_edges(con)
    names = edges.names if picks is None else list(picks)
    if not names or not set(names) <= set(edges.names):
        raise ValueError(
            f"picks must name channels among {listing(edges.names)}; got {picks!r}."
        )
    count, side = len(names), float(np.clip(3 + len(names) / 3, 4, 13))
    cells = _cells(edges, [edges.names.index(name) for name in names])
    axes = resolve_axes(axes, side + 1, side)
    mosaic = cells[:, :, ::-1].swapaxes(1, 2).reshape(count * cells.shape[2], -1)
    image = axes.imshow(
        mosaic, "viridis", extent=(0, count, count, 0), interpolation="nearest"
    )
    bar = axes.figure.colorbar(image, ax=axes, shrink=0.6)
    bar.set_label(str(edges.method), parse_math=False)
    for line in (axes.hlines, axes.vlines):
        line(
            np.arange(1, count), 0, count, color="white", linewidth=min(15 / count, 1.5)
        )
    style: dict[str, Any] = {"fontsize": min(9, 52 * side / count), "parse_math": False}
    axes.set_xticks(np.arange(count) + 0.5, names, rotation=90, **style)
    axes.set_yticks(np.arange(count) + 0.5, names, **style)
    axes.set(
        xlabel="Target" + _range(edges.times, "s"),
        ylabel="Seed" + _range(edges.freqs, "Hz"),
    )
    return finish(axes.figure, show)


def _range(values: np.ndarray | None, unit: str) -> str:
    if values is None:
        return ""
    first, last = values[[0, -1]].round(2)
    return f" (in each cell, {first:.10g} to {last:.10g} {unit})"


def _cells(edges: EdgeTensor, nodes: list[int]) -> np.ndarray:
    """Average into (n_seeds, n_targets, n_freqs, n_times) pixels, NaN where unknown."""
    room = max(_MAX_PIXELS // len(nodes), 1)
    places = np.full(len(edges.names), -1)
    places[nodes] = np.arange(len(nodes))
    seeds, targets = places[edges.seeds], places[edges.targets]
    shown = (seeds >= 0) & (targets >= 0)
    if not shown.any():
        raise ValueError(
            "picks includes no pair whose connectivity was computed. Name two "
            "channels or more."
        )
    pixels = replace(edges, rows=edges.rows[shown]).binned(room, room)
    cells = np.full((len(nodes), len(nodes), *pixels.shape[1:]), np.nan)
    cells[seeds[shown], targets[shown]] = pixels
    if not edges.directed:
        cells[targets[shown], seeds[shown]] = pixels
    return cells
