"""
Long recordings and Dask
========================

How do I follow networks through more data than memory holds?
"""

# %%
# Leave the recording on disk, which is ``read_raw``'s default. Eight minutes stand in
# for a day here, with three networks in turn and an artefact.

import tempfile
from pathlib import Path

import joblib
import mne

import mne_tensorconn as mtc

scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
folder = Path(scratch.name)
raw, _ = mtc.simulation.simulate_random_networks(3, n_samples=160 * 256, rng=0)
raw.annotations.append(230, 15, "BAD movement")
raw.save(folder / "long_raw.fif")
raw = mne.io.read_raw(folder / "long_raw.fif")

# %%
# With ``out``, each block of windows goes to a file when it is done, and the result is
# a memory map of that file. If the run is interrupted, the same call resumes it. The
# warning counts the windows that overlap the artefact.

options = {"window": 8.0, "step": 4.0, "order": 4}
con = mtc.partial_directed_coherence(raw, out=folder / "pdc.h5", **options)

# %%
# ``n_jobs=4`` would share the blocks among four cores. For a cluster, choose joblib's
# Dask backend, and change nothing else. Workers read their own pieces, so they must
# see the recording at the same path. This needs the ``dask`` extra.

from dask.distributed import Client

# Threads keep this script simple; give Client your scheduler's address instead.
with (
    Client(
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ),
    joblib.parallel_config(backend="dask"),
):
    mtc.partial_directed_coherence(raw, out=folder / "pdc-dask.h5", **options)

# %%
# Open the file again at any time. The decompositions work through it in blocks.

con = mtc.read_result(folder / "pdc-dask.h5")
mtc.constrained_cpd(con).plot()
scratch.cleanup()

# %%
# Each network is active for a third of the recording, and the gap is the artefact. For
# the time and space that a full day needs, see :doc:`../speed`.
