"""Gathering the warnings of an analysis, in the words of the command line."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def gather_doubts(level: str, doubts: list[str]) -> Iterator[None]:
    """Run at MNE's log level, and in the end add each warning once to ``doubts``."""
    import mne

    from ..support.messages import collect_warnings

    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level(level),
        collect_warnings() as ours,
    ):
        try:
            yield
        finally:
            messages = [*ours, *(str(each.message) for each in caught)]
            doubts += dict.fromkeys(map(in_options, messages))


def in_options(message: str) -> str:
    """Put a message on one line, with options in place of a script's arguments."""
    text = re.sub(r"`([a-z_]+)`", lambda x: "--" + x[1].replace("_", "-"), message)
    return " ".join(text.replace("info['bads']", "--exclude").split())
