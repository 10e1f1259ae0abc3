"""Two-dimensional figures of the spike path."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ..containers.details import Details
from ..support.checks import check_number, check_type
from .style import GREY, color, finish, new_figure, resolve_axes, resolve_panels, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNITS = {"eeg": "µV", "mag": "fT", "grad": "fT/cm"}
_SCALES = {"eeg": 1e6, "mag": 1e15, "grad": 1e13}
_LONG = 5.0  # seconds; longer time courses are stacked, as rhythms would overlap


def plot_courses(
    times: np.ndarray,
    courses: np.ndarray,
    label: str,
    axes: "Axes | None",
    show: bool,
    legend: dict[str, str] | None = None,
    arrows: Sequence[Details] = (),
) -> "Figure":
    """Draw each source's time course; ``legend`` has their names and colours."""
    legend = legend or {f"Source {k + 1}": color(k) for k in range(len(courses))}
    if len(courses) and np.ptp(times) > _LONG:  # rhythms would hide each other
        axes, gap = (
            resolve_axes(axes, 9.3, 1.2 + len(courses)),
            2 * np.abs(courses).max(),
        )
        for k, shade in enumerate(legend.values()):
            axes.plot(times, courses[k] - k * gap, color=shade, linewidth=0.5)
        for k, arrow in enumerate(arrows):
            time = np.interp(k + 1, (0, len(arrows) + 1), arrow["span"])
            start, stop = ((time, -gap * arrow[end]) for end in ("seed", "target"))
            axes.annotate(
                "",
                stop,
                start,
                arrowprops={"arrowstyle": "-|>", "color": "0.1", "linewidth": 1.5},
            )
        axes.set_yticks(-gap * np.arange(len(courses)), list(legend))
        tidy(axes, f"Time (s). {label}: the traces are {gap:.4g} apart.")
        return finish(axes.figure, show)
    axes = resolve_axes(axes, 7, 2.8)
    for (name, shade), course in zip(legend.items(), courses, strict=True):
        axes.plot(1e3 * times, course, color=shade, label=name)
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    tidy(axes, "Time (ms)", label)
    if len(courses):
        axes.legend(frameon=False)
    return finish(axes.figure, show)


def plot_components(
    fields: np.ndarray,
    positions: np.ndarray,
    kind: str,
    times: np.ndarray,
    courses: np.ndarray,
    axes: Any,
    show: bool,
) -> "Figure":
    """Draw topographies (n_channels, n_sources), and then their time courses."""
    *maps, last = resolve_panels(axes, len(courses) + 1, 3.1 * (len(courses) + 1), 2.8)
    for k, (panel, field) in enumerate(zip(maps, fields.T, strict=True)):
        _draw_field(panel, field, positions, kind, None)
        panel.set_title(f"Source {k + 1}", color=color(k))
    return plot_courses(times, courses, "Time course (peak = 1)", last, show)


def plot_fit(
    measured: np.ndarray, fitted: np.ndarray, positions: np.ndarray, kinds: np.ndarray
) -> "Figure":
    """Draw a field, its fit and their difference on one scale, a row for each type."""
    present = [kind for kind in _UNITS if kind in kinds]
    figure = new_figure(9.3, 2.8 * len(present))
    fields = {"Measured": measured, "Fitted": fitted, "Residual": measured - fitted}
    rows = figure.subplots(len(present), 3, squeeze=False)
    for panels, kind in zip(rows, present, strict=True):
        own = kinds == kind
        limit = np.abs(measured[own]).max()
        for panel, (title, field) in zip(panels, fields.items(), strict=True):
            _draw_field(panel, field[own], positions[own], kind, limit)
            panel.set_title(title)
    return figure


def _draw_field(
    axes: "Axes",
    field: np.ndarray,
    positions: np.ndarray,
    kind: str,
    limit: float | None,
) -> None:
    """Draw a topography from above, with the nose up."""
    if np.isnan(positions).any():
        raise ValueError(
            "Topographies need the sensors' positions. Call set_montage on the data."
        )
    sites, index = np.unique(positions, axis=0, return_inverse=True)
    x, y, z = (sites - (0, 0, np.median(sites[:, 2]) - 0.04)).T
    flat = np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
    flat *= 0.095 / np.abs(flat).max()
    is_signed = len(sites) == len(field)
    # Sensors that share a site, as gradiometers do, give their joint magnitude.
    values = (
        field[np.argsort(index)] if is_signed else np.sqrt(np.bincount(index, field**2))
    )
    top = _SCALES[kind] * (limit or np.abs(values).max())
    image = mne.viz.plot_topomap(
        values * _SCALES[kind],
        np.transpose([flat.real, flat.imag]),
        vlim=(-top * is_signed, top),
        cmap="RdBu_r" if is_signed else "Reds",
        axes=axes,
        show=False,
    )[0]
    axes.figure.colorbar(image, ax=axes, shrink=0.6, label=_UNITS[kind])


