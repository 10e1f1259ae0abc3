"""Patches and maps on the cortex, in 3D."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

import mne
import numpy as np

from ..anatomy.atlas import SubjectsDir
from ..anatomy.inflation import inflate
from ..anatomy.mesh import HEMISPHERES, Mesh, read_mesh
from ..support.checks import check_option, check_vertices
from .scene import Scene
from .style import COLORS
from .views import Bar, CortexView, Layer, Panel

#: Each panel's title, hemispheres and direction to the camera.
_VIEWS = (
    ("Left, lateral", (0,), (-1, 0, 0)),
    ("From above", (0, 1), (0, 0, 1)),
    ("Right, lateral", (1,), (1, 0, 0)),
    ("Left, medial", (0,), (1, 0, 0)),
    ("From below", (0, 1), (0, 0, -1)),
    ("Right, medial", (1,), (-1, 0, 0)),
)
_OUTCOMES = {"Hit": COLORS[1], "Missed": COLORS[4], "False": COLORS[3]}
_COLORMAP = "inferno_r"


class OnCortex(Protocol):
    """A result that carries its cortex, as Patches do."""

    @property
    def mesh(self) -> Mesh:
        """The cortex."""


def plot_patches(
    mesh: Mesh,
    sources: np.ndarray,
    legend: dict[str, str],
    maps: dict[str, tuple[mne.SourceEstimate, str]],
    kind: str,
    surface: str,
    subjects_dir: SubjectsDir,
    show: bool,
) -> Scene:
    """Offer each vertex's source, -1 for none, and the maps of scores and activity.

    ``sources`` has one column, or one for each time of the activity.
    """
    classes = _class_layer("Patches", [sources[:, 0] + 1], legend)
    if sources.shape[1] > 1:  # shown first when the last has appeared
        codes, first = np.uint8(sources + 1), np.argmax(np.sum(sources >= 0, axis=0))
        times = maps["activity"][0].times
        classes = replace(
            classes, codes=np.array([codes]), times=times, first=int(first)
        )
    layers = {"patches": classes}
    layers |= {name: _map_layer([stc], label) for name, (stc, label) in maps.items()}
    order = sorted(layers, key=lambda name: name != kind)
    view = _view(mesh, [], [layers[name] for name in order], surface, "both")
    return Scene(
        replace(view, readout=order.index("scores"), subjects_dir=subjects_dir), show
    )


def plot_source_map(
    stc: mne.SourceEstimate | Mapping[str, mne.SourceEstimate],
    cortex: "mne.Forward | OnCortex",
    *,
    label: str = "Magnitude",
    surface: str = "inflated",
    hemi: str = "both",
    show: bool = True,
) -> Scene:
    """Draw the magnitude of source estimates on the cortex, with a slider for time.

    Parameters
    ----------
    stc : mne.SourceEstimate | dict
        One estimate, drawn from six sides; or several by name, drawn side by side with
        linked cameras, each relative to its own peak.
    cortex : mne.Forward | Patches
        The object that supplies the cortical surface.
    label : str
        The quantity and its unit, for the colour bar.
    surface : "inflated" | "white"
        The Forward's own surface, or a smoothed copy that opens the sulci.
    hemi : "both" | "lh" | "rh"
        What the side-by-side panels show. Take one hemisphere to see its medial wall.
    show : bool
        Whether to show it, in a window or in the notebook. The scene's ``save`` writes
        it as a web page.

    Returns
    -------
    scene : Scene
        The scene, at the time of the first estimate's peak.
    """
    mesh, titles, stcs = _read_estimates(stc, cortex)
    layer = _map_layer(
        stcs, f"{label}, relative to its peak" if titles else label, bool(titles)
    )
    return Scene(_view(mesh, titles, [layer], surface, hemi), show)


def plot_patch_errors(
    truth: mne.SourceEstimate,
    stc: mne.SourceEstimate | Mapping[str, mne.SourceEstimate],
    cortex: "mne.Forward | OnCortex",
    *,
    surface: str = "inflated",
    hemi: str = "both",
    show: bool = True,
) -> Scene:
    """Draw the vertices that an estimate hit or missed, and its false positives.

    Parameters
    ----------
    truth : mne.SourceEstimate
        Zero outside the true patches.
    stc : mne.SourceEstimate | dict
        Zero outside the patches found. One is drawn from six sides; several, by name,
        side by side with linked cameras.
    cortex : mne.Forward | Patches
        The object that supplies the cortical surface.
    surface : "inflated" | "white"
        The Forward's own surface, or a smoothed copy that opens the sulci.
    hemi : "both" | "lh" | "rh"
        What the side-by-side panels show. Take one hemisphere to see its medial wall.
    show : bool
        Whether to show it, in a window or in the notebook. The scene's ``save`` writes
        it as a web page.

    Returns
    -------
    scene : Scene
        The scene.
    """
    mesh, titles, stcs = _read_estimates(stc, cortex)
    _check_vertices(truth, mesh)
    active = truth.data.any(axis=1)
    # Hits come first in the legend.
    codes = [np.array([0, 2, 3, 1])[active + 2 * x.data.any(axis=1)] for x in stcs]
    layer = _class_layer("Errors", codes, _OUTCOMES)
    return Scene(_view(mesh, titles, [layer], surface, hemi, active), show)


def _class_layer(name: str, codes: list[np.ndarray], legend: dict[str, str]) -> Layer:
    from matplotlib.colors import to_rgba_array

    palette = to_rgba_array(["none", *legend.values()])
    return Layer(name, np.array(codes, np.uint8)[..., None], palette, legend=legend)


def _map_layer(
    stcs: list[mne.SourceEstimate], label: str, is_relative: bool = False
) -> Layer:
    """Code magnitudes over each estimate's peak, at the first one's times."""
    from matplotlib import colormaps

    times, codes = stcs[0].times, []
    for each in stcs:
        sizes = np.abs(
            each.data[
                :,
                each.time_as_index(times, use_rounding=True).clip(
                    0, len(each.times) - 1
                ),
            ]
        )
        codes.append(
            np.rint(sizes * (255 / (np.abs(each.data).max() or 1))).astype(np.uint8)
        )
    shares, peaks = np.linspace(0, 1, 256), np.abs(stcs[0].data).max(axis=0)
    palette = colormaps[_COLORMAP](shares)
    palette[:, 3] = np.clip(10 * shares - 0.2, 0, 1)
    bar = Bar(label, _COLORMAP, 0.0, 1.0 if is_relative else peaks.max() or 1.0)
    return Layer(label, np.array(codes), palette, times, int(peaks.argmax()), bar)


def _view(
    mesh: Mesh,
    titles: list[str],
    layers: list[Layer],
    surface: str,
    hemi: str,
    focus: np.ndarray | None = None,
) -> CortexView:
    """Show one estimate from six sides, or several from where the focus is."""
    check_option("surface", surface, ("inflated", "white"))
    check_option("hemi", hemi, ("both", *HEMISPHERES))
    inflated, sulcal = inflate(mesh)
    surfaces = {"inflated": inflated, "white": mesh.points}
    surfaces = {surface: surfaces.pop(surface), **surfaces}
    panels = [Panel(title, sides, np.array(way, float)) for title, sides, way in _VIEWS]
    if titles:
        sides = (0, 1) if hemi == "both" else (HEMISPHERES.index(hemi),)
        focus = (layers[0].codes[0].max(axis=1) / 255) ** 4 if focus is None else focus
        way = _towards(surfaces[surface], np.isin(mesh.hemis, sides), focus, len(sides))
        panels = [Panel(title, sides, way, k) for k, title in enumerate(titles)]
    return CortexView(
        mesh, surfaces, np.where(sulcal, 0.68, 0.88), panels, titles, layers
    )


def _towards(
    points: np.ndarray, shown: np.ndarray, focus: np.ndarray, n_sides: int
) -> np.ndarray:
    weights = np.pad(focus, (0, len(shown) - len(focus))) * shown
    if not weights.any():
        return np.array([0.0, 0, 1])
    offset = weights @ (points - points[shown].mean(axis=0))
    return offset * (3 if n_sides == 1 else 1, 1, 1)  # one hemisphere is narrow


def _read_estimates(
    stc: Any, cortex: "mne.Forward | OnCortex"
) -> tuple[Mesh, list[str], list[mne.SourceEstimate]]:
    mesh = getattr(cortex, "mesh", None) or read_mesh(cortex)
    titles = [str(name) for name in stc] if isinstance(stc, Mapping) else []
    stcs = list(stc.values()) if titles else [stc]
    for each in stcs:
        _check_vertices(each, mesh)
    return mesh, titles, stcs


def _check_vertices(stc: mne.SourceEstimate, mesh: Mesh) -> None:
    check_vertices(
        stc, mesh.vertices, "Set cortex to the Forward that it was computed with."
    )
