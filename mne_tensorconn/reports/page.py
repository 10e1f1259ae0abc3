"""One self-contained HTML report."""

import html
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import mne
import pandas as pd

from ..io.files import atomic_path
from ..viz.scene import Scene
from ..viz.style import save_png
from ..viz.web import library_html, png_source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE = (
    '<figure class="figure d-block text-center">{}'
    '<figcaption class="figure-caption">{}</figcaption></figure>'
)
_LINK = '<a href="{}">{}</a>'
#: A cell stays on one line, unless it has more characters than this.
_MAX_LINE = 40
_PARAGRAPH = '<div style="white-space: normal; min-width: 30em">{}</div>'
_HOW_TO_TURN = "Drag to rotate, scroll to zoom, and hover to see names."
_DISCLAIMER = "This is research software. Nothing on this page is a clinical finding."


def _escaped(cell: object) -> object:
    return html.escape(cell, quote=False) if isinstance(cell, str) else cell


def _cell(value: object) -> object:
    is_long = isinstance(value, str) and len(value) > _MAX_LINE
    return _PARAGRAPH.format(_escaped(value)) if is_long else _escaped(value)


class Page:
    """A report whose text is escaped. Titles are not, so they are never a user's."""

    def __init__(self, title: str) -> None:
        self.report = mne.Report(title=title, verbose="error")
        self.findings: list[str] = []
        self.notes: list[str] = []
        self._has_library = False

    def add_list(self, title: str, lines: Iterable[str]) -> None:
        """Add lines of plain text."""
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        self.report.add_html(f"<ul>{items}</ul>", title, tags=("text",))

    def add_table(
        self,
        title: str,
        table: pd.DataFrame,
        links: Mapping[str, str] | None = None,
        caption: str = "",
    ) -> None:
        """Add a table, which scrolls if it is long; ``links`` are its rows' paths."""
        cells = table.reset_index().rename(columns=_escaped).map(_cell)
        for row, name in enumerate(table.index):
            if links and name in links:
                cells.iat[row, 0] = _LINK.format(quote(links[name]), _escaped(name))
        text = cells.to_html(
            index=False,
            classes="table table-sm",
            border=0,
            justify="left",
            float_format="{:.3g}".format,
            na_rep="n/a",
            escape=False,
        ).replace("<tbody>", '<tbody style="white-space: nowrap">')
        box = f'<div style="max-height: 24em; overflow: auto">{text}</div>'
        if caption:
            box += f'<p class="figure-caption mt-2">{html.escape(caption)}</p>'
        self.report.add_html(box, title, tags=("table",))

    def add_figure(self, title: str, figure: "Figure", caption: str) -> None:
        """Add a figure with a caption of ours, and close it."""
        from matplotlib import pyplot

        # Report.add_figure shears a figure whose width is no whole number of pixels.
        source = png_source(save_png(figure, 110))
        image = f'<img class="img-fluid" alt="{title}" src="{source}">'
        pyplot.close(figure)
        figure.clear()  # or its data would wait for the garbage collector
        self.report.add_html(
            _FIGURE.format(image, html.escape(caption)), title, tags=("figure",)
        )

    def add_scene(self, title: str, scene: Scene, caption: str) -> None:
        """Add a 3D scene beside its still. The first brings the drawing library."""
        text = _FIGURE.format(
            scene._fragment(), html.escape(f"{caption} {_HOW_TO_TURN}")
        )
        self.report.add_html(
            text + ("" if self._has_library else library_html()), title, tags=("scene",)
        )
        self._has_library = True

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
