"""Patches and maps on the cortex, in 3D."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import mne
import numpy as np

from ..anatomy.inflation import inflate
from ..anatomy.mesh import HEMISPHERES, Mesh, read_mesh
from ..support.checks import check_option, check_vertices
from .scene import Scene, add_legend, aim, bar_options
from .style import COLORS, color

if TYPE_CHECKING:
    import pyvista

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


class _Cortex:
    """One estimate from six sides, or several side by side with linked cameras."""

    def __init__(
        self,
        mesh: Mesh,
        titles: Sequence[str] | None,
        focus: np.ndarray,
        surface: str,
        hemi: str,
        show: bool,
    ) -> None:
        check_option("surface", surface, ("inflated", "white"))
        check_option("hemi", hemi, ("both", *HEMISPHERES))
        inflated, sulcal = inflate(mesh)
        self.mesh = mesh
        self.points = inflated if surface == "inflated" else mesh.points
        self.ground = np.where(sulcal[:, None], 0.68, 0.88) * np.ones(3)
        self.titles = titles
        sides = (0, 1) if hemi == "both" else (HEMISPHERES.index(hemi),)
        views = (
            _VIEWS
            if titles is None
            else [(title, sides, self._towards(focus, sides)) for title in titles]
        )
        n_rows = -(-len(views) // 3)
        n_columns = -(-len(views) // n_rows)
        self.scene = Scene((n_rows, n_columns), (420 * n_columns, 380 * n_rows), show)
        self.surfaces = [
            self._add_panel(divmod(k, n_columns), *view) for k, view in enumerate(views)
        ]
        if titles is not None:
            self.scene.plotter.link_views()

    def _towards(self, focus: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
        shown = np.isin(self.mesh.hemis, sides)
        weights = np.pad(focus, (0, len(shown) - len(focus))) * shown
        offset = (
            weights @ (self.points - self.points[shown].mean(axis=0))
            if shown.any()
            else np.zeros(3)
        )
        offset[0] *= 3 if len(sides) == 1 else 1  # one hemisphere is narrow
        return offset if offset.any() else np.array([0, 0, 1])

    def _add_panel(
        self, place: tuple[int, int], title: str, sides: tuple[int, ...], direction: Any
    ) -> "pyvista.PolyData | None":
        import pyvista

        plotter, mesh = self.scene.plotter, self.mesh
        plotter.subplot(*place)
        plotter.add_text(
            title, position=(0.03, 0.92), font_size=9, color="black", viewport=True
        )
        triangles = mesh.triangles[np.isin(mesh.hemis[mesh.triangles[:, 0]], sides)]
        if not len(triangles):
            return None
        surface = pyvista.PolyData.from_regular_faces(self.points, triangles, deep=True)
        surface.compute_normals(
            cell_normals=False, consistent_normals=False, inplace=True
        )
        surface["colors"] = (255 * self.ground).astype(np.uint8)
        actor = plotter.add_mesh(
            surface, scalars="colors", rgb=True, ambient=0.2, diffuse=0.85
        )
        actor.prop.interpolation = "phong"
        aim(plotter, self.points[triangles].reshape(-1, 3), direction, 0.62)
        return surface

    def paint(self, layers: Sequence[np.ndarray]) -> None:
        """Lay RGBA colours, (n_sources, 4) for each estimate, over the grey."""
        for k, surface in enumerate(self.surfaces):
            layer, colors = layers[k % len(layers)], self.ground.copy()
            colors[: len(layer)] += layer[:, 3:] * (layer[:, :3] - colors[: len(layer)])
            if surface is not None:
                surface["colors"][:] = 255 * colors


def plot_labels(
    mesh: Mesh,
    labels: Sequence[mne.Label],
    sources: np.ndarray,
    surface: str,
    show: bool,
) -> Scene:
    """Colour each label as its source."""
    from matplotlib.colors import to_rgba

    layer = np.zeros((mesh.n_sources, 4))
    for label, source in reversed(list(zip(labels, sources, strict=True))):
        layer[mesh.members(label)] = to_rgba(color(source))
    cortex = _Cortex(mesh, None, layer[:, 3], surface, "both", show)
    cortex.scene.plotter.subplot(0, 2)
    add_legend(
        cortex.scene.plotter, {f"Source {k + 1}": color(k) for k in np.unique(sources)}
    )
    return cortex.scene._start(lambda *_: cortex.paint([layer]), np.empty(0), 0)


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
        Where the surface comes from.
    label : str
        The quantity and its unit, for the colour bar.
    surface : "inflated" | "white"
        The Forward's own surface, or a smoothed copy that opens the sulci.
    hemi : "both" | "lh" | "rh"
        What the side-by-side panels show. Take one hemisphere to see its medial wall.
    show : bool
        Whether to open a window. Otherwise the scene is off screen, and its
        ``screenshot`` method saves it.

    Returns
    -------
    scene : Scene
        The scene, at the time of the first estimate's peak.
    """
    from matplotlib import colormaps

    mesh, titles, stcs = _read_estimates(stc, cortex)
    sizes, first = [np.abs(each.data) for each in stcs], stcs[0]
    peaks = [size.max() or 1.0 for size in sizes]
    view = _Cortex(mesh, titles, sizes[0].max(axis=1) ** 4, surface, hemi, show)
    plotter = view.scene.plotter
    _add_bar(
        plotter,
        label if titles is None else f"{label} over its peak",
        peaks[0] if titles is None else 1.0,
    )

    def draw(index: int, _: int) -> None:
        layers = []
        for each, size, peak in zip(stcs, sizes, peaks, strict=True):
            share = size[:, np.argmin(np.abs(each.times - first.times[index]))] / peak
            layers.append(colormaps[_COLORMAP](share))
            layers[-1][:, 3] = np.clip(10 * share - 0.2, 0, 1)
        view.paint(layers)

    plotter.subplot(plotter.shape[0] - 1, 0)
    return view.scene._start(draw, first.times, int(sizes[0].max(axis=0).argmax()))


