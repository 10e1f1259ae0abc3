"""What all figures share: colours, axes and showing."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.details import Details
from ..support.checks import check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#999999"
START_COLOR = COLORS[2]  # which shows on traces and on maps of power alike
ROLE_COLORS = {
    "onset": COLORS[0],
    "propagation": COLORS[2],
    "sink": COLORS[1],
    "isolated": GREY,
}

_MAX_MARKS = 12  # more annotations would hide the data


def color(index: int) -> str:
    """Pick the colour of a network, layer or source."""
    return COLORS[index % len(COLORS)]


def paled(shade: str) -> str:
    """Mix a colour with as much white."""
    return "#" + "".join(
        f"{(part + 255) // 2:02X}" for part in bytes.fromhex(shade[1:])
    )


def strongest_edges(strengths: np.ndarray, count: int) -> np.ndarray:
    """Choose up to ``count`` edges that are not zero, spreading ties over all nodes."""
    ties = np.arange(len(strengths)) * 0.6180339887 % 1
    order = np.lexsort((ties, -strengths))[: check_count("max_edges", count)]
    return order[strengths[order] > 0]


def new_figure(width: float, height: float) -> "Figure":
    """Make a figure of a size in inches."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def resolve_axes(axes: "Axes | None", width: float, height: float) -> "Axes":
    """Return the user's axes, or those of a new figure."""
    return new_figure(width, height).add_subplot() if axes is None else axes


def resolve_panels(axes: Any, count: int, width: float, height: float) -> list["Axes"]:
    """Return the user's axes as a flat list, or a row of them in a new figure."""
    if axes is None:
        return list(new_figure(width, height).subplots(1, count, squeeze=False)[0])
    panels = list(np.ravel(axes))
    if len(panels) != count:
        raise ValueError(
            f"axes must hold {count} axes for this figure; got {len(panels)}."
        )
    return panels


def finish(figure: Any, show: bool) -> "Figure":
    """Show a figure, if asked and if there is a screen."""
    import matplotlib
    from matplotlib import pyplot

    if show and matplotlib.get_backend().lower() != "agg":
        pyplot.show()
    return figure.figure  # the whole figure, if this is a part of one


def tidy(axes: "Axes", xlabel: str = "", ylabel: str = "") -> None:
    """Label axes, and drop their top and right lines."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)


def log_frequencies(axes: "Axes", axis: str, freqs: np.ndarray) -> None:
    """Make the "x" or the "y" axis logarithmic, with plain ticks in hertz."""
    if freqs[0] > 0:
        ticks = [
            x for x in (1, 3, 5, 10, 20, 50, 100, 200) if freqs[0] <= x <= freqs[-1]
        ]
        axes.set(**{f"{axis}scale": "log"})
        axes.set(**{f"{axis}ticks": ticks, f"{axis}ticklabels": ticks})
        axes.minorticks_off()


def mark_annotations(axes: "Axes", marks: Sequence[Details], *, named: bool) -> None:
    """Draw a line at each annotation in view, once for those that epochs share."""
    low, high = axes.get_xlim()
    names: dict[float, dict[str, None]] = {}
    for mark in marks:
        if low <= mark["onset"] <= high:
            names.setdefault(round(mark["onset"], 3), {})[mark["description"]] = None
    for onset in sorted(names)[:_MAX_MARKS]:
        axes.axvline(onset, color=GREY, linestyle=":", linewidth=1)
        if named:
            axes.annotate(
                ", ".join(names[onset])[:30],
                (onset, 1),
                (2, -2),
                xycoords=axes.get_xaxis_transform(),
                textcoords="offset points",
                rotation=90,
                va="top",
                ha="left",
                fontsize=8,
                color="0.3",
                parse_math=False,
            )


def save_png(figure: "Figure", dpi: int) -> bytes:
    """Render a figure for a web page."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.image import imsave

    # savefig would draw a figure with a layout twice.
    figure.set_dpi(dpi)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels, buffer = np.asarray(canvas.buffer_rgba()), io.BytesIO()
    imsave(buffer, pixels, format="png", pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
