"""Showing which step of a command is running."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_DELAY = 1.5  # seconds, so that quick steps print nothing


@contextmanager
def step(name: str, *, terminal_only: bool = False) -> Iterator[None]:
    """Name a step and count its seconds once it has proved to be long."""
    done, start, stream = threading.Event(), monotonic(), sys.stderr

    def tick() -> None:
        if done.wait(_DELAY):
            return
        if not stream.isatty():  # a log gets one plain line
            print(f"{name}...", file=stream, flush=True)
            return
        while not done.is_set():
            text = f"{name}: {monotonic() - start:.0f} s"
            print(f"\r{text}", end="", file=stream, flush=True)
            done.wait(1.0)
        print("\r" + " " * (len(name) + 10), end="\r", file=stream, flush=True)

    if terminal_only and not stream.isatty():
        done.set()
    (thread := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
