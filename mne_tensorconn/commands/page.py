"""One self-contained HTML report."""

import base64
import html
import io
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import pandas as pd

from ..io.files import atomic_path
from ..viz.renderer import INSTALL_HINT, can_render
from ..viz.scene import Scene

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.figure import Figure

_FIGURE = (
    '<figure class="figure d-block text-center"><img class="img-fluid" alt="{}" '
    'src="{}"><figcaption class="figure-caption">{}</figcaption></figure>'
)
_DISCLAIMER = "This is research software. Nothing on this page is a clinical finding."


class Page:
    """A report whose text is escaped. Titles are not, so they are never a user's."""

    def __init__(self, title: str) -> None:
        self.report = mne.Report(title=title, verbose="error")
        self.findings: list[str] = []
        self.notes: list[str] = []

    def add_list(self, title: str, lines: Iterable[str]) -> None:
        """Add lines of plain text."""
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        self.report.add_html(f"<ul>{items}</ul>", title, tags=("text",))

    def add_table(self, title: str, table: pd.DataFrame) -> None:
        """Add a table, which scrolls if it is long."""
        text = table.reset_index().to_html(
            index=False,
            classes="table table-sm",
            border=0,
            justify="left",
            float_format="{:.3g}".format,
        )
        box = f'<div style="max-height: 24em; overflow: auto">{text}</div>'
        self.report.add_html(box, title, tags=("table",))

    def add_figure(self, title: str, figure: "Figure", caption: str) -> None:
        """Add a figure with a caption of ours, and close it."""
        from matplotlib import pyplot

        self._add_picture(title, partial(figure.savefig, dpi=120), caption)
        pyplot.close(figure)

    def add_scene(self, title: str, draw: "Callable[[], Scene]", caption: str) -> None:
        """Add a picture of a 3D scene, or say what to install to get one."""
        if not can_render():
            self.add_list(title, [INSTALL_HINT])
            self.findings.append(INSTALL_HINT)
            return
        from matplotlib.image import imsave

        scene = draw()
        self._add_picture(title, partial(imsave, arr=scene.screenshot()), caption)
        scene.close()

    def _add_picture(
        self, title: str, write: "Callable[..., None]", caption: str
    ) -> None:
        # Report.add_figure shears a figure whose width is no whole number of pixels.
        write(buffer := io.BytesIO(), format="png")
        source = "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
        text = _FIGURE.format(title, source, html.escape(caption))
        self.report.add_html(text, title, tags=("figure",))

    def save(self, path: Path, doubts: list[str]) -> None:
        """Put the findings and any warnings at the top, and write the file."""
        if self.notes:
            self.add_list("What was read", self.notes)
        n_parts = len(self.report)
        self.add_list("Summary", [*self.findings, _DISCLAIMER])
        if doubts:
            self.add_list("Warnings", doubts)
        self.report.reorder([*range(n_parts, len(self.report)), *range(n_parts)])
        with atomic_path(path) as scratch:
            self.report.save(scratch, open_browser=False, verbose="error")
