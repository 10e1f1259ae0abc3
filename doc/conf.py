"""Sphinx's settings. The manual builds with no network."""

import os
import sys
from pathlib import Path

import mne

import mne_tensorconn
from mne_tensorconn.viz.web import library_script

sys.path.insert(0, str(Path(__file__).parent))
os.environ.setdefault("MPLBACKEND", "agg")
mne.set_log_level("warning")

project, release = "mne-tensorconn", mne_tensorconn.__version__
copyright = "the mne-tensorconn developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
html_theme = "pydata_sphinx_theme"
html_theme_options = {"header_links_before_dropdown": 6}
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("matplotlib", "scraper.scrape_scenes"),
    "reset_modules": ("matplotlib", "scraper.collect_scenes"),
    "capture_repr": (),
    "write_computation_times": False,
    "download_all_examples": False,
}


def setup(app):
    """Give the pages that hold scenes one copy of the drawing library to share."""

    def write(app, _):
        Path(app.outdir, "_static", "scenes.js").write_text(library_script(), "utf-8")

    def link(app, name, template, context, tree):
        if "mtc-scene" in context.get("body", ""):
            app.add_js_file("scenes.js")

    app.connect("build-finished", write)
    app.connect("html-page-context", link)
