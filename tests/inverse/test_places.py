"""The names of places, on the template and on a subject's own cortex."""

import dataclasses

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.atlas import _template, read_atlas
from mne_tensorconn.anatomy.mesh import read_mesh
from tests.fixtures import FOLDER


@pytest.mark.parametrize(
    ("position", "lobe", "region"),
    [
        ((-44, -22, 7), "temporal", "transversetemporal"),
        ((-45, -25, 55), "parietal", "postcentral"),
        ((12, -82, 6), "occipital", "pericalcarine"),
        ((36, 0, 0), "insula", "insula"),
        ((-24, -15, -22), "temporal", "mesialtemporal"),
        ((24, -15, -22), "temporal", "mesialtemporal"),
        ((-10, -18, 3), "not cortex", "medialwall"),
    ],
)
def test_landmarks(position, lobe, region, head):
    mesh = read_mesh(head.forward)
    atlas = read_atlas(mesh, None)
    vertex = np.argmin(np.linalg.norm(1e3 * mesh.points - position, axis=1))
    assert (atlas.lobes[vertex], atlas.regions[vertex]) == (lobe, region)
    assert not {"unknown", "other"} & {*atlas.regions, *atlas.lobes}


def test_a_finer_fsaverage_is_named_by_position(head):
    mesh = read_mesh(head.forward)
    finer = dataclasses.replace(mesh, vertno=mesh.vertno + 20000, subject="fsaverage")
    assert np.array_equal(
        read_atlas(finer, None).regions, read_atlas(mesh, None).regions
    )


def test_table(found, patches):
    table = found.to_data_frame()
    assert list(table)[:7] == [
        "hemisphere",
        "lobe",
        "region",
        "x",
        "y",
        "z",
        "area_cm2",
    ]
    table = table.sort_values("hemisphere")
    assert table["lobe"].tolist() == ["temporal", "frontal"]
    assert_allclose(
        table[["x", "y", "z"]], [x.pos.mean(axis=0) for x in patches], atol=0.005
    )
    assert (
        table["area_cm2"].between(table["area_low_cm2"], table["area_high_cm2"]).all()
    )
    assert table["lobe_probability"].min() > 0.8
    assert_allclose(table["peak_moment"], 600e-9, rtol=0.5)


def test_a_file_of_version_1_has_a_table():
    first = mtc.read_result(FOLDER / "patches.h5").to_data_frame().iloc[0]
    assert (first["hemisphere"], first["lobe"]) == ("left", "temporal")


def test_own_parcellation_or_none(head, spike, tmp_path, monkeypatch):
    monkeypatch.delenv("SUBJECTS_DIR", raising=False)
    forward = head.forward.copy()
    for space in forward["src"]:
        space["subject_his_id"] = "patient"
    found = mtc.localize_patches(spike[0], forward, spike[1], method="stf-da")
    with pytest.warns(mtc.TensorConnWarning, match="no atlas for subject 'patient'"):
        assert found.to_data_frame()[["lobe", "region"]].isna().all(axis=None)
    with pytest.raises(FileNotFoundError, match="subjects_dir"):
        found.to_data_frame(subjects_dir=tmp_path / "missing")

    (folder := tmp_path / "patient" / "label").mkdir(parents=True)
    for hemi, name in enumerate(("lh", "rh")):  # this patient's lobes are swapped
        regions = np.char.replace(_template(hemi)[0], "middletemporal", "precuneus")
        regions = np.char.replace(
            np.char.replace(regions, "superiortemporal", "precuneus"),
            "bankssts",
            "precuneus",
        )
        names, index = np.unique(regions, return_inverse=True)
        colors = np.outer(np.arange(len(names)) + 1, (1, 1, 1, 0))
        nibabel.freesurfer.write_annot(
            folder / f"{name}.aparc.annot", index, colors, list(names)
        )
    assert found.to_data_frame(subjects_dir=tmp_path)["lobe"][0] == "parietal"
    found = mtc.localize_patches(
        spike[0], forward, spike[1], method="stf-da", subjects_dir=tmp_path
    )
    assert found.details["medial_wall_avoided"]
    assert found.to_data_frame()["region"][0] == "precuneus"
