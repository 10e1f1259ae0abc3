"""The `seizure` command on a large implant: 256 contacts at 2,048 Hz."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from tests.clinic import edf_header
from tests.validation.discharges import PATTERNS, cycles, ramp, sawtooth

from .timing import import_seconds, run_python

SFREQ, BEFORE, AFTER = 2048, 60, 40
NAMES = [f"{shaft}{k}" for shaft in "ABCDEFGHIJKLMNOP" for k in range(1, 17)]


def seizure(n_channels, zone, spread, times, rng, pattern="Low-voltage fast"):
    """Give microvolts of background and mains, a quiet onset, and a louder spread."""
    sfreq = 1 / (times[1] - times[0])
    noise = rng.standard_normal((n_channels, len(times)), "float32")
    data = signal.lfilter([1], [1, -np.exp(-2 * np.pi * 3 / sfreq)], noise)
    data[1:] += 0.4 * data[:-1]  # neighbours share some of it
    data /= data.std()
    first, pace, seed = rng.uniform(-2, 2), rng.uniform(), rng.integers(2**31)
    for row in zone:
        age = times - first - rng.uniform(0, 0.4)
        wave, stays = PATTERNS[pattern](age, pace, np.random.default_rng(seed))
        data[row] = stays * data[row] + rng.uniform(0.7, 1.3) * wave
    for rows, hertz in zip(np.array_split(spread, 3), (5, 7, 10), strict=True):
        joins = first + rng.uniform(3, 7)
        turns = cycles(times - joins, hertz, 0.7 * hertz, rng)
        for row in rows:
            wave = sawtooth(turns - rng.uniform(0, 0.2))
            data[row] += 3 * wave * ramp(times - joins - rng.uniform(), 1)
    data += rng.uniform(0, 0.5, (n_channels, 1)) * np.sin(2 * np.pi * 60 * times)
    return 50 * data


def write(path, data, names, sfreq, onset=None):
    """Write an EDF in records of a second."""
    n_records = data.shape[1] // sfreq
    samples = np.rint(10 * data[:, : n_records * sfreq]).astype("<i2")
    with path.open("wb") as file:
        file.write(edf_header(names, [sfreq] * len(names), n_records))
        for k in range(n_records):
            file.write(samples[:, k * sfreq : (k + 1) * sfreq].tobytes())
            notes = b"+%d\x14\x14\0" % k
            notes += b"+%g\x14sz onset\x14\0" % onset if k == 0 and onset else b""
            file.write(notes.ljust(128, b"\0"))
    return path


def write_seizures(folder, count, n_spread, seed=0):
    """Write one patient's seizures, which start on A1 to A5."""
    rng, times = np.random.default_rng(seed), np.arange(-BEFORE, AFTER, 1 / SFREQ)
    spread = 5 + np.arange(n_spread)
    return [
        write(
            folder / f"seizure-{k + 1:02}.edf",
            seizure(len(NAMES), range(5), spread, times, rng),
            NAMES,
            SFREQ,
            BEFORE,
        )
        for k in range(count)
    ]


def implant():
    """Time the whole command, after a run that fills the caches."""
    rows = {}
    for n_spread, counts in ((24, (1, 5, 20)), (120, (5,))):
        with tempfile.TemporaryDirectory() as name:
            paths = write_seizures(Path(name), max(counts), n_spread)
            command = ("-m", "mne_tensorconn", "seizure", "--overwrite")
            command += ("-o", Path(name) / "report.html")
            run_python(*command, paths[0])
            for count in counts:
                unit, (seconds, peak) = (
                    import_seconds(),
                    run_python(*command, *paths[:count]),
                )
                rows[f"{count}, on {5 + n_spread} contacts"] = {
                    "Seconds": f"{seconds:.1f}",
                    "Import times": f"{seconds / unit:.1f}",
                    "Peak (GB)": f"{peak:.2f}",
                }
    return rows
