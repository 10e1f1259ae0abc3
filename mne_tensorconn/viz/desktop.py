"""Drawing a view with PyVista, in a window or off screen."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pyvista

from .views import (
    BRAIN_COLOR,
    BRAIN_OPACITY,
    EDGE_COLOR,
    Bar,
    CortexView,
    NetworkView,
    Panel,
    View,
    camera_frame,
    time_label,
)

_LABELS: dict[str, Any] = {
    "font_size": 14,
    "text_color": "black",
    "bold": False,
    "shape_color": "white",
    "shape_opacity": 0.7,
    "margin": 1,
    "justification_horizontal": "center",
    "show_points": False,
    "always_visible": True,
}


_QUIET: dict[str, Any] = {"reset_camera": False, "render": False}


class Window:
    """A plotter that shows a view, and its sliders, which report to ``follow``."""

    def __init__(
        self, view: View, on_screen: bool, follow: Callable[[str, int], None]
    ) -> None:
        self.view, self.sliders = view, dict[str, Any]()
        shape = view.shape if isinstance(view, CortexView) else (1, 1)
        size = (
            (420 * shape[1], 380 * shape[0])
            if isinstance(view, CortexView)
            else (1000, 800)
        )
        # With no screen, VTK complains before it turns to an off-screen renderer.
        with getattr(pyvista, "vtk_verbosity", nullcontext)("off"):  # from 0.45
            self.plotter = pyvista.Plotter(
                shape=shape,
                off_screen=not on_screen or None,
                window_size=size,
                border=False,
            )
        self.plotter.set_background("white")
        if isinstance(view, CortexView):
            self._surfaces = _add_cortex(self.plotter, view)
        else:
            _add_brain(self.plotter, view)
        if len(view.times) > 1:
            self._add_slider(
                "time", len(view.times), (0.08, 0.62 if view.choices else 0.92), follow
            )
        if len(view.choices) > 1:
            self._add_slider("choice", len(view.choices), (0.7, 0.92), follow)

    def draw(self, time: int, choice: int) -> None:
        """Show one time and one network."""
        view = self.view
        for name, slider in self.sliders.items():
            shape = slider.GetRepresentation()
            shape.SetValue(time if name == "time" else choice)
            shape.SetTitleText(
                time_label(view.times[time]) if name == "time" else view.choices[choice]
            )
        if isinstance(view, CortexView):
            for estimate, surface in self._surfaces:
                surface["colors"][:] = 255 * view.colors(estimate, time)
        else:
            add_network(self.plotter, view, choice, time, "network")
        self.plotter.render()

    def turn(self, degrees: float) -> None:
        """Turn the cameras. Linked views share one, which must turn only once."""
        for camera in {id(x.camera): x.camera for x in self.plotter.renderers}.values():
            camera.Azimuth(degrees)
        for renderer in self.plotter.renderers:
            renderer.reset_camera_clipping_range()

    def _add_slider(
        self,
        name: str,
        count: int,
        ends: tuple[float, float],
        follow: Callable[[str, int], None],
    ) -> None:
        self.sliders[name] = slider = self.plotter.add_slider_widget(
            lambda value: follow(name, round(value)) if name in self.sliders else None,
            (0, count - 1),
            title=" ",
            pointa=(ends[0], 0.1),
            pointb=(ends[1], 0.1),
            color="black",
            interaction_event="always",
            title_height=0.028 if len(self.plotter.renderers) == 1 else 0.056,
            slider_width=0.025,
            tube_width=0.004,
        )
        slider.GetRepresentation().ShowSliderLabelOff()


def add_network(
    plotter: pyvista.Plotter,
    view: NetworkView,
    choice: int,
    time: int,
    name: str,
    scale: float = 1.0,
) -> None:
    """Draw a network at one time, replacing what was drawn under that name."""
    graph, points, radius = (
        view.graphs[choice],
        scale * view.points,
        scale * view.radius,
    )
    kept, weights = view.drawn(choice, time)
    plotter.remove_actor([f"{name} edges", f"{name} names"], **_QUIET)
    if len(kept):
        least, added = view.widths(graph)[kept].T
        widths = (least + added * weights)[:, None] * view.profiles(graph)[kept]
        tubes = _tubes(scale * view.paths(graph, kept), scale * widths)
        plotter.add_mesh(
            tubes, color=EDGE_COLOR, ambient=0.3, name=f"{name} edges", **_QUIET
        )
        linked = np.unique(graph.pairs[kept])
        above, names = (
            points[linked] + (0, 0, 1.3 * radius),
            [view.names[k] for k in linked],
        )
        plotter.add_point_labels(
            above, names, name=f"{name} names", **_LABELS, **_QUIET
        )
    cloud = pyvista.PolyData(points)
    cloud["colors"] = view.colors(choice, time)
    ball = pyvista.Sphere(radius=radius, theta_resolution=14, phi_resolution=14)
    plotter.add_mesh(
        cloud.glyph(geom=ball, scale=False, orient=False),
        scalars="colors",
        rgb=True,
        ambient=0.3,
        smooth_shading=True,
        name=f"{name} contacts",
        **_QUIET,
    )
    _add_legend(plotter, graph.legend)
    if graph.bar and graph.bar.title not in plotter.scalar_bars:
        _add_bar(
            plotter, graph.bar, position_x=0.68, position_y=0.9, width=0.28, height=0.07
        )


def _tubes(paths: np.ndarray, widths: np.ndarray) -> pyvista.PolyData:
    cells = np.arange(widths.size).reshape(widths.shape)
    lines = np.insert(cells, 0, widths.shape[1], axis=1).ravel()
    arcs = pyvista.PolyData(paths.reshape(-1, 3), lines=lines)
    arcs["width"] = widths.ravel()
    return arcs.tube(scalars="width", absolute=True, n_sides=10)


def _add_brain(plotter: pyvista.Plotter, view: NetworkView) -> None:
    for surface in view.brain:
        mesh = pyvista.PolyData.from_regular_faces(*surface, deep=True)
        plotter.add_mesh(
            mesh, color=BRAIN_COLOR, opacity=BRAIN_OPACITY, smooth_shading=True
        )
    if not view.is_flat:
        plotter.add_axes(
            xlabel="R",
            ylabel="A",
            zlabel="S",
            color="black",
            viewport=(0, 0.8, 0.16, 1),
        )
    _aim(plotter, view.everything, view.direction, 0.56 if view.brain else 0.7)


def _add_cortex(
    plotter: pyvista.Plotter, view: CortexView
) -> list[tuple[int, pyvista.PolyData]]:
    """Add the panels, and return each one's estimate and surface."""
    (n_rows, n_columns), layer, surfaces = view.shape, view.layers[0], []
    for k, panel in enumerate(view.panels):
        plotter.subplot(*divmod(k, n_columns))
        plotter.add_text(
            panel.title,
            position=(0.03, 0.92),
            font_size=9,
            color="black",
            viewport=True,
        )
        if len(view.triangles(panel.sides)):
            surfaces.append((panel.estimate, _add_panel(plotter, view, panel)))
    if view.titles:
        plotter.link_views()
    if layer.bar:
        _add_bar(
            plotter, layer.bar, position_x=0.15, position_y=0.01, width=0.7, height=0.12
        )
    plotter.subplot(0, n_columns - 1)
    _add_legend(plotter, layer.legend)
    plotter.subplot(n_rows - 1, 0)
    return surfaces


