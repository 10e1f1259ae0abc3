"""Time and the growth of resident memory, each case in a process of its own."""

import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import mne
import numpy as np
import psutil
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.inverse.localize import METHODS
from tests.validation.tables import quiet


def _on_disk(folder, n_channels, sfreq, duration):
    data = signal.lfilter(
        [1],
        [1, -0.8],
        np.random.default_rng(0).standard_normal((n_channels, sfreq * duration)),
    )
    raw = mne.io.RawArray(data, mne.create_info(n_channels, sfreq, "seeg"))
    raw.save(folder / "a_raw.fif")
    return mne.io.read_raw(folder / "a_raw.fif")


def _pdc(shape, folder, **options):
    return partial(
        mtc.partial_directed_coherence, _on_disk(folder, *shape), order=8, **options
    )


def _to_file(shape, folder, **options):
    return _pdc(shape, folder, out=folder / "pdc.h5", **options)


def _err(folder):
    return partial(
        mtc.error_reduction_ratio, _on_disk(folder, 64, 512, 8), window=4, step=4
    )


def _direction(folder):
    return partial(mtc.net_direction, _on_disk(folder, 256, 512, 60))


def _localize(method, folder):
    head = mtc.make_template_head("biosemi256", spacing="ico5")
    patch = simulation.simulate_patch(head.forward, (-0.06, -0.025, -0.005), rng=0)
    evoked, noise_cov, _ = simulation.simulate_spike(
        head.info, head.forward, patch, rng=0
    )
    return partial(mtc.localize_patches, evoked, head.forward, noise_cov, method=method)


CASES = {
    "pdc_64ch_1024hz_20min_small": partial(
        _pdc, (64, 1024, 1200), window=4, step=4, freqs=[10, 40]
    ),
    "pdc_64ch_512hz_10min_to_file": partial(_to_file, (64, 512, 600), window=4, step=1),
    "pdc_128ch_512hz_2min_to_file": partial(
        _to_file, (128, 512, 120), window=10, step=10
    ),
    "pdc_256ch_512hz_1min_to_file": partial(
        _to_file, (256, 512, 60), window=16, step=4
    ),
    "direction_256ch_512hz_1min": _direction,
    "err_64ch_two_windows": _err,
    **{f"{method}_256ch": partial(_localize, method) for method in METHODS},
}


def _measure(name):
    with tempfile.TemporaryDirectory() as folder, quiet():
        job, process = CASES[name](Path(folder)), psutil.Process()
        sizes, done = [process.memory_info().rss], threading.Event()

        def watch():
            while not done.wait(0.01):
                sizes.append(process.memory_info().rss)

        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        job()
        done.set()
        return {
            "Seconds": f"{time.perf_counter() - start:.1f}",
            "Growth (MB)": f"{(max(sizes) - sizes[0]) / 1e6:.0f}",
            "Whole process (MB)": f"{max(sizes) / 1e6:.0f}",
        }


def in_a_new_process(name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, name).result()
