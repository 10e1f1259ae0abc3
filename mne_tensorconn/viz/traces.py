"""A seizure's traces and its map of power, with what was found marked on them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..containers.details import Details, get_details
from ..containers.kinds import Container
from .style import GREY, color, finish, new_figure, resolve_axes, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_RISE = 100.0


def plot_traces(
    raw: mne.io.BaseRaw,
    names: Sequence[str],
    onset: float,
    baseline: Sequence[float] | None,
    networks: Sequence[Details],
) -> "Figure":
    """Draw channels on one scale, under bars for the baseline and for each network."""
    data, times = raw.get_data(list(names)), raw.times - onset
    data = mne.filter.filter_data(
        data, raw.info["sfreq"], 1.0, None, method="iir", verbose="error"
    )
    gap = 2.5 * np.quantile(np.abs(data), 0.98)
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
    con: Container, *, axes: "Axes | None" = None, show: bool = True
) -> "Figure":
    """Draw each channel's power over its baseline against time, in its highest band.

    Parameters
    ----------
    con : mne-connectivity container
        From :func:`mne_tensorconn.coherent_rise`. Seizures are averaged.
    axes : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    from matplotlib.colors import LogNorm

    details, names = get_details(con), list(con.names)
    if con.method != "coherent rise":
        raise ValueError(
            f"con must be the result of coherent_rise; it holds {con.method}."
        )
    own = con.get_data("raveled")[..., :: len(names) + 1, :, :]
    logs = np.ma.log(np.ma.masked_invalid(own.reshape(-1, *own.shape[-3:]))).mean(
        axis=0
    )
    axes = resolve_axes(axes, 11, min(1.5 + 0.11 * len(names), 16))
    norm = LogNorm(2, _MAX_RISE)
    mesh = axes.pcolormesh(
        con.times,
        range(len(names)),
        np.ma.exp(logs.max(axis=1)),
        cmap="inferno_r",
        norm=norm,
    )
    bar = axes.figure.colorbar(
        mesh, ax=axes, shrink=0.5, extend="both", aspect=15, pad=0.01
    )
    bar.set_ticks([2, 10, 100], labels=["2", "10", "100"])
    bar.set_label("Power over the baseline's")
    axes.set_yticks(range(len(names)), names, fontsize=7, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    if (onset := details["parameters"]["onset"]) is not None:
        axes.axvline(onset, color="black", linestyle="--", linewidth=1)
    tidy(axes, "Time (s)")
    return finish(axes.figure, show)


def _amplitude(volts: float) -> str:
    return f"{1e6 * volts:.0f} µV" if 1e-6 < volts < 0.1 else f"{volts:.2g}"
