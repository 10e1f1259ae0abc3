"""Arrays in nameless temporary files, of which little is in memory at a time."""

import math
import mmap
import tempfile
import weakref
from pathlib import Path

import numpy as np

from .checks import check_disk

_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()
_in_use: list[object] = [None]


def scratch_array(shape: tuple[int, ...]) -> np.ndarray:
    """Make an array of doubles on disk. Its file goes when it or the process does."""
    check_disk(shape, Path(tempfile.gettempdir()))
    size = 8 * math.prod(shape)
    with tempfile.TemporaryFile() as file:
        file.truncate(size)
        mapped = mmap.mmap(file.fileno(), size)
    turn_to(None)
    _maps.add(mapped)
    return np.ndarray(shape, float, mapped)


def turn_to(user: object) -> None:
    """Hand all such arrays' pages back to the system when another user's turn comes.

    Their content stays. Left alone, a process would keep every page that it has read,
    and be charged for them by a scheduler that limits its memory.
    """
    if user is None or id(user) != _in_use[0]:
        _in_use[0] = id(user)
        for mapped in list(_maps) if hasattr(mmap, "MADV_DONTNEED") else ():
            mapped.madvise(mmap.MADV_DONTNEED)
