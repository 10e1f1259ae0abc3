"""Sphinx's settings. The manual builds with no network."""

import os

import mne
import pyvista

import mne_tensorconn

os.environ.setdefault("MPLBACKEND", "agg")
pyvista.OFF_SCREEN = pyvista.BUILDING_GALLERY = True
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
myst_heading_anchors = 2
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("matplotlib", "pyvista"),
    "capture_repr": (),
    "write_computation_times": False,
    "download_all_examples": False,
}
