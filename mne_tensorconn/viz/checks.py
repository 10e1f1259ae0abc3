"""Figures that show how far a model or a decomposition can be trusted."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers.details import Details
from .style import COLORS, GREY, color, finish, resolve_panels, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_mvar(
    roots: np.ndarray,
    curve: np.ndarray | None,
    name: str,
    whiteness: float,
    panels: Any,
    show: bool,
) -> "Figure":
    """Draw a model's poles, and its criterion if the order was searched."""
    n_panels = 1 if curve is None else 2
    axes = resolve_panels(panels, n_panels, 4 * n_panels, 3.6)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axes[0].plot(circle.real, circle.imag, color=GREY, linewidth=1)
    for chosen, shade, marker in ((abs(roots) < 1, 1, "."), (abs(roots) >= 1, 0, "x")):
        axes[0].plot(roots[chosen].real, roots[chosen].imag, marker, color=color(shade))
    axes[0].set(
        aspect="equal",
        title=f"Largest pole modulus {abs(roots).max():.3f}; whiteness p = "
        f"{whiteness:.2g}",
    )
    tidy(axes[0], "Real part", "Imaginary part")
    if curve is not None:
        _draw_choice(axes[1], curve - curve.min(), int(np.argmin(curve)) + 1)
        tidy(axes[1], "Order (samples)", f"{name} minus its minimum")
    return finish(axes[0].figure, show)


def plot_assessment(
    similarities: np.ndarray,
    path: Details | None,
    verdict: str,
    panels: Any,
    show: bool,
) -> "Figure":
    """Draw each network's stability, and the rank path if there is one."""
    n_panels, rank = 1 if path is None else 2, similarities.shape[1]
    axes = resolve_panels(panels, n_panels, 4.2 * n_panels, 3.4)
    numbers = np.arange(1, rank + 1)
    axes[0].bar(
        numbers, similarities.mean(axis=0), color=[color(k) for k in range(rank)]
    )
    axes[0].plot(numbers, similarities.T, "_", color="black", markersize=12)
    axes[0].set(xticks=numbers, ylim=(0, 1.04))
    axes[0].set_title(f"Stability\n({verdict})", fontsize=10)
    tidy(axes[0], "Network", "Cosine similarity with each refit")
    if path is not None:
        _draw_choice(axes[1], 100 * np.array(path["explained"], dtype=float), rank)
        axes[1].set(title="Rank path", ylim=(0, 100))
        tidy(axes[1], "Rank", "Explained above the noise floor (%)")
    return finish(axes[0].figure, show)


def _draw_choice(axes: "Axes", values: np.ndarray, chosen: int) -> None:
    axes.plot(np.arange(1, len(values) + 1), values, ".-", color=COLORS[1])
    axes.axvline(chosen, color=COLORS[0], linestyle="--", label=f"Chosen: {chosen}")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.legend(frameon=False)
