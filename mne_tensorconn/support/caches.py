"""Folders for caches, also in a read-only install with no writable home."""

import os
import sys
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import platformdirs


def user_cache(name: str) -> Path:
    """Give a folder of the user's cache, or else one that lasts as the process does."""
    folder = Path(platformdirs.user_cache_dir(name))
    return folder if _is_writable(folder) else Path(_scratch().name, name)


def give_numba_a_cache() -> None:
    """Name a folder for compiled loops, only where numba would find none and fail.

    MNE's own loops need it as much as ours, and already as mne-connectivity loads.
    """
    specs = filter(None, map(find_spec, ("mne", "mne_tensorconn")))
    folders = [Path(str(spec.origin)).with_name("__pycache__") for spec in specs]
    if "NUMBA_CACHE_DIR" in os.environ or all(map(_is_writable, folders)):
        return
    if not _is_writable(Path(platformdirs.user_cache_dir("numba"))):
        os.environ["NUMBA_CACHE_DIR"] = str(user_cache("numba"))
        if "numba" in sys.modules:
            sys.modules["numba"].core.config.reload_config()


def _is_writable(folder: Path) -> bool:
    """Tell whether a folder could be made and written to, without doing so."""
    nearest = next(x for x in (folder, *folder.parents) if os.path.lexists(x))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="mne-tensorconn-")
