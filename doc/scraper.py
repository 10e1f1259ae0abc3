"""Putting the tutorials' 3D scenes into the gallery."""

import base64
import re
from pathlib import Path

from mne_tensorconn.viz import Scene

_shown = []


def collect_scenes(gallery_conf, fname):
    """Keep each scene that a tutorial shows, rather than open a window."""
    Scene._show = lambda scene: _shown.append(scene)


def scrape_scenes(block, block_vars, gallery_conf):
    """Embed each scene, and write its still where thumbnails are looked for."""
    parts = []
    while _shown:
        text = _shown.pop(0)._fragment().replace("\n", "")
        image = Path(next(block_vars["image_path_iterator"]))
        image.write_bytes(base64.b64decode(re.search(r'base64,([^"]+)', text)[1]))
        (page := image.with_suffix(".html")).write_text(text, "utf-8")
        parts.append(f"\n.. raw:: html\n    :file: images/{page.name}\n")
    return "".join(parts)
