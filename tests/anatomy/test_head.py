import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import mne
import numpy as np
import pytest
from scipy import linalg
from scipy.sparse import csgraph

import mne_tensorconn as mtc
from mne_tensorconn.anatomy import template
from mne_tensorconn.anatomy.disks import disk_table
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.anatomy.placement import place_sensors


def test_head_has_a_cortex_of_human_size_under_the_right_electrodes(head):
    mesh = read_mesh(head.forward)
    assert 1100 < mesh.area_cm2(np.arange(5124)) < 1500
    assert mesh.points[mesh.hemis == 0, 0].mean() < -0.02
    for name, hemi in (("C3", 0), ("C4", 1)):
        assert (
            mesh.hemis[
                np.abs(
                    head.forward["sol"]["data"][head.info.ch_names.index(name)]
                ).argmax()
            ]
            == hemi
        )


def test_disks_hold_the_nearest_vertices_up_to_their_area(head):
    mesh = read_mesh(head.forward)
    table = disk_table(mesh, 5e-4)
    distances = csgraph.dijkstra(mesh.edges, indices=np.arange(0, 5124, 7))
    for column, row in zip(table.T[::7], distances, strict=True):
        members, nearest = column[column < 5124], np.argsort(row)
        assert np.array_equal(members, nearest[: len(members)])
        assert 3 < mesh.area_cm2(members) <= 5
        # The search reaches far enough, but where the surface is curled into a tube.
        assert mesh.area_cm2(nearest[: len(members) + 1]) > 4


def test_a_disk_can_be_no_larger_than_its_hemisphere(head):
    src = mne.setup_source_space(
        head.subject, "ico3", subjects_dir=head.subjects_dir, add_dist=False
    )
    mesh = read_mesh(mne.Forward(src=src, coord_frame=src[0]["coord_frame"]))
    column = disk_table(mesh, 1e30)[:, 7]
    assert column[0] == 7
    assert np.array_equal(np.sort(column), np.arange(642))


