"""A 3D scene with sliders, which opens a window or saves pictures."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.files import atomic_path
from ..support.checks import check_count, check_output
from .renderer import INSTALL_HINT, can_render

if TYPE_CHECKING:
    import pyvista

_MAX_FRAMES = 100


class Scene:
    """A 3D view, as the 3D plots return it.

    Attributes
    ----------
    plotter : pyvista.Plotter
        The PyVista plotter, for anything else that you want to add.
    times : ndarray, shape (n_times,)
        The times in seconds that the slider offers; empty if there is none.
    choices : list of str
        The networks or layers that the other slider offers.
    sliders : dict
        The VTK widgets, under ``"time"`` and ``"choice"``, where they exist.
    """

    def __init__(
        self, shape: tuple[int, int], size: tuple[int, int], show: bool
    ) -> None:
        if not can_render():
            raise RuntimeError(INSTALL_HINT)
        import pyvista

        self._on_screen = show and _has_screen()
        # With no screen, VTK complains before it turns to an off-screen renderer.
        with getattr(pyvista, "vtk_verbosity", nullcontext)("off"):  # from 0.45
            self.plotter: pyvista.Plotter = pyvista.Plotter(
                shape=shape,
                off_screen=not self._on_screen or None,
                window_size=size,
                border=False,
            )
        self.plotter.set_background("white")
        self.times: np.ndarray = np.empty(0)
        self.choices: list[str] = []
        self.sliders: dict[str, Any] = {}
        self._state = {"time": 0, "choice": 0}
        self._draw: Callable[[int, int], None] = lambda time, choice: None

    def __repr__(self) -> str:
        """Summarise the scene."""
        return f"<Scene | {len(self.times)} times, {len(self.choices)} choices>"

    @property
    def time(self) -> float | None:
        """The time that is shown, in seconds."""
        return float(self.times[self._state["time"]]) if len(self.times) else None

    def set_time(self, time: float) -> None:
        """Show the time nearest to one.

        Parameters
        ----------
        time : float
            In seconds.
        """
        if not len(self.times):
            raise ValueError("The scene has no time axis. Plot a result that has one.")
        self._move("time", int(np.argmin(np.abs(self.times - time))))

    def set_choice(self, index: int) -> None:
        """Show another network or layer.

        Parameters
        ----------
        index : int
            Its place in ``choices``, from 0.
        """
        if check_count("index", index, minimum=0) >= len(self.choices):
            raise ValueError(
                f"index={index} is past the {len(self.choices)} choices. Lower it."
            )
        self._move("choice", index)

    def screenshot(
        self, fname: str | Path | None = None, *, overwrite: bool = False
    ) -> np.ndarray:
        """Render the scene, and save the picture if a name is given.

        Parameters
        ----------
        fname : path-like | None
            The file, such as ``brain.png``.
        overwrite : bool
            Whether to replace an existing file.

        Returns
        -------
        image : ndarray of uint8, shape (height, width, 3)
            The picture.
        """
        from matplotlib.image import imsave

        path = None if fname is None else check_output(fname, overwrite)
        self.plotter.render()
        image = np.array(self.plotter.screenshot())
        if path is not None:
            with atomic_path(path) as scratch:
                imsave(scratch, image)
        return image

    def save_movie(
        self,
        fname: str | Path,
        *,
        n_frames: int | None = None,
        fps: int = 10,
        overwrite: bool = False,
    ) -> None:
        """Save a movie through time or, with no time axis, of one turn of the cameras.

        Parameters
        ----------
        fname : path-like
            The file. A ``.gif`` needs nothing more; other formats need ``ffmpeg``.
        n_frames : int | None
            Number of frames; by default one for each time, up to 100, or 36 for a turn.
        fps : int
            Frames a second.
        overwrite : bool
            Whether to replace an existing file.
        """
        from matplotlib import animation, figure

        path, fps = check_output(fname, overwrite), check_count("fps", fps)
        kind = "pillow" if path.suffix.lower() == ".gif" else "ffmpeg"
        if not animation.writers.is_available(kind):
            raise RuntimeError(
                f"A {path.suffix} movie needs ffmpeg. Install it, or save a .gif."
            )
        usual = min(len(self.times), _MAX_FRAMES) if len(self.times) > 1 else 36
        count = usual if n_frames is None else check_count("n_frames", n_frames)
        canvas, writer = figure.Figure(), animation.writers[kind](fps=fps)
        shown = self._state["time"]
        picture = canvas.figimage(self.screenshot(), resize=True)
        with atomic_path(path) as scratch, writer.saving(canvas, scratch, canvas.dpi):
            for frame in range(count):
                self._advance(frame, count)
                picture.set_data(self.screenshot())
                writer.grab_frame()
        self._move("time", shown)

    def close(self) -> None:
        """Close the window, and free what it holds."""
        self.plotter.close()

    def _advance(self, frame: int, count: int) -> None:
        if len(self.times) > 1:
            self.set_time(np.linspace(self.times[0], self.times[-1], count)[frame])
        else:
            # Linked views share a camera, which must turn only once.
            cameras = {id(each.camera): each.camera for each in self.plotter.renderers}
            for camera in cameras.values():
                camera.Azimuth(360 / count)
            for renderer in self.plotter.renderers:
                renderer.reset_camera_clipping_range()

    def _start(
        self,
        draw: Callable[[int, int], None],
        times: np.ndarray,
        first: int,
        choices: Sequence[str] = (),
    ) -> "Scene":
        """Add the sliders to the active panel, draw, and open the window."""
        self.times, self.choices, self._draw = times, list(choices), draw
        self._state["time"] = first
        if len(times) > 1:
            self._add_slider("time", len(times), 0.08, 0.62 if choices else 0.92)
        if len(choices) > 1:
            self._add_slider("choice", len(choices), 0.7, 0.92)
        draw(first, 0)
        if self._on_screen:
            self.plotter.show(auto_close=False)
        return self

    def _add_slider(self, name: str, count: int, left: float, right: float) -> None:
        def follow(value: float) -> None:
            if round(value) != self._state[name]:
                self._move(name, round(value))

        self.sliders[name] = slider = self.plotter.add_slider_widget(
            follow,
            (0, count - 1),
            value=self._state[name],
            title=" ",
            pointa=(left, 0.1),
            pointb=(right, 0.1),
            color="black",
            interaction_event="always",
            title_height=0.028 if len(self.plotter.renderers) == 1 else 0.056,
            slider_width=0.025,
            tube_width=0.004,
        )
        slider.GetRepresentation().ShowSliderLabelOff()
        self._label(name)

    def _move(self, name: str, index: int) -> None:
        self._state[name] = index
        if name in self.sliders:
            self._label(name)
        self._draw(self._state["time"], self._state["choice"])
        self.plotter.render()

    def _label(self, name: str) -> None:
        index, shape = self._state[name], self.sliders[name].GetRepresentation()
        shape.SetValue(index)
        shape.SetTitleText(
            f"Time: {round(self.times[index], 3):.10g} s"
            if name == "time"
            else self.choices[index]
        )


def aim(
    plotter: "pyvista.Plotter", points: np.ndarray, direction: Any, margin: float
) -> None:
    """Look at points from a direction, with the head upright or the nose up."""
    direction = np.array(direction) / np.linalg.norm(direction)
    right = np.cross(np.eye(3)[1 if abs(direction[2]) > 0.9 else 2], direction)
    right /= np.linalg.norm(right)
    frame = np.array([right, np.cross(direction, right), direction])
    seen = points @ frame.T
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ frame
    plotter.enable_parallel_projection()
    plotter.camera_position = [centre + direction, centre, frame[1]]
    plotter.camera.parallel_scale = margin * max(np.ptp(seen, axis=0).max(), 0.02)
    plotter.reset_camera_clipping_range()


def add_legend(plotter: "pyvista.Plotter", colors: dict[str, str]) -> None:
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


def bar_options(title: str, **place: float) -> dict[str, Any]:
    """Style a colour bar."""
    return {
        "title": title,
        "color": "black",
        "n_labels": 2,
        "fmt": "%.3g",
        "unconstrained_font_size": True,
        "title_font_size": 16,
        "label_font_size": 14,
        **place,
    }


def _has_screen() -> bool:
    return sys.platform != "linux" or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
