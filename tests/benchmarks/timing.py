"""Time, memory, and the cost of matrix products."""

import contextlib
import io
import subprocess
import sys
import time
import tracemalloc
from functools import cache

import numpy as np
import psutil


def timed(function):
    """Return the result and the best of up to ten times; a slow call runs once."""
    times = []
    while len(times) < 10 and sum(times) < 4:
        start = time.perf_counter()
        with contextlib.redirect_stderr(io.StringIO()):
            result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)


def peak_mb(function):
    """Trace Python's and NumPy's allocations; a peer's own C++ heap is not seen."""
    tracemalloc.start()
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run_python(*arguments):
    """Give a process's seconds, and the peak resident GB of it with its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e9


def import_seconds():
    return min(run_python("-c", "import mne, mne_connectivity")[0] for _ in range(3))


@cache
def _flops_a_second():
    matrix = np.ones((1000, 1000))
    return 2e9 / timed(lambda: matrix @ matrix)[1]


def race(ours, theirs, agreement, *, flops, share=1.0):
    """Run both, and insist that they agree.

    ``agreement`` gives a text, and asserts. ``flops`` counts the products that the job
    cannot avoid. A slow peer may do only a ``share`` of the windows or targets.
    """
    (our_result, our_time), (their_result, their_time) = timed(ours), timed(theirs)
    return {
        "Ours (s)": f"{our_time:.3g}",
        "Peer (s)": f"{their_time / share:.3g}",
        "Ratio": f"{their_time / share / our_time:.1f}",
        "Over its products": f"{our_time * _flops_a_second() / flops:.1f}",
        "Peaks (MB)": f"{peak_mb(ours):.0f}, {peak_mb(theirs):.0f}",
        "Agreement": agreement(our_result, their_result),
    }


def correlated(first, second, least):
    value = np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]
    assert value > least, value
    return f"r = {value:.4f}"
