"""Contacts keep their positions, and know their anatomy."""

import json

import mne
import nibabel
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.commands.cli import main
from mne_tensorconn.io import edf
from mne_tensorconn.recordings.channels.positions import head_to_template
from mne_tensorconn.recordings.signals import screening
from mne_tensorconn.reports.region_text import region_words
from tests.clinic import NAMES, as_raw, ictal, write_edf

#: Well-known places in MNI millimetres.
KNOWN = [
    ((-27, -22, -14), "left", "temporal", "hippocampus"),
    ((23, -4, -20), "right", "temporal", "amygdala"),
    ((-38, 4, 0), "left", "insula", "insula"),
    ((11, -18, 8), "right", "subcortical", "thalamus"),
    ((-54, -2, 42), "left", "frontal", "precentral"),
    ((62, -30, -12), "right", "temporal", "middletemporal"),
    ((-26, -14, 32), "left", None, "white matter"),
    ((-80, 60, 60), None, None, None),
]
MNI = np.array([row[0] for row in KNOWN])
#: In the made-up patient's surface RAS, whose origin is at `SHIFT` in the scanner's.
OWN = np.array([(x, 1, 2) for x in (-10, -22, -20, -18, 20, 22, 10, 45)])
OWN_REGIONS = [
    "white matter",
    *["hippocampus"] * 3,
    "insula",
    "insula",
    "white matter",
    None,
]
SHIFT = np.array([15, -30, 20])


