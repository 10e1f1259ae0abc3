"""A generated day of 128 channels: from disk, on a cluster, and then decomposed.

One worker is killed, and the run is then interrupted and resumed. Memory is what the
processes hold themselves, without the pages of files that the system keeps for them.
"""

import argparse
import multiprocessing
import os
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import joblib
import mne
import numpy as np
import psutil
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn.io.tensor_store import FileStore
from tests.clinic import edf_header
from tests.validation.tables import quiet, show

N_CHANNELS, SFREQ, WINDOW = 128, 256, 10
NAMES = [f"{shaft}{k}" for shaft in "ABDEGHJK" for k in range(1, 17)]
#: Drivers and their targets, in the first and the second half of the recording.
EDGES = ((0, [1, 2, 3]), (64, [70, 71, 72]))


def write_day(path, minutes):
    """Write an EDF a minute at a time, with one seizure's mark in its middle."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(edf_header(NAMES, [SFREQ] * N_CHANNELS, 60 * minutes))
        for minute in range(minutes):
            noise = rng.standard_normal((N_CHANNELS, 60 * SFREQ), np.float32)
            driver, targets = EDGES[2 * minute >= minutes]
            noise[targets, 1:] += 1.5 * noise[driver, :-1]
            data = 100 * signal.lfilter(*np.float32([[1, 0], [1, -0.8]]), noise)
            records = data.astype("<i2").reshape(N_CHANNELS, 60, -1).swapaxes(0, 1)
            for second, record in enumerate(records, 60 * minute):
                notes = b"+%d\x14\x14\0" % second
                notes += b"+%d\x14onset\x14\0" % second * (second == 30 * minutes)
                file.write(record.tobytes() + notes.ljust(128, b"\0"))


def _held_mb(process):
    with suppress(psutil.Error):
        info = process.memory_info()
        return (info.rss - getattr(info, "shared", 0)) / 1e6
    return 0


@contextmanager
def _measured(rows, name):
    own, peaks, done = psutil.Process(), np.zeros(2), threading.Event()

    def watch():
        while True:
            workers = map(_held_mb, own.children(recursive=True))
            peaks[:] = np.maximum(peaks, (_held_mb(own), max(workers, default=0)))
            if done.wait(0.1):
                return

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    yield
    done.set()
    rows[name] = {
        "Seconds": f"{time.perf_counter() - start:.1f}",
        "Main process (MB)": f"{peaks[0]:.0f}",
        "Largest worker (MB)": f"{peaks[1]:.0f}",
    }


def _with_mishaps(measure, n_windows, worker):
    """Kill a worker after a quarter of the windows, and interrupt after half."""
    write, written = FileStore.write, []

    def counting(store, entries):
        write(store, entries)
        before = len(written)
        written.extend(entry[0] for entry in entries)
        if before < n_windows / 4 <= len(written):
            psutil.Process(worker).kill()
        if before < n_windows / 2 <= len(written):
            raise KeyboardInterrupt

    with mock.patch.object(FileStore, "write", counting):
        with suppress(KeyboardInterrupt):
            measure()
        assert n_windows / 2 <= len(written) < n_windows
        con = measure()
    assert sorted(written) == list(range(n_windows))  # none is lost, or done twice
    return con


def run(minutes, folder):
    from dask import distributed

    rows = {}
    with tempfile.TemporaryDirectory(dir=folder) as scratch, quiet():
        write_day(path := Path(scratch) / "day.edf", minutes)
        with _measured(rows, "read_seizures"):
            (seizure,) = mtc.read_seizures(path)
        assert seizure.get_data().shape == (N_CHANNELS, 30 * SFREQ + 1)
        raw = mne.io.read_raw(path)
        options = {"order": 2, "window": WINDOW, "step": WINDOW, "freqs": [5, 20, 60]}
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=50,
            ) as cluster,
            distributed.Client(cluster) as client,
            joblib.parallel_config(backend="dask"),
            _measured(rows, "PDC, with both mishaps"),
        ):
            con = _with_mishaps(
                lambda: mtc.partial_directed_coherence(
                    raw, out=path.with_suffix(".h5"), **options
                ),
                60 * minutes // WINDOW,
                min(client.run(os.getpid).values()),
            )
        with _measured(rows, "constrained_cpd"):
            found = mtc.constrained_cpd(con)
        strongest = {
            tuple(np.argwhere(x > x.max() / 2).ravel())
            for x in (each.get_data("dense") for each in found.networks)
        }
        assert strongest == {tuple(np.ravel([(a, b) for b in bs])) for a, bs in EDGES}
    return {f"{minutes / 60:g} h: {name}": row for name, row in rows.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m tests.benchmarks.day", description=__doc__
    )
    parser.add_argument("hours", nargs="*", type=float, default=[2.4, 24])
    parser.add_argument("--folder", help="with 13 GB free; by default a temporary one")
    given, table = parser.parse_args(), {}
    for hours in given.hours:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            table |= pool.submit(run, round(60 * hours), given.folder).result()
    show("A day", table)