def plot_patch_errors(
    truth: mne.SourceEstimate,
    stc: mne.SourceEstimate | Mapping[str, mne.SourceEstimate],
    cortex: "mne.Forward | OnCortex",
    *,
    surface: str = "inflated",
    hemi: str = "both",
    show: bool = True,
) -> Scene:
    """Draw which vertices an estimate hit, missed and took falsely.

    Parameters
    ----------
    truth : mne.SourceEstimate
        Zero outside the true patches.
    stc : mne.SourceEstimate | dict
        Zero outside the patches found. One is drawn from six sides; several, by name,
        side by side with linked cameras.
    cortex : mne.Forward | Patches
        Where the surface comes from.
    surface : "inflated" | "white"
        The Forward's own surface, or a smoothed copy that opens the sulci.
    hemi : "both" | "lh" | "rh"
        What the side-by-side panels show. Take one hemisphere to see its medial wall.
    show : bool
        Whether to open a window. Otherwise the scene is off screen, and its
        ``screenshot`` method saves it.

    Returns
    -------
    scene : Scene
        The scene.
    """
    from matplotlib.colors import to_rgba_array

    mesh, titles, stcs = _read_estimates(stc, cortex)
    _check_vertices(truth, mesh)
    active = truth.data.any(axis=1)
    palette = to_rgba_array(
        ["none", *(_OUTCOMES[name] for name in ("Missed", "False", "Hit"))]
    )
    layers = [palette[active + 2 * each.data.any(axis=1)] for each in stcs]
    view = _Cortex(mesh, titles, active, surface, hemi, show)
    view.scene.plotter.subplot(0, view.scene.plotter.shape[1] - 1)
    add_legend(view.scene.plotter, _OUTCOMES)
    return view.scene._start(lambda *_: view.paint(layers), np.empty(0), 0)


def _read_estimates(
    stc: Any, cortex: "mne.Forward | OnCortex"
) -> tuple[Mesh, list[str] | None, list[mne.SourceEstimate]]:
    mesh = getattr(cortex, "mesh", None) or read_mesh(cortex)
    titles = [str(name) for name in stc] if isinstance(stc, Mapping) and stc else None
    stcs = [stc] if titles is None else list(stc.values())
    for each in stcs:
        _check_vertices(each, mesh)
    return mesh, titles, stcs


def _check_vertices(stc: mne.SourceEstimate, mesh: Mesh) -> None:
    check_vertices(stc, mesh.vertices, "As cortex, pass the Forward it was made with.")


def _add_bar(plotter: "pyvista.Plotter", title: str, top: float) -> None:
    import pyvista

    mapper = pyvista.DataSetMapper(pyvista.PolyData())
    mapper.lookup_table = pyvista.LookupTable(_COLORMAP, scalar_range=(0, top))
    mapper.scalar_range = (0, top)
    plotter.add_scalar_bar(
        mapper=mapper,
        **bar_options(title, position_x=0.15, position_y=0.01, width=0.7, height=0.12),
    )
