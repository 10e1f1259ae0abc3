"""Who sends and who receives."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..containers.kinds import Container
from .graph import graph_size, plot_graph
from .style import COLORS, finish, resolve_panels, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_BARS = 30  # more names would overlap


def plot_senders(
    con: Container, indices: pd.DataFrame, axes: Any, show: bool
) -> "Figure":
    """Draw a graph beside the most active channels' emission and reception."""
    side = max(graph_size(list(indices.index)), 3.8)
    graph, bars = resolve_panels(axes, 2, 2 * side, side)
    plot_graph(con, axes=graph, show=False)
    ranks = indices.max(axis=1).rank(ascending=False, method="first")
    shown = indices[ranks <= _MAX_BARS]
    rows = np.arange(len(shown))
    for shift, shade, name in zip((-0.2, 0.2), COLORS, shown, strict=False):
        bars.barh(rows + shift, shown[name], 0.4, color=shade, label=name.capitalize())
    bars.set_yticks(rows, shown.index, fontsize=9, parse_math=False)
    bars.set_ylim(len(shown) - 0.4, -0.6)
    bars.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    tidy(
        bars, "Index" if len(shown) == len(indices) else f"Index ({len(shown)} largest)"
    )
    return finish(bars.figure, show)
