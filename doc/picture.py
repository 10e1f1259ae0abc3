"""Photograph the demo's report for the README: ``python doc/picture.py``.

It needs Chromium, and playwright from the extra ``test``.
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from mne_tensorconn.commands.cli import main

COLUMNS = (("Summary", "Traces"), ("Networks", "Patches"))


def photograph(report: Path) -> list[list[Image.Image]]:
    """Take a picture of each section in `COLUMNS`."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1400})
        page.goto(report.as_uri())
        page.add_style_tag(content=".navbar { display: none }")

        def section(title: str) -> Image.Image:
            heading = page.get_by_role("link", name=title, exact=True)
            item = page.locator(".accordion-item").filter(has=heading).last
            item.scroll_into_view_if_needed()
            page.wait_for_timeout(3000)  # a brain is drawn once it comes into view
            return Image.open(io.BytesIO(item.screenshot()))

        return [[section(title) for title in titles] for titles in COLUMNS]


with tempfile.TemporaryDirectory() as folder:
    main(["demo", "-o", f"{folder}/demo.html"])
    columns = photograph(Path(folder, "demo.html"))
width = columns[0][0].width + 10
height = max(sum(each.height for each in column) for column in columns)
picture = Image.new("RGB", (width * len(columns) - 10, height), "white")
for k, column in enumerate(columns):
    for n, each in enumerate(column):
        picture.paste(each, (k * width, sum(x.height for x in column[:n])))
small = picture.quantize(128, Image.Quantize.FASTOCTREE)
small.save(Path(__file__).parent / "_static" / "report.png", optimize=True)
