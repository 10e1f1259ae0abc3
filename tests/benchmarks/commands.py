"""The whole commands, against the time that importing MNE takes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_REPEATS = 3
_CACHES = ("MNE_TENSORCONN_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME")
_FIRST = "demo, with nothing cached"


def _seconds(*arguments, status=0, is_first=False):
    """Time a process; a first run has no head, no compiled loops and no font list."""
    with tempfile.TemporaryDirectory() as empty:
        settings = os.environ | dict.fromkeys(_CACHES * is_first, empty)
        command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
        done = subprocess.run(command, capture_output=True, env=settings)
    assert done.returncode == status, done.stderr.decode()
    return time.perf_counter() - start


def commands():
    """Take the best of three turns; the first also fills the caches."""
    ours = ("-m", "mne_tensorconn")
    with tempfile.TemporaryDirectory() as folder:
        output = ("-o", Path(folder) / "report.html", "--overwrite")
        jobs = {
            "import mne, mne_connectivity": ("-c", "import mne, mne_connectivity"),
            "import mne_tensorconn": ("-c", "import mne_tensorconn"),
            "--help": (*ours, "--help"),
            "A mistyped option": (*ours, "seizure", "a.edf", "--bipola-r"),
            _FIRST: (*ours, "demo", *output),
            "demo": (*ours, "demo", *output),
        }
        if data := os.environ.get("MNE_TENSORCONN_TEST_DATA"):
            spike = f"{data}/spikes/temporal-75ch"
            jobs["seizure sample_ecog.edf"] = (
                *ours,
                "seizure",
                f"{data}/ecog-edf/sample_ecog.edf",
                *output,
            )
            jobs["spike temporal-75ch"] = (
                *ours,
                "spike",
                f"{spike}-ave.fif",
                "--cov",
                f"{spike}-cov.fif",
                *output,
            )
        turns = [
            {
                name: _seconds(
                    *job, status=2 * ("mistyped" in name), is_first=name == _FIRST
                )
                for name, job in jobs.items()
            }
            for _ in range(_REPEATS)
        ]
    best = {name: min(turn[name] for turn in turns) for name in jobs}
    unit = best["import mne, mne_connectivity"]
    return {
        name: {"Seconds": f"{seconds:.2f}", "Import times": f"{seconds / unit:.2f}"}
        for name, seconds in best.items()
    }
