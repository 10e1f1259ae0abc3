"""Seizure networks and spike patches by tensor decomposition, for MNE-Python."""

from importlib.metadata import version

import lazy_loader

from .support.caches import give_numba_a_cache

__version__ = version("mne-tensorconn")
# The names are listed in __init__.pyi, and each is imported at its first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

give_numba_a_cache()