def test_cache_survives_an_interruption_and_two_builders(head, tmp_path, monkeypatch):
    key = template._key(head.info, "ico4", (0.3, 0.006, 0.3))
    saved = head.subjects_dir / head.subject / "bem" / f"{key}-fwd.fif"
    write_subject, barrier = template.write_subject, Barrier(2)

    def interrupted(folder):
        folder.mkdir()
        raise KeyboardInterrupt

    def together(folder):
        write_subject(folder)
        barrier.wait(60)

    monkeypatch.setattr(
        template, "write_forward", lambda job: shutil.copyfile(saved, job.path)
    )
    monkeypatch.setattr(template, "write_subject", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mtc.make_template_head(cache_dir=tmp_path)
    monkeypatch.setattr(template, "write_subject", together)
    with mne.use_log_level("error"), ThreadPoolExecutor(2) as pool:
        heads = list(
            pool.map(lambda _: mtc.make_template_head(cache_dir=tmp_path), range(2))
        )
    monkeypatch.setattr(template, "write_forward", None)
    heads.append(mtc.make_template_head(cache_dir=tmp_path))
    assert [each.forward["nsource"] for each in heads] == [5124] * 3
    assert not list(tmp_path.rglob(".writing-*"))


@pytest.mark.slow
def test_a_new_head_leaves_the_users_mne_as_it_was(head, tmp_path, monkeypatch):
    """MNE itself must agree, as it does the work where no process can be started."""
    info, before = mne.pick_info(head.info, range(0, 70, 10)), dict(os.environ)

    def gain(folder):
        shutil.copytree(
            head.subjects_dir,
            folder / head.subjects_dir.name,
            ignore=shutil.ignore_patterns("*-fwd.fif", ".writing-*"),
        )
        made = mtc.make_template_head(info, spacing="ico3", cache_dir=folder)
        return made.forward["sol"]["data"]

    with monkeypatch.context() as patch:
        patch.setattr(mne, "make_forward_solution", None)
        apart = gain(tmp_path / "apart")
    assert dict(os.environ) == before
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    np.testing.assert_allclose(gain(tmp_path / "here"), apart, atol=1e-4 * apart.max())


def test_electrodes_with_no_position_are_named():
    with pytest.raises(ValueError, match="no position for a, b"):
        mtc.make_template_head(mne.create_info(["a", "b"], 100, "eeg"))


def ctf_info():
    """Lay 60 axial gradiometers on a helmet, with references that mix into them."""
    fiff, count = mne.io.constants.FIFF, 60
    heights, angles = np.linspace(-0.1, 0.98, count), 2.39996 * np.arange(count)
    rings = np.sqrt(1 - heights**2)
    outward = np.transpose([rings * np.cos(angles), rings * np.sin(angles), heights])
    names = [f"M{k}" for k in range(count)] + ["R1", "R2", "R3"]
    info = mne.create_info(names, 256.0, ["mag"] * count + ["ref_meg"] * 3)
    places = [*(outward * (0.11, 0.13, 0.12) + (0, 0.015, 0.04)), *[(0, 0, 0.22)] * 3]
    for ch, place, normal in zip(
        info["chs"], places, [*outward, *np.eye(3)], strict=True
    ):
        ch["loc"] = np.concatenate([place, *linalg.null_space([normal]).T, normal])
        is_reference = ch["ch_name"].startswith("R")
        ch["coil_type"] = (
            fiff.FIFFV_COIL_CTF_REF_MAG if is_reference else fiff.FIFFV_COIL_CTF_GRAD
        )
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    weights = 0.5 * np.random.default_rng(0).standard_normal((count, 3))
    matrix = {
        "nrow": count,
        "ncol": 3,
        "row_names": names[:count],
        "col_names": names[count:],
        "data": weights,
    }
    info["comps"].append(
        {
            "kind": 3,
            "ctfkind": 0x47334252,
            "save_calibrated": False,
            "data": matrix,
            "rowcals": np.ones(count),
            "colcals": np.ones(3),
        }
    )
    return info


@pytest.mark.slow
def test_ctf_is_served_at_its_grade_of_compensation():
    raw = mne.io.RawArray(np.zeros((63, 10)), ctf_info())
    plain = mtc.make_template_head(raw.info)
    head = mtc.make_template_head(raw.apply_gradient_compensation(3).info)
    assert head.forward["nsource"] == 5124
    assert head.forward.ch_names == raw.ch_names[:60]
    # What compensation adds is a mixture of what the three references see.
    added = head.forward["sol"]["data"] - plain.forward["sol"]["data"]
    mixing = raw.info["comps"][0]["data"]["data"]
    left = added - mixing @ np.linalg.lstsq(mixing, added)[0]
    assert np.linalg.norm(left) < 1e-3 * np.linalg.norm(added)
    patch = mtc.simulation.simulate_patch(head.forward, (0.05, -0.02, 0.04), rng=0)
    _, noise_cov, truth = spike = mtc.simulation.simulate_spike(
        head.info, head.forward, patch, rng=0
    )
    evoked = mne.EvokedArray(
        np.pad(spike[0].data, ((0, 3), (0, 0))), raw.info, spike[0].tmin
    )
    stc = mtc.stwv_da(evoked, head.forward, noise_cov)
    assert mtc.simulation.localization_error(truth, stc, head.forward) < 0.005
    with pytest.raises(ValueError, match="compensation grade 3"):
        mtc.stwv_da(evoked, plain.forward, noise_cov)


def test_meg_that_cannot_be_placed():
    info = ctf_info()
    info["dev_head_t"] = mne.transforms.Transform(
        "meg", "head", mne.transforms.translation(0, 0, -0.07)
    )
    with pytest.raises(ValueError, match="do not fit the template"):
        mtc.make_template_head(info)
    info["dev_head_t"] = None
    with pytest.raises(ValueError, match="dev_head_t"):
        mtc.make_template_head(info)


@pytest.mark.filterwarnings("ignore:.*its patch explains only")  # both sides hear
def test_meg_and_eeg_together_find_the_auditory_cortex(auditory):
    evoked, _, noise_cov = auditory
    names = [*evoked.copy().pick("mag").ch_names, *evoked.copy().pick("eeg").ch_names]
    evoked = evoked.copy().pick(names)
    head = mtc.make_template_head(evoked.info, spacing="ico4")
    assert head.forward.ch_names == names
    first = (
        mtc.localize_patches(
            evoked, head.forward, noise_cov, method="stf-da", tmin=0.07, tmax=0.12
        )
        .to_data_frame()
        .iloc[0]
    )
    assert first["hemisphere"] == "left"
    # Heschl's gyrus on fsaverage
    assert (
        np.linalg.norm(first[["x", "y", "z"]].to_numpy() - (-0.044, -0.022, 0.007))
        < 0.025
    )


def test_positions_in_millimetres_are_noticed(head):
    info = head.info.copy()
    for channel in info["chs"]:
        channel["loc"][:3] *= 1000
    with pytest.warns(mtc.TensorConnWarning, match="in metres"):
        place_sensors(info, head.subjects_dir)
