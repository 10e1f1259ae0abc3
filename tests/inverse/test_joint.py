import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.helpers import assert_same


def joint(spike, head, **options):
    return mtc.localize_patches(
        spike[0], head.forward, spike[1], method="joint", **{"n_rounds": 64, **options}
    )


def test_two_patches_with_probabilities_areas_and_delay(found, head, spread):
    assert sorted(label.hemi for label in found.labels) == ["lh", "rh"]
    assert simulation.localization_error(spread[2], found.stc, head.forward) < 0.003
    for scores, (low, high) in zip(found.scores, found.area_intervals_cm2, strict=True):
        assert 0 == scores.data.min() < 0.9 < scores.data.max() <= 1
        assert low < 1e4 * scores.data[:, 0] @ found.mesh.areas < high
        assert low < 6 < high
    assert_allclose(
        [found.delays[k] for k in np.argsort([x.hemi for x in found.labels])],
        [0, 0.016],
        atol=0.003,
    )


def test_patches_in_step_are_still_two(head, patches):
    spike = simulation.simulate_spike(
        head.info, head.forward, patches, delays=[0, 0], rng=1
    )
    assert sorted(label.hemi for label in joint(spike, head).labels) == ["lh", "rh"]


@pytest.mark.parametrize(("area", "max_area_cm2"), [(22, 10), (5, 200)])
def test_chains_start_at_every_size(head, area, max_area_cm2):
    patch = simulation.simulate_patch(
        head.forward, (0.04, -0.03, 0.055), area_cm2=area, shape="round"
    )
    spike = simulation.simulate_spike(head.info, head.forward, patch, snr_db=15, rng=0)
    found = joint(spike, head, n_sources=1, max_area_cm2=max_area_cm2)
    ((low, high),) = found.area_intervals_cm2
    assert low < area < high < 5 * low


def test_background_has_no_patch(head, patches, tmp_path):
    spike = simulation.simulate_spike(
        head.info, head.forward, patches, snr_db=-80, rng=0
    )
    none = joint(spike, head)
    assert (none.labels, none.time_courses.shape, none.residual) == ([], (0, 200), 1)
    with pytest.warns(mtc.TensorConnWarning, match="cannot be ruled out"):
        joint(spike, head, tmin=0, tmax=0)
    none.save(tmp_path / "none.h5")
    assert_same(mtc.read_result(tmp_path / "none.h5"), none)


def test_chains_disagree_on_a_patch_that_is_not_there(head, spike):
    with pytest.warns(mtc.TensorConnWarning, match="chains disagree"):
        joint(spike, head, n_sources=2)


def test_moved_sensors_are_noticed(head, spike, rng):
    evoked = spike[0].copy()
    positions = np.array([ch["loc"][:3] for ch in evoked.info["chs"]])
    nearest = np.argsort(np.linalg.norm(positions - positions[:, None], axis=2))[:, 1]
    evoked.data += (
        0.15 * rng.standard_normal((70, 1)) * (evoked.data[nearest] - evoked.data)
    )
    moved = joint((evoked, spike[1]), head, n_sources=1)
    assert moved.details["head_error"] > 3 * joint(spike, head).details["head_error"]
    assert simulation.localization_error(spike[2], moved.stc, head.forward) < 0.005


def test_noiseless_data_and_the_seed(head, spike):
    clean = (
        mne.EvokedArray(head.forward["sol"]["data"] @ spike[2].data, head.info),
        None,
    )
    first, again, other = (joint(clean, head, rng=seed) for seed in (1, 1, 2))
    assert simulation.localization_error(spike[2], first.stc, head.forward) < 0.003
    assert_same(first, again)
    assert not np.array_equal(first.scores[0].data, other.scores[0].data)


def test_joint_fit_is_the_estimate_of_localize_patches(head, spike):
    arguments = spike[0], head.forward, spike[1]
    options = {"n_sources": 1, "n_rounds": 32, "rng": 3}
    patches = mtc.localize_patches(*arguments, method="joint", **options)
    assert np.array_equal(mtc.joint_fit(*arguments, **options).data, patches.stc.data)
