"""A seizure's traces and its map of power, with what was found marked on them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..containers.details import Details, get_details
from ..containers.kinds import Container
from .style import GREY, START_COLOR, color, finish, new_figure, resolve_axes, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_RISE = 100.0  # the top of the colour scale, fixed so that figures can be compared


def plot_traces(
    raw: mne.io.BaseRaw,
    names: Sequence[str],
    onset: float,
    baseline: Sequence[float] | None,
    networks: Sequence[Details],
    starts: Mapping[str, float],
) -> "Figure":
    """Draw channels on one scale, under bars for the baseline and for each network.

    ``starts`` are marked; like all times but ``onset``, they count from the onset.
    """
    data, times = raw.get_data(list(names)), raw.times - onset
    data = mne.filter.filter_data(
        data, raw.info["sfreq"], 1.0, None, method="iir", verbose="error"
    )
    # The loudest channels may overlap, lest a low-voltage onset be a flat line.
    gap = 3 * np.median(np.quantile(np.abs(data), 0.98, axis=1))
    figure = new_figure(11, 1.6 + 0.45 * len(names) + 0.2 * len(networks))
    bars, axes = figure.subplots(
        2, sharex=True, height_ratios=[0.45 * (len(networks) + 1), len(names)]
    )
    axes.plot(
        times,
        (data / gap - np.arange(len(names))[:, None]).T,
        color="0.1",
        linewidth=0.4,
    )
    _mark_starts(
        axes, [starts.get(x, np.nan) for x in names], -np.arange(len(names)), 18
    )
    axes.set_yticks(-np.arange(len(names)), names, fontsize=9, parse_math=False)
    axes.set(xlim=times[[0, -1]], ylim=(-len(names) + 0.2, 0.9))
    tidy(
        axes, f"Time (s). Traces are {_amplitude(gap)} apart, and high-passed at 1 Hz."
    )
    spans = [("Baseline", baseline, GREY)] if baseline else []
    spans += [
        (f"Network {k + 1}", (x["start"], x["stop"]), color(k))
        for k, x in enumerate(networks)
    ]
    for row, (_, span, shade) in enumerate(spans):
        bars.plot(
            span, (row, row), color=shade, linewidth=6, solid_capstyle="projecting"
        )
    if baseline:
        axes.axvspan(baseline[0], baseline[1], color=GREY, alpha=0.15, linewidth=0)
    for mark in raw.annotations:
        if mark["description"].lower().startswith("bad"):
            start = mark["onset"] - raw.first_time - onset
            axes.axvspan(start, start + mark["duration"], color="red", alpha=0.15)
    bars.set_yticks(range(len(spans)), [span[0] for span in spans], fontsize=9)
    bars.set_ylim(max(len(spans), 1) - 0.4, -0.6)
    bars.tick_params(length=0)
    bars.spines[:].set_visible(False)
    for panel in (bars, axes):
        panel.axvline(0, color="black", linestyle="--", linewidth=1)
    return figure


def plot_rise(
    con: Container,
    *,
    ranking: pd.DataFrame | None = None,
    axes: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw each channel's power relative to baseline, in the band that rises most.

    Parameters
    ----------
    con : mne-connectivity container
        From :func:`mne_tensorconn.coherent_rise`. Seizures are averaged.
    ranking : pandas.DataFrame | None
        From :func:`mne_tensorconn.rank_onset_channels`, to sort the channels by
        recruitment time (``start``) and mark that time. A channel that only flattens
        has a recruitment time but no rise in power.
    axes : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    details, names = get_details(con), list(con.names)
    if con.method != "coherent rise":
        raise ValueError(
            f"con must be the result of coherent_rise; it holds {con.method}."
        )
    own = con.get_data("raveled")[..., :: len(names) + 1, :, :]
    ratios, onset = own.reshape(-1, *own.shape[-3:]), details["parameters"]["onset"]
    return finish(draw_rise(ratios, names, con.times, onset, ranking, axes), show)


def draw_rise(
    ratios: np.ndarray,
    names: list[str],
    times: ArrayLike,
    onset: float | None,
    ranking: pd.DataFrame | None,
    axes: "Axes | None" = None,
) -> "Figure":
    """Draw `plot_rise` from ratios, (n_epochs, n_channels, n_freqs, n_times)."""
    from matplotlib.colors import LogNorm

    logs = np.ma.log(np.ma.masked_invalid(ratios)).mean(axis=0)
    starts = _starts(ranking, names)
    order = pd.Index(names).get_indexer(starts.index)
    axes = resolve_axes(axes, 11, min(1.5 + 0.11 * len(names), 16))
    norm = LogNorm(2, _MAX_RISE)
    mesh = axes.pcolormesh(
        times,
        range(len(names)),
        np.exp(logs.max(axis=1).filled(np.nan))[order],
        cmap="inferno_r",
        norm=norm,
    )
    bar = axes.figure.colorbar(
        mesh, ax=axes, shrink=0.5, extend="both", aspect=15, pad=0.01
    )
    bar.set_ticks([2, 10, 100], labels=["2", "10", "100"])
    bar.set_label("Power relative to baseline")
    axes.set_yticks(range(len(names)), starts.index, fontsize=7, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    _mark_starts(axes, starts + (onset or 0), np.arange(len(names)), 7)
    if onset is not None:
        axes.axvline(onset, color="black", linestyle="--", linewidth=1)
    tidy(axes, "Time (s)")
    return finish(axes.figure, False)


def _starts(ranking: pd.DataFrame | None, names: list[str]) -> pd.Series:
    """Sort channels by start and then by rank; those with none keep their order."""
    if ranking is None:
        return pd.Series(np.nan, names)
    if "start" not in getattr(ranking, "columns", ()):
        raise ValueError("ranking must be the table that rank_onset_channels returns.")
    known = (
        ranking["start"][ranking.index.isin(names)].dropna().sort_values(kind="stable")
    )
    return known.reindex([*known.index, *(x for x in names if x not in known)])


def _mark_starts(axes: "Axes", times: ArrayLike, rows: np.ndarray, size: float) -> None:
    from matplotlib.patheffects import withStroke

    style: dict = {"markersize": size, "markeredgewidth": 2, "scalex": False}
    style["path_effects"] = [withStroke(linewidth=3.5, foreground="white")]
    axes.plot(times, rows, "|", color=START_COLOR, scaley=False, **style)


def _amplitude(volts: float) -> str:
    return f"{1e6 * volts:.0f} µV" if 1e-6 < volts < 0.1 else f"{volts:.2g}"
