"""Logging, warnings and progress bars."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

import mne
from tqdm import tqdm

logger = logging.getLogger("mne")

_PACKAGE = "mne_tensorconn"
Verbose = bool | str | int | None
_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_warns_of_verdicts = ContextVar("warns_of_verdicts", default=True)


class TensorConnWarning(RuntimeWarning):
    """A warning that a result may be unreliable, or that some input was left out."""


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, for a worker or a report."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Warn as MNE does: at the user's line, by the log level, and in the log file."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
    else:
        mne.utils.warn(message, TensorConnWarning, _PACKAGE, ("mne", _PACKAGE))


def warn_of_verdict(message: str) -> None:
    """Warn of a doubt that the result itself also holds."""
    if _warns_of_verdicts.get():
        warn(message)


@contextmanager
def verdicts_unwarned() -> Iterator[None]:
    """Silence `warn_of_verdict`, for a caller that reads the doubts from the result."""
    token = _warns_of_verdicts.set(False)
    try:
        yield
    finally:
        _warns_of_verdicts.reset(token)


def with_verbose(
    function: Callable[_Parameters, _Returned],
) -> Callable[_Parameters, _Returned]:
    """Run a function at the log level of its keyword argument ``verbose``.

    ``mne.verbose`` would do, but it reads each percent sign of a docstring as a format.
    """

    @wraps(function)
    def wrapper(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Returned:
        level = kwargs.get("verbose")
        with nullcontext() if level is None else mne.use_log_level(level):
            return function(*args, **kwargs)

    return wrapper


def progress_bar(description: str, total: int | None, unit: str) -> tqdm:
    """Make a bar that appears only once the work has proved to be long.

    MNE's own bar appears at once, however short the work.
    """
    quiet = not logger.isEnabledFor(logging.INFO)
    return tqdm(desc=description, total=total, unit=unit, delay=2.0, disable=quiet)


def listing(names: Sequence[object], limit: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    text = ", ".join(str(name) for name in names[:limit])
    return text if len(names) <= limit else f"{text} and {len(names) - limit} more"


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """Write a number with its noun."""
    return f"{number} {singular if number == 1 else plural or singular + 's'}"
