"""Files, workers and clusters give what one process gives in memory."""

import os
import tracemalloc
from functools import partial

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.connectivity import mapping
from mne_tensorconn.containers import edges
from mne_tensorconn.io.tensor_store import FileStore
from mne_tensorconn.numerics.tensors import blocks
from mne_tensorconn.recordings.signals import recording
from tests.helpers import as_epochs, assert_same, dense

MEASURES = (
    mtc.partial_directed_coherence,
    mtc.directed_transfer_function,
    mtc.phase_locking_value,
    mtc.error_reduction_ratio,
)
pdc = partial(mtc.partial_directed_coherence, window=2, step=0.25)


@pytest.fixture
def lazy(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    return mne.io.read_raw(tmp_path / "a_raw.fif")


@pytest.mark.parametrize("measure", MEASURES)
def test_file_holds_the_same_container(measure, raw, tmp_path):
    epochs = as_epochs(raw, 2, metadata=pd.DataFrame({"drug": ["none", "some"]}))
    expected, mapped = measure(epochs), measure(epochs, out=tmp_path / "x.h5")
    for con in (mapped, mtc.read_result(tmp_path / "x.h5")):
        assert_same(con, expected)
        assert con.metadata["drug"].tolist() == ["none", "some"]
        assert not con.get_data("raveled").flags.writeable


def test_interrupted_run_resumes(raw, tmp_path, monkeypatch):
    write, written = FileStore.write, []

    def failing(store, entries):
        written.append(len(entries))
        if len(written) == 3:
            raise KeyboardInterrupt
        write(store, entries)

    monkeypatch.setattr(FileStore, "write", failing)
    with pytest.raises(KeyboardInterrupt):
        pdc(raw, out=tmp_path / "x.h5")
    with pytest.raises(ValueError, match="lacks 28 of its 57 windows. Repeat"):
        mtc.read_result(tmp_path / "x.h5")
    assert_same(pdc(raw, out=tmp_path / "x.h5"), pdc(raw))
    assert sum(written[3:]) == 28


def test_another_run_never_overwrites_unasked(raw, tmp_path):
    path, notes = tmp_path / "x.h5", tmp_path / "notes.txt"
    first, content = pdc(raw, out=path), path.read_bytes()
    notes.write_text("mine")
    for call in (
        partial(pdc, raw, order=2, out=path),
        partial(pdc, raw.copy().apply_function(lambda x: x[::-1]), out=path),
        partial(pdc, raw, out=notes),
    ):
        with pytest.raises(FileExistsError, match="overwrite=True"):
            call()
    assert (path.read_bytes(), notes.read_text()) == (content, "mine")
    assert_same(pdc(raw, order=2, out=path, overwrite=True), pdc(raw, order=2))
    assert_same(first, pdc(raw))


def test_file_lifts_the_memory_limit(raw, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "psutil.virtual_memory", lambda: type("Memory", (), {"available": 1e4})
    )
    with pytest.raises(MemoryError):
        pdc(raw)
    assert mtc.constrained_cpd(pdc(raw, out=tmp_path / "x.h5"), rank=1).rank == 1


@pytest.mark.parametrize("decompose", [mtc.constrained_cpd, mtc.hosmr])
def test_decompositions_read_a_file_in_blocks(
    decompose, sequences, tmp_path, monkeypatch
):
    raw = sequences[0].copy().set_annotations(mne.Annotations(30, 1, "BAD"))
    with pytest.warns(mtc.TensorConnWarning, match="NaN"):
        whole, mapped = (
            pdc(raw, window=8, step=0.5, order=4, freqs=np.arange(1, 128), out=out)
            for out in (None, tmp_path / "x.h5")
        )
    expected = decompose(whole, rank=4)
    for module, name, value in (
        (edges, "_TILE_SIZE", 2**13),
        (edges, "_TILE", 16),
        (blocks, "_BLOCK_SIZE", 2**13),
    ):
        monkeypatch.setattr(module, name, value)
    tracemalloc.start()
    try:
        result = decompose(mapped, rank=4)
        assert tracemalloc.get_traced_memory()[1] < 0.6 * dense(whole).nbytes
    finally:
        tracemalloc.stop()
    assert_allclose(result.temporal, expected.temporal, atol=1e-6)
    assert_allclose(dense(result.networks[0]), dense(expected.networks[0]), atol=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == ["x.h5"]


def test_recording_is_read_in_pieces(lazy, monkeypatch):
    sizes, get_data = [], type(lazy).get_data

    def spy(*arguments):
        sizes.append((data := get_data(*arguments)).size)
        return data

    for module in (mapping, recording):
        monkeypatch.setattr(module, "BLOCK_SIZE", 4000)
    monkeypatch.setattr(type(lazy), "get_data", spy)
    pdc(lazy)
    assert max(sizes) <= 4000


def test_workers_give_the_same_result(lazy):
    for measure in (*MEASURES, mtc.edge_significance):
        assert_same(measure(lazy, step=0.25, n_jobs=2), measure(lazy, step=0.25))
    with pytest.raises(ValueError, match="n_jobs must be"):
        pdc(lazy, n_jobs=0)


class Fatal(mne.io.Raw):
    """A file that kills the first worker to read its second half."""

    def get_data(self, picks, start, stop):
        marker = self.filenames[0].with_name("killed")
        if os.getpid() != self.client and start > 2000 and not marker.exists():
            marker.touch()
            os._exit(1)
        return super().get_data(picks, start, stop)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_dask_cluster_that_loses_a_worker(raw, lazy, tmp_path):
    distributed = pytest.importorskip("dask.distributed")
    fatal = Fatal(lazy.filenames[0])
    fatal.client = os.getpid()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        from_file, from_memory = pdc(fatal, out=tmp_path / "x.h5"), pdc(raw)
    assert (tmp_path / "killed").exists()
    for con in (from_file, from_memory):
        assert np.array_equal(dense(con), dense(pdc(raw)))


def test_saving_onto_its_own_file_is_refused(raw, tmp_path):
    con = pdc(raw, out=tmp_path / "x.h5")
    with pytest.raises(OSError, match="already open"):
        con.save(tmp_path / "x.h5")
    assert np.array_equal(dense(mtc.read_result(tmp_path / "x.h5")), dense(pdc(raw)))
