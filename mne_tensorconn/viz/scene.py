"""A 3D scene, for a window, a notebook, a web page or a picture."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.files import atomic_path
from ..support.checks import check_count, check_output
from ..support.messages import logger
from .renderer import INSTALL_HINT, can_render
from .views import View

if TYPE_CHECKING:
    import pyvista

    from .desktop import Window

_MAX_FRAMES = 100


class Scene:
    """A 3D view, as the 3D plots return it.

    It opens a window on a desktop, shows itself in a notebook, and can be saved as a
    web page. Only the window, :meth:`screenshot` and :meth:`save_movie` need OpenGL.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        The times in seconds that the slider offers; empty if there is none.
    choices : list of str
        The networks or layers that the other slider offers.
    """

    def __init__(self, view: View, show: bool = False) -> None:
        self.times: np.ndarray = view.times
        self.choices: list[str] = view.choices
        self._view, self._state = view, {"time": view.first, "choice": 0}
        self._window: Window | None = None
        self._cell: int | None = None
        if show:
            self._show()

    def __repr__(self) -> str:
        """Summarise the scene."""
        return f"<Scene | {len(self.times)} times, {len(self.choices)} choices>"

    @property
    def plotter(self) -> "pyvista.Plotter":
        """The PyVista plotter. What you add to it does not reach a web page."""
        return self._open().plotter

    @property
    def sliders(self) -> dict[str, Any]:
        """The VTK widgets, under ``"time"`` and ``"choice"``, where they exist."""
        return self._open().sliders

    @property
    def time(self) -> float | None:
        """The time that is shown, in seconds."""
        return float(self.times[self._state["time"]]) if len(self.times) else None

    def set_time(self, time: float) -> None:
        """Show the available time that is nearest to ``time``.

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
            Its index in ``choices``, from 0.
        """
        if check_count("index", index, minimum=0) >= len(self.choices):
            raise ValueError(
                f"index={index} is out of range for {len(self.choices)} choices. Give "
                "a lower index."
            )
        self._move("choice", index)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Save one interactive HTML file, which needs no network and no Python.

        Parameters
        ----------
        fname : path-like
            The file, such as ``brain.html``.
        overwrite : bool
            Whether to replace an existing file.
        """
        if Path(fname).suffix.lower() not in (".html", ".htm"):
            raise ValueError(
                f"The name must end in .html; got {fname}. For a picture, use "
                "screenshot."
            )
        with atomic_path(check_output(fname, overwrite)) as scratch:
            scratch.write_text(self._page(), "utf-8")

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
        """Save a movie over time or, with no time axis, of one full rotation.

        Parameters
        ----------
        fname : path-like
            The file. A ``.gif`` needs nothing more; other formats need ``ffmpeg``.
        n_frames : int | None
            Number of frames; by default one for each time, up to 100, or 36 for a
            rotation.
        fps : int
            Frames per second.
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
                if len(self.times) > 1:
                    self.set_time(
                        np.linspace(self.times[0], self.times[-1], count)[frame]
                    )
                else:
                    self._open().turn(360 / count)
                picture.set_data(self.screenshot())
                writer.grab_frame()
        self._move("time", shown)

    def close(self) -> None:
        """Close the window, and free what it holds."""
        if self._window is not None:
            self._window.plotter.close()

    def _repr_html_(self) -> str:
        from .web import frame_html

        return frame_html(self._page())

    def _ipython_display_(self) -> None:
        """Show the scene once a cell, though it was both plotted and returned."""
        from IPython.display import display

        cell, self._cell = self._cell, None
        if (shell := _notebook()) is None:
            print(self)
        elif cell != shell.execution_count:
            display(
                {"text/html": self._repr_html_(), "text/plain": repr(self)}, raw=True
            )

    def _fragment(self) -> str:
        """Write the scene for a page that holds the drawing library itself."""
        from .web import scene_html

        return scene_html(self._view, **self._state)

    def _page(self) -> str:
        from .web import page_html

        return page_html(self._fragment())

    def _show(self) -> None:
        if shell := _notebook():
            self._ipython_display_()
            self._cell = shell.execution_count
        elif _has_screen():
            self._open(on_screen=True).plotter.show(auto_close=False)
        else:
            logger.warning(
                "There is no screen to show the scene on. Save it with "
                "scene.save('scene.html'), and open that in a browser."
            )

    def _open(self, on_screen: bool = False) -> "Window":
        if self._window is None:
            if not can_render():
                raise RuntimeError(INSTALL_HINT)
            from .desktop import Window

            self._window = Window(self._view, on_screen, self._move)
            self._window.draw(**self._state)
        return self._window

    def _move(self, name: str, index: int) -> None:
        has_moved, self._state[name] = index != self._state[name], index
        if has_moved and self._window is not None:
            self._window.draw(**self._state)


def _notebook() -> Any:
    """Find the IPython shell, if it is the kernel of a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def _has_screen() -> bool:
    return sys.platform != "linux" or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