def write_run(folder, points, system, space="a"):
    rows = [
        f"{name}\t{x}\t{y}\t{z}" for name, (x, y, z) in zip(NAMES, points, strict=True)
    ]
    stem = f"sub-7_space-{space}" if system else "sub-7"
    (folder / f"{stem}_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    if system:
        fields = {"iEEGCoordinateSystem": system, "iEEGCoordinateUnits": "mm"}
        (folder / f"{stem}_coordsystem.json").write_text(json.dumps(fields))
    return write_edf(folder / "sub-7_ieeg.edf", ictal(driver=1))


def saved(raw, folder):
    raw.save(folder / "a_raw.fif", overwrite=True)
    return mne.io.read_raw(folder / "a_raw.fif")


def listed(column):
    return [None if pd.isna(x) else x for x in column]


@pytest.fixture
def subjects_dir(tmp_path):
    """White matter, with a hippocampus at its left and an insula at its right."""
    for name in ("mri", "surf", "bem"):
        (tmp_path / "fs" / "sub-7" / name).mkdir(parents=True)
    labels = np.zeros((64, 64, 64), np.int32)  # whose first axis runs to the left
    labels[9:32], labels[32:55], labels[9:15], labels[49:55] = 41, 2, 2035, 17
    affine = nibabel.MGHImage(labels, np.eye(4)).header.get_vox2ras_tkr()
    affine[:3, 3] += SHIFT
    folder = tmp_path / "fs" / "sub-7"
    nibabel.MGHImage(labels, affine).to_filename(folder / "mri" / "aparc+aseg.mgz")
    corners = np.array([(0, 0, 0), (30, 0, 0), (0, 30, 0), (0, 0, 30)])
    triangles = np.array([(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])
    mne.write_surface(folder / "surf" / "rh.pial", corners, triangles)
    return folder.parent


def test_known_places_in_the_template_before_and_after_saving(tmp_path):
    (raw,) = mtc.read_seizures(write_run(tmp_path, MNI, "MNI152NLin2009aSym"))
    montage = raw.get_montage()
    montage.apply_trans(head_to_template())  # as a user of MNE would
    assert_allclose(
        1e3 * np.array([*montage.get_positions()["ch_pos"].values()]), MNI, 1e-4, 1e-3
    )
    without_notes = raw.copy()
    without_notes.info["description"] = None
    for inst in ([raw], saved(raw, tmp_path), without_notes.info):
        table = mtc.contact_regions(inst)
        assert listed(table["region"]) == [row[3] for row in KNOWN]
        assert listed(table["hemisphere"]) == [row[1] for row in KNOWN]
        assert listed(table["lobe"])[:6] == [row[2] for row in KNOWN[:6]]
    assert list(table["tissue"][-2:]) == ["white matter", "far from any label"]


@pytest.mark.parametrize("system", [None, "Other", "ACPC"])
def test_an_unknown_space_keeps_its_positions_and_gets_no_names(system, tmp_path):
    path = write_run(tmp_path, MNI, system, "other")
    (first,) = mtc.read_seizures(path)
    (raw,) = mtc.read_seizures(saved(first, tmp_path))
    attrs = mtc.rank_onset_channels(saved(raw.pick(NAMES[1:]), tmp_path)).attrs
    assert attrs["frame"] == "mri"
    assert_allclose(1e3 * np.array([*attrs["positions"].values()]), MNI[1:], atol=0.01)
    with pytest.warns(mtc.TensorConnWarning, match="no known template"):
        assert mtc.contact_regions(raw).isna().all(axis=None)
    assert mtc.contact_regions(raw, subject="fsaverage")["region"]["A2"] == "amygdala"


def test_a_seizure_saved_with_no_montage_is_drawn_where_its_table_said(tmp_path):
    raw = as_raw(ictal())
    raw.info["description"] = "a.edf: onset at 12.00 s\nPositions for 8 channels"
    for channel, place in zip(raw.info["chs"], MNI / 1e3, strict=True):
        channel["loc"][:3] = place
    con = mtc.phase_locking_value(saved(raw, tmp_path))
    scene = mtc.viz.plot_network_3d(con, subject="fsaverage", show=False)
    assert_allclose(1e3 * scene._view.points, MNI, atol=0.01)


def test_a_montage_that_is_set_later_has_the_last_word(tmp_path):
    (raw,) = mtc.read_seizures(write_run(tmp_path, OWN, "ACPC"))
    places = dict(zip(NAMES, MNI / 1e3, strict=True))
    montage = mne.channels.make_dig_montage(places, coord_frame="mni_tal")
    table = mtc.contact_regions(raw.set_montage(montage, verbose="error"))
    assert listed(table["region"]) == [row[3] for row in KNOWN]


def test_a_pair_lies_between_its_contacts(tmp_path):
    points = [(-57 + 60 * (k % 2), -22, -14 + k / 10) for k in range(8)]
    path = write_run(tmp_path, points, "fsaverage")
    (ours,), (plain,) = mtc.read_seizures(path, bipolar=True), mtc.read_seizures(path)
    theirs = mne.set_bipolar_reference(plain, NAMES[:-1], NAMES[1:])
    assert "hippocampus" not in set(mtc.contact_regions(plain)["region"])
    assert set(mtc.contact_regions(saved(ours, tmp_path))["region"]) == {"hippocampus"}
    assert set(mtc.contact_regions(theirs)["region"][:-1]) == {"hippocampus"}
    again = mtc.read_seizures(theirs, electrodes=next(tmp_path.glob("*electrodes.tsv")))
    assert set(mtc.contact_regions(again)["region"]) == {"hippocampus"}


@pytest.mark.parametrize(("system", "shift"), [("ScanRAS", SHIFT), ("fsnative", 0)])
def test_the_patients_own_segmentation(system, shift, subjects_dir, tmp_path):
    seizures = mtc.read_seizures(write_run(tmp_path, OWN + shift, system))
    table = mtc.contact_regions(seizures, subject="7", subjects_dir=subjects_dir)
    assert listed(table["region"]) == OWN_REGIONS
    assert listed(table["hemisphere"]) == ["left"] * 4 + ["right"] * 3 + [None]
    assert table["distance"]["A1"] == pytest.approx(0.007)
    con = mtc.phase_locking_value(seizures)
    scene = mtc.viz.plot_network_3d(
        con, subject="sub-7", subjects_dir=subjects_dir, show=False
    )
    assert_allclose(1e3 * scene._view.points, OWN, atol=0.01)


def test_a_montage_on_the_patients_fiducials(subjects_dir):
    fiducials = {
        "lpa": (-0.07, 0, -0.04),
        "nasion": (0, 0.09, 0),
        "rpa": (0.07, 0, -0.03),
    }
    places = dict(zip(NAMES, OWN / 1e3, strict=True))
    montage = mne.channels.make_dig_montage(places, **fiducials, coord_frame="mri")
    raw = as_raw(ictal(), kind="seeg").set_montage(montage)
    with pytest.warns(mtc.TensorConnWarning, match="Give trans"):
        mtc.contact_regions(raw, subjects_dir=subjects_dir)
    trans = mne.channels.compute_native_head_t(montage)
    given = mtc.contact_regions(raw, subjects_dir=subjects_dir, trans=trans)
    path = subjects_dir / "sub-7" / "bem" / "sub-7-fiducials.fif"
    mne.io.write_fiducials(path, montage.dig[:3], "mri")
    assert listed(given["region"]) == OWN_REGIONS
    assert mtc.contact_regions(raw, subjects_dir=subjects_dir).equals(given)
    with pytest.raises(ValueError, match="holds the FreeSurfer subjects 7"):
        mtc.contact_regions(raw, subject="8", subjects_dir=subjects_dir)


def test_a_template_is_not_taken_for_the_patient_unawares(subjects_dir, tmp_path):
    seizures = mtc.read_seizures(write_run(tmp_path, MNI, "fsaverage"))
    with pytest.warns(mtc.TensorConnWarning, match="sub-7 is not used"):
        table = mtc.contact_regions(seizures, subjects_dir=subjects_dir)
    assert table.attrs["atlas"] == "template"
    with pytest.warns(mtc.TensorConnWarning, match="Most contacts are far"):
        mtc.contact_regions(
            mtc.read_seizures(write_run(tmp_path, MNI + 128, "fsaverage"))
        )


def test_mirrored_positions_are_doubted():
    raw = mtc.simulation.simulate_seizure(rng=0)[0]
    for channel in raw.info["chs"]:
        channel["loc"][0] *= -1
    with pytest.warns(mtc.TensorConnWarning, match="may be mirrored"):
        mtc.contact_regions(raw)


def test_the_report_names_regions_in_the_patients_brain_and_reads_once(
    subjects_dir, tmp_path, capsys, monkeypatch
):
    write_run(tmp_path, MNI, "fsaverage", "fsaverage")
    path, calls = write_run(tmp_path, OWN + SHIFT, "ACPC", "ACPC"), []
    for owner, name in ((edf, "EdfFile"), (screening, "_extremes")):
        own = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *a, f=own, **k: calls.append(f) or f(*a, **k)
        )
    monkeypatch.chdir(tmp_path)
    options = ["--subjects-dir", str(subjects_dir), "--table", "a.csv", "-o", "a.html"]
    assert main(["seizure", str(path), *options]) == 0
    assert "starts in the left hippocampus, on A2, A" in capsys.readouterr().out
    assert listed(pd.read_csv("a.csv", index_col=0)["region"][NAMES]) == OWN_REGIONS
    assert "The brain is that of sub-7" in (tmp_path / "a.html").read_text("utf-8")
    assert len(calls) == len(set(calls)) == 2


def test_regions_in_words():
    labels = "superiortemporal caudalanteriorcingulate parsopercularis precuneus"
    assert [region_words(label) for label in labels.split()] == [
        "superior temporal gyrus",
        "caudal anterior cingulate cortex",
        "pars opercularis",
        "precuneus",
    ]
