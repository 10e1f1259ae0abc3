"""Compiling loops with numba, wherever the package is installed."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(**options: Any) -> Callable[[Callable], Callable]:
    """Compile a function at its first call, and cache it on disk if that can be."""

    def decorate(function: Callable) -> Callable:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the home folder is writable
            return numba.njit(**options)(function)

    return decorate