def _add_panel(
    plotter: pyvista.Plotter, view: CortexView, panel: Panel
) -> pyvista.PolyData:
    triangles = view.triangles(panel.sides)
    surface = pyvista.PolyData.from_regular_faces(view.points, triangles, deep=True)
    surface.compute_normals(cell_normals=False, consistent_normals=False, inplace=True)
    surface["colors"] = np.zeros(view.points.shape, np.uint8)
    actor = plotter.add_mesh(
        surface, scalars="colors", rgb=True, ambient=0.2, diffuse=0.85
    )
    actor.prop.interpolation = "phong"
    _aim(plotter, view.points[triangles].reshape(-1, 3), panel.direction, 0.62)
    return surface


def _aim(
    plotter: pyvista.Plotter, points: np.ndarray, direction: np.ndarray, margin: float
) -> None:
    frame = camera_frame(direction)
    seen = points @ frame.T
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ frame
    plotter.enable_parallel_projection()
    plotter.camera_position = [centre + frame[2], centre, frame[1]]
    plotter.camera.parallel_scale = margin * max(np.ptp(seen, axis=0).max(), 0.02)
    plotter.reset_camera_clipping_range()


def _add_legend(plotter: pyvista.Plotter, colors: dict[str, str]) -> None:
    """Name colours, in the upper right corner of the active panel."""
    width, height = np.multiply(
        plotter.window_size,
        np.subtract(*np.reshape(plotter.renderer.viewport, (2, 2))[::-1]),
    )
    for row, (text, shade) in enumerate(colors.items()):
        place = (1 - 10 / width, 1 - (26 + 22 * row) / height)
        actor = plotter.add_text(
            text,
            position=place,
            font_size=9,
            color=shade,
            viewport=True,
            name=f"legend {row}",
        )
        actor.prop.justification_horizontal, actor.prop.bold = "right", True


def _add_bar(plotter: pyvista.Plotter, bar: Bar, **place: Any) -> None:
    mapper = pyvista.DataSetMapper(pyvista.PolyData())
    mapper.lookup_table = pyvista.LookupTable(
        bar.colormap, scalar_range=(bar.low, bar.high)
    )
    mapper.scalar_range = (bar.low, bar.high)
    plotter.add_scalar_bar(
        bar.title,
        mapper=mapper,
        color="black",
        n_labels=2,
        fmt="%.3g",
        unconstrained_font_size=True,
        title_font_size=16,
        label_font_size=14,
        **place,
    )
