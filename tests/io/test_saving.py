import dataclasses
import inspect

import h5py
import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.io.results import Result
from mne_tensorconn.io.schema import RECORDS, Record, stored_name
from tests.fixtures import FOLDER, small_results
from tests.helpers import as_epochs, assert_same, dense


@pytest.fixture(scope="module")
def results(head):
    return small_results()


def test_every_class_reads_back_equal(results, tmp_path):
    classes = {
        each
        for _, each in inspect.getmembers(mtc)
        if inspect.isclass(each) and issubclass(each, Result)
    }
    assert {type(result) for result in results.values()} == classes
    for name, result in results.items():
        result.save(tmp_path / name)
        again = mtc.read_result(tmp_path / name)
        assert_same(again, result)
        assert repr(again) == repr(result)
        with pytest.raises(dataclasses.FrozenInstanceError):
            again.names = []


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.h5")), ids=lambda path: path.stem
)
def test_version_1_opens_whole(path, tmp_path):
    result = mtc.read_result(path)
    if path.stem == "tensor":
        assert_allclose(np.sum(dense(result) ** 2, axis=1), np.ones((5, 2, 5)))
        return
    result.save(tmp_path / "again.h5")
    with h5py.File(path) as old, h5py.File(tmp_path / "again.h5") as new:
        kept = {array[...].tobytes() for array in new["arrays"].values()}
        assert all(array[...].tobytes() in kept for array in old["arrays"].values())
    plot = result.plot_time_courses if path.stem == "patches" else result.plot
    assert plot(show=False).axes


def test_schema_names_every_field_of_every_class(results):
    for result in [*results.values(), results["patches"].mesh]:
        record = RECORDS[stored_name(result)]
        attributes = {record.renamed.get(name, name) for name in record.stored.split()}
        assert attributes == {field.name for field in dataclasses.fields(result)}


def test_a_renamed_attribute_keeps_its_name_in_the_file(monkeypatch):
    place = dataclasses.make_dataclass("Moved", ["new"])
    monkeypatch.setattr("mne_tensorconn.io.schema.Moved", place, raising=False)
    record = Record("io.schema.Moved", "old", {"old": "new"})
    assert record.take_apart(place(3)) == {"old": 3}
    assert record.build(old=3) == place(3)


def test_assert_same_notices_other_axes(raw):
    con = mtc.partial_directed_coherence(raw)
    for axis in ("times", "freqs"):
        other = con.copy()
        other.xarray.coords[axis] = np.add(getattr(con, axis), 1)
        with pytest.raises(AssertionError):
            assert_same(con, other)


def test_nothing_is_overwritten_or_left_half_written(results, tmp_path, monkeypatch):
    path = tmp_path / "a.h5"
    results["mvar"].save(path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        results["narx"].save(path)
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr("mne_tensorconn.io.hdf5._write", lambda *_: 1 / 0)
        results["narx"].save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(mtc.read_result(path), results["mvar"])
    results["narx"].save(path, overwrite=True)
    assert_same(mtc.read_result(path), results["narx"])


@pytest.mark.parametrize("name", ["cpd.h5", "tensor.h5"])
def test_truncated_foreign_and_newer_files(name, tmp_path):
    path, content = tmp_path / name, (FOLDER / name).read_bytes()
    for damaged in (content[:-100], b"", b"text"):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="truncated, damaged or not"):
            mtc.read_result(path)
    for attributes, message in (
        ({"version": 2}, "version 2.*Upgrade"),
        ({"format": "other"}, "not an mne-tensorconn"),
    ):
        path.write_bytes(content)
        with h5py.File(path, "r+") as file:
            file.attrs.update(attributes)
        with pytest.raises(ValueError, match=message):
            mtc.read_result(path)


@pytest.mark.filterwarnings(
    "ignore:You are writing invalid netcdf"
)  # as save always does
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in read_connectivity
@pytest.mark.parametrize("n_epochs", [0, 1, 2])
def test_containers_survive_mne_connectivity(n_epochs, raw, tmp_path):
    inst = (
        as_epochs(raw, n_epochs, metadata=pd.DataFrame({"side": ["left"] * n_epochs}))
        if n_epochs
        else raw
    )
    pdc, p_values = mtc.partial_directed_coherence(inst), mtc.edge_significance(inst)
    for con in (
        pdc,
        p_values,
        mtc.mask_edges(pdc, p_values),
        mtc.directed_transfer_function(
            inst, window=None, freqs=[10], out=tmp_path / "x.h5"
        ),
        mtc.net_direction(inst),
        mtc.net_direction(inst, window=2),
        mtc.phase_locking_value(inst, bands=(8, 13)),
        mtc.error_reduction_ratio(inst, window=None),
        mtc.constrained_cpd(pdc, rank=1).networks[0],
    ):
        con.save(tmp_path / "con.nc")
        again = mne_connectivity.read_connectivity(tmp_path / "con.nc")
        assert_same(again, con)
        if again.is_epoched:
            assert again.metadata["side"].tolist() == ["left"] * n_epochs


def test_estimates_and_labels_survive_mne_and_morph(found, head, tmp_path):
    for stc in (found.stc, found.scores[0]):
        stc.save(tmp_path / "a", overwrite=True)
        assert_allclose(
            mne.read_source_estimate(tmp_path / "a").data, stc.data, rtol=1e-6
        )
    folder, label = head.subjects_dir, found.labels[0]
    morph = mne.compute_source_morph(
        found.stc, subject_to=head.subject, subjects_dir=folder, spacing=3
    )
    assert morph.apply(found.stc).data.max() == pytest.approx(
        found.stc.data.max(), rel=0.3
    )
    label.save(tmp_path / f"a-{label.hemi}.label")
    assert np.array_equal(
        mne.read_label(tmp_path / f"a-{label.hemi}.label").vertices, label.vertices
    )
    assert set(label.vertices) < set(
        label.copy().morph(subject_to=head.subject, subjects_dir=folder).vertices
    )
