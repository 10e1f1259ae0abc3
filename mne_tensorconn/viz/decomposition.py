"""A decomposition's graphs beside their signatures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.details import Details
from ..containers.kinds import Container
from .graph import graph_size, plot_graph
from .style import color, finish, mark_annotations, new_figure, resolve_panels, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_decomposition(
    networks: Sequence[Container],
    scores: np.ndarray,
    times: np.ndarray | None,
    temporal: np.ndarray | None,
    freqs: np.ndarray | None,
    spectral: np.ndarray | None,
    epoch_weights: np.ndarray | None,
    marks: Sequence[Details],
    graph_options: dict[str, Any],
    given: Any,
    show: bool,
) -> "Figure":
    """Draw a row for each network."""
    panels = [
        (label, x, rows)
        for label, x, rows in (
            ("Time (s)", times, temporal),
            ("Frequency (Hz)", freqs, spectral),
            ("Seizure", None, epoch_weights),
        )
        if rows is not None and rows.shape[1] > 1
    ]
    side = graph_size(networks[0].names)
    widths = [side] + [2.0 if x is None else 3.4 for _, x, _ in panels]
    if given is None:
        figure = new_figure(sum(widths), side * len(networks) + 0.2)
        given = figure.subplots(len(networks), len(widths), width_ratios=widths)
    flat = resolve_panels(given, len(networks) * len(widths), 0, 0)
    grid = np.array(flat).reshape(len(networks), -1)
    for k, (graph_axes, *others) in enumerate(grid):
        plot_graph(
            networks[k], color=color(k), axes=graph_axes, show=False, **graph_options
        )
        graph_axes.set_title(f"Network {k + 1} (score {scores[k]:.2f})")
        for axes, (label, x, rows) in zip(others, panels, strict=True):
            _draw_signature(axes, x, rows[k], color(k))
            axes.set_ylim(1.05 * min(np.nanmin(rows), 0), 1.05 * np.nanmax(rows))
            tidy(axes, label, "Weight (unit norm)" if axes is others[0] else "")
            if rows is temporal:
                mark_annotations(axes, marks, named=not k)
    return finish(grid[0, 0].figure, show)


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
