"""The onset ranking beside band power."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..support.checks import check_count
from .style import GREY, ROLE_COLORS, finish, resolve_panels, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_onset_ranking(
    ranking: pd.DataFrame,
    *,
    max_channels: int = 30,
    highlight: Sequence[str] = (),
    axes: "Sequence[Axes] | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw the top-ranked channels' onset scores beside their band power.

    With several seizures, a third panel shows each channel's range of ranks. Bars are
    coloured by role, except on the scalp.

    Parameters
    ----------
    ranking : pandas.DataFrame
        From :func:`mne_tensorconn.rank_onset_channels`.
    max_channels : int
        The most channels to draw, best first.
    highlight : list of str
        Channels to mark with a star, such as the clinicians' onset zone.
    axes : list of matplotlib.axes.Axes | None
        Where to draw the two or three panels; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    if not {"score", "power", "role"} <= set(getattr(ranking, "columns", ())):
        raise ValueError("ranking must be the table that rank_onset_channels returns.")
    best = ranking.iloc[: check_count("max_channels", max_channels)]
    n_panels, rows = 2 + ("median_rank" in best), np.arange(len(best))
    panels = resolve_panels(
        axes, n_panels, 3.2 * n_panels + 0.8, 1.2 + 0.19 * len(best)
    )
    _draw_scores(panels[0], best)
    panels[1].barh(rows, best["power"] / ranking["power"].mean(), color=GREY)
    tidy(panels[1], "Band power (mean channel = 1)")
    if n_panels == 3:
        panels[2].hlines(rows, best["best_rank"], best["worst_rank"], color=GREY)
        panels[2].plot(best["median_rank"], rows, "o", color="black", markersize=4)
        panels[2].locator_params("x", integer=True)
        tidy(panels[2], "Rank over seizures (range, median)")
    for panel in panels:
        panel.set(ylim=(len(best) - 0.4, -0.6), yticks=[])
    labels = [f"★ {name}" if name in highlight else name for name in best.index]
    panels[0].set_yticks(rows, labels, fontsize=9, parse_math=False)
    if len(best) < len(ranking):
        panels[0].set_title(f"Top {len(best)} of {len(ranking)} channels", fontsize=10)
    return finish(panels[0].figure, show)


def _draw_scores(panel: "Axes", best: pd.DataFrame) -> None:
    rows = np.arange(len(best))
    tidy(panel, f"{score_name(best)} (mean channel = 1)")
    # On the scalp the highest scores have the role "onset", with or without a seizure.
    if _is_scalp(best):
        panel.barh(rows, best["score"], color=ROLE_COLORS["sink"])
        return
    for role, shade in ROLE_COLORS.items():
        if (chosen := (best["role"] == role).to_numpy()).any():
            panel.barh(rows[chosen], best["score"][chosen], color=shade, label=role)
    panel.legend(title="Role", frameon=False, loc="lower right", fontsize=9)


def score_name(ranking: pd.DataFrame) -> str:
    """Name a ranking's score by what it measures."""
    return "Rhythm score" if _is_scalp(ranking) else "Onset score"


def _is_scalp(ranking: pd.DataFrame) -> bool:
    return bool(ranking.attrs.get("parameters", {}).get("scalp"))