def plot_magnitude(
    times: np.ndarray,
    scales: np.ndarray,
    power: np.ndarray,
    label: str,
    axes: "Axes | None",
    show: bool,
) -> "Figure":
    """Draw the root of (n_times, n_scales) power; equal scales are averaged."""
    levels = np.unique(scales)
    values = np.sqrt([power[:, scales == level].mean(axis=1) for level in levels])
    axes = resolve_axes(axes, 6, 3.4)
    mesh = axes.pcolormesh(
        1e3 * times, levels, values / values.max(), shading="nearest"
    )
    axes.figure.colorbar(mesh, ax=axes, label="Magnitude relative to peak")
    tidy(axes, "Time (ms)", label)
    return finish(axes.figure, show)


def plot_roc(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]],
    *,
    max_fpf: float = 0.02,
    axes: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw ROC curves, with a line at the usual 0.2% of false positives.

    Parameters
    ----------
    curves : dict
        For each name, the result of :func:`mne_tensorconn.simulation.patch_roc`.
    max_fpf : float
        The largest false positive fraction to show.
    axes : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    check_type("curves", curves, Mapping, "a dict from names to results of patch_roc")
    axes = resolve_axes(axes, 6.4, 3.8)
    lines = [
        axes.plot(
            100 * fpf, 100 * tpf, color=color(k), linestyle=("-", "--", "-.")[k % 3]
        )[0]
        for k, (fpf, tpf) in enumerate(curves.values())
    ]
    axes.axvline(0.2, color=GREY, linestyle=":", linewidth=1)
    axes.set(xlim=(0, 100 * check_number("max_fpf", max_fpf)), ylim=(0, 102))
    tidy(
        axes,
        "False positives (% of the other vertices)",
        "True positives (% of the patches)",
    )
    legend = axes.legend(
        lines,
        list(map(str, curves)),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return finish(axes.figure, show)


def plot_butterfly(evoked: mne.Evoked, span: np.ndarray) -> "Figure":
    """Draw all channels of each type over one another, and shade a span."""
    kinds = evoked.get_channel_types(unique=True)
    figure = new_figure(7, 0.6 + 1.8 * len(kinds))
    panels = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for axes, kind in zip(panels, kinds, strict=True):
        data = evoked.get_data(kind) * _SCALES[kind]
        axes.plot(1e3 * evoked.times, data.T, color="0.2", linewidth=0.4, alpha=0.6)
        axes.axvspan(*1e3 * span, color=color(4), alpha=0.2, linewidth=0)
        tidy(
            axes,
            "Time (ms)" if axes is panels[-1] else "",
            f"{kind.upper()} ({_UNITS[kind]})",
        )
    return figure


def plot_single_spikes(epochs: mne.Epochs, average: bool = True) -> "Figure":
    """Draw aligned spikes, and their average, on the channels that show them most."""
    kind = epochs.get_channel_types()[0]
    shown = epochs.copy().pick(kind)
    data, times = shown.get_data() * _SCALES[kind], 1e3 * epochs.times
    peaks = data[..., np.argmin(np.abs(times))]
    sizes = np.abs(peaks.mean(axis=0)) if average else np.abs(peaks).max(axis=0)
    figure = new_figure(9.3, 4.8)
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, row in zip(panels.flat, np.argsort(-sizes), strict=False):
        axes.plot(times, data[:, row].T, color=GREY, linewidth=0.6)
        if average:
            axes.plot(times, data[:, row].mean(axis=0), color="black", linewidth=1.6)
        axes.set_title(shown.ch_names[row], fontsize=10, parse_math=False)
        tidy(axes, "Time (ms)", _UNITS[kind])
        axes.label_outer()
    return figure
