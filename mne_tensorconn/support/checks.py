"""Checks of arguments, whose errors name the argument and the cure."""

import math
import shutil
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil

Rng = int | np.random.Generator | np.random.RandomState | None


def is_auto(value: object) -> bool:
    """Tell whether an argument is left to the data."""
    return isinstance(value, str) and value == "auto"


def draw_seed(rng: Rng) -> int:
    """Draw a seed for a library that takes no generator."""
    return int(np.random.default_rng(rng).integers(2**31))


def check_option(name: str, value: Any, options: Collection[str | None]) -> None:
    """Refuse a value that is not one of the options."""
    if not isinstance(value, str | None) or value not in options:
        allowed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {allowed}; got {value!r}.")


def check_count(name: str, value: Any, *, minimum: int = 1, other: str = "") -> int:
    """Return an integer argument; ``other`` names what else the caller accepts."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_integer or value < minimum:
        raise ValueError(
            f"{name} must be an integer of {minimum} or more"
            f"{other and ', or ' + other}; got {value!r}."
        )
    return int(value)


def check_number(
    name: str, value: Any, *, allow_zero: bool = False, other: str = ""
) -> float:
    """Return a finite, positive argument; ``other`` is as in `check_count`."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    number = float(value) if is_real else math.nan
    if not (0 < number < math.inf or (allow_zero and number == 0)):
        kind = "a number of 0 or more" if allow_zero else "a positive number"
        raise ValueError(
            f"{name} must be {kind}{other and ', or ' + other}; got {value!r}."
        )
    return number


def check_share(name: str, value: Any) -> float:
    """Return an argument from 0 to 1, which the caller also takes as "auto"."""
    if isinstance(value, bool) or not (
        isinstance(value, Real) and 0 <= float(value) <= 1
    ):
        raise ValueError(f"{name} must be from 0 to 1, or 'auto'; got {value!r}.")
    return float(value)


def check_alpha(alpha: Any) -> float:
    """Return a level of significance."""
    if check_number("alpha", alpha) > 1:
        raise ValueError(f"alpha must be a probability, such as 0.05; got {alpha}.")
    return float(alpha)


def check_type(name: str, value: object, types: Any, expected: str) -> None:
    """Refuse a value of the wrong class."""
    if not isinstance(value, types):
        raise TypeError(f"{name} must be {expected}; got {type(value).__name__}.")


def check_vertices(stc: Any, vertices: list[np.ndarray], cure: str) -> None:
    """Refuse what is not a source estimate on the given vertices."""
    check_type("Each estimate", stc, mne.SourceEstimate, "an mne.SourceEstimate")
    if not all(map(np.array_equal, stc.vertices, vertices)):
        raise ValueError(f"A source estimate is on different vertices. {cure}")


def check_freqs(name: str, value: Any, sfreq: float) -> np.ndarray:
    """Return increasing frequencies from 0 Hz to the Nyquist frequency."""
    try:
        freqs = np.atleast_1d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        freqs = np.empty(0)
    if freqs.ndim != 1 or not freqs.size or not np.all(np.diff(freqs) > 0):
        raise ValueError(
            f"{name} must be an increasing sequence of frequencies in Hz; got "
            f"{value!r}."
        )
    if not 0 <= freqs[0] <= freqs[-1] <= sfreq / 2:
        raise ValueError(
            f"{name} must lie between 0 Hz and the Nyquist frequency, {sfreq / 2:g} "
            f"Hz; got {freqs[0]:g} to {freqs[-1]:g} Hz. Leave out the others."
        )
    return freqs


def check_band(name: str, value: Any, sfreq: float) -> np.ndarray:
    """Return a band's two edges, from 0 Hz to the Nyquist frequency."""
    if len(edges := check_freqs(name, value, sfreq)) != 2:
        raise ValueError(f"{name} must be a (low, high) pair in Hz; got {value!r}.")
    return edges


def check_span(
    first_time: float, n_times: int, sfreq: float, tmin: Any, tmax: Any
) -> slice:
    """Turn ``tmin`` and ``tmax``, both included, into a slice of samples."""
    last_time = first_time + (n_times - 1) / sfreq
    ends = []
    for name, value, default in (("tmin", tmin, first_time), ("tmax", tmax, last_time)):
        check_type(name, value, Real | None, "a time in seconds or None")
        sample = ((default if value is None else value) - first_time) * sfreq
        # One sample of grace lets tmax be the recording's duration.
        if not -1 < sample < n_times + 0.5:
            raise ValueError(
                f"{name}={value:g} s is outside the data. Choose a time from "
                f"{first_time:g} to {last_time:g} s."
            )
        ends.append(min(max(round(sample), 0), n_times - 1))
    if ends[0] > ends[1]:
        raise ValueError(f"tmin={tmin:g} s must not be after tmax={tmax:g} s.")
    return slice(ends[0], ends[1] + 1)


def check_memory(shape: tuple[int, ...], cure: str) -> None:
    """Refuse an array of doubles that would not fit in memory."""
    needed, available = 8 * math.prod(shape), psutil.virtual_memory().available
    if needed > available:
        raise MemoryError(
            f"The result, of shape {shape}, needs {needed / 1e9:.1f} GB and only "
            f"{available / 1e9:.1f} GB of memory is available. {cure}"
        )


def check_disk(shape: tuple[int, ...], folder: Path) -> None:
    """Refuse a file of doubles that would not fit in a folder."""
    needed, free = 8 * math.prod(shape), shutil.disk_usage(folder).free
    if needed > free:
        raise OSError(
            f"An array of shape {shape} needs {needed / 1e9:.1f} GB, and {folder} has "
            f"only {free / 1e9:.1f} GB free. Free some space, or use a longer step or "
            "another disk."
        )


def check_output(fname: str | Path, overwrite: bool) -> Path:
    """Return a path that may be written to."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it.")
    return path
