from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import mne
import numpy as np
import pytest
from scipy.sparse import csgraph

import mne_tensorconn as mtc
from mne_tensorconn.anatomy import template
from mne_tensorconn.anatomy.disks import disk_grid, disk_table
from mne_tensorconn.anatomy.mesh import read_mesh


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


def test_a_grid_covers_the_cortex_with_disks_of_each_area(head):
    mesh = read_mesh(head.forward)
    grid = disk_grid(mesh, [10e-4, 40e-4])[:, :-1]
    is_large = grid @ mesh.areas > 20e-4
    for disks, area in ((grid[~is_large], 10e-4), (grid[is_large], 40e-4)):
        assert np.median(disks @ mesh.areas) == pytest.approx(area, rel=0.03)
        assert disks.sum(axis=0).min() > 5


def test_a_disk_can_be_no_larger_than_its_hemisphere(head):
    column = disk_table(read_mesh(head.forward), 1e30, np.array([7]))[:, 0]
    assert column[0] == 7
    assert np.array_equal(np.sort(column), np.arange(2562))


def test_cache_survives_an_interruption_and_two_builders(head, tmp_path, monkeypatch):
    saved = min((head.subjects_dir / head.subject / "bem").glob("ico4-*-fwd.fif"))
    write_subject, barrier = template.write_subject, Barrier(2)

    def interrupted(folder):
        folder.mkdir()
        raise KeyboardInterrupt

    def together(folder):
        write_subject(folder)
        barrier.wait(60)

    monkeypatch.setattr(
        template, "_compute_forward", lambda *_: mne.read_forward_solution(saved)
    )
    monkeypatch.setattr(template, "write_subject", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mtc.make_template_head(cache_dir=tmp_path)
    monkeypatch.setattr(template, "write_subject", together)
    with mne.use_log_level("error"), ThreadPoolExecutor(2) as pool:
        heads = list(
            pool.map(lambda _: mtc.make_template_head(cache_dir=tmp_path), range(2))
        )
    monkeypatch.setattr(template, "_compute_forward", None)
    heads.append(mtc.make_template_head(cache_dir=tmp_path))
    assert [each.forward["nsource"] for each in heads] == [5124] * 3
    assert not list(tmp_path.rglob(".writing-*"))


def test_electrodes_with_no_position_are_named():
    with pytest.raises(ValueError, match="no position for a, b"):
        mtc.make_template_head(mne.create_info(["a", "b"], 100, "eeg"))
