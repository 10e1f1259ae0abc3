"""Markers' scores over a cohort: each patient, and the median with its interval."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .style import GREY, color, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GOLDEN = 0.6180339887  # steps of this fraction spread points evenly


class Strip(NamedTuple):
    """One marker's values in one group of patients."""

    marker: str
    group: str
    values: np.ndarray
    median: float
    low: float
    high: float


class Panel(NamedTuple):
    """Strips on one axis, and the value that no skill or no difference would give."""

    label: str
    strips: list[Strip]
    neutral: float


def draw_markers(
    panels: Sequence[Panel], markers: Sequence[str], groups: Mapping[str, str]
) -> "Figure":
    """Draw panels in pairs, with a row for each marker; ``groups`` have their names."""
    n_rows, height = len(panels) // 2, len(markers) * (0.15 + 0.18 * len(groups))
    has_legend = any(groups.values())
    figure = new_figure(9, n_rows * (height + 0.7) + 0.25 * len(groups) * has_legend)
    grid = figure.subplots(n_rows, 2, sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, panels, strict=True):
        _draw_panel(axes, panel, markers, list(groups))
    if has_legend:
        lines = [
            grid[0, 0].plot([], "o-", color=color(k))[0] for k in range(len(groups))
        ]
        legend = figure.legend(
            lines, ["x"] * len(lines), loc="outside upper center", frameon=False
        )
        # Set afterwards, since a legend drops a name that starts with an underscore.
        for text, name in zip(legend.get_texts(), groups.values(), strict=True):
            text.set(text=name, parse_math=False)
    return figure


def _draw_panel(
    axes: "Axes", panel: Panel, markers: Sequence[str], groups: list[str]
) -> None:
    width = 0.8 / len(groups)
    for strip in panel.strips:
        k = groups.index(strip.group)
        row = markers.index(strip.marker) - 0.4 + width * (k + 0.5)
        jitter = (0.5 + np.arange(len(strip.values)) * _GOLDEN) % 1 - 0.5
        heights = row + 0.8 * width * jitter
        axes.scatter(strip.values, heights, 12, color(k), alpha=0.45, linewidths=0)
        axes.plot([strip.low, strip.high], [row, row], color="black", linewidth=1.2)
        axes.plot(strip.median, row, "D", color=color(k), mec="black", markersize=6)
    axes.axvline(panel.neutral, color=GREY, linestyle=":", zorder=0)
    if panel.neutral:  # a share, and no difference
        axes.set_xlim(-0.03, 1.03)
    axes.set_yticks(range(len(markers)), markers)
    axes.set_ylim(len(markers) - 0.5, -0.5)
    tidy(axes, panel.label)
