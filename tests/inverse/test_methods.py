import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning, simulation
from mne_tensorconn.inverse.localize import METHODS
from tests.helpers import assert_same, with_data


def error_mm(truth, stc, head):
    return 1e3 * simulation.localization_error(truth, stc, head.forward)


@pytest.mark.parametrize("method", METHODS)
def test_one_patch_is_found_with_its_moment(method, head, spike):
    evoked, noise_cov, truth = spike
    found = mtc.localize_patches(evoked, head.forward, noise_cov, method=method)
    assert error_mm(truth, found.stc, head) < (10 if "loreta" in method else 4)
    assert np.corrcoef(found.time_courses[0], truth.data.sum(axis=0))[0, 1] ** 2 > 0.95
    assert_allclose(found.stc.data.sum(axis=0), found.time_courses.sum(axis=0))
    assert_allclose(found.stc.times, evoked.times)
    assert [each.data.shape for each in found.scores] == [(5124, 1)]
    assert sum(len(label) for label in found.labels) == found.stc.data.any(axis=1).sum()
    if "loreta" not in method:
        assert found.areas_cm2.sum() == pytest.approx(6, rel=0.5)
        assert found.time_courses.max() == pytest.approx(600e-9, rel=0.5)


@pytest.mark.parametrize("function", [mtc.stwv_da, mtc.stf_da, mtc.exso_music])
def test_functions_return_the_patches_stc(function, head, spike):
    method = function.__name__.replace("_", "-")
    assert_same(
        function(spike[0], head.forward, spike[1]),
        mtc.localize_patches(spike[0], head.forward, spike[1], method=method).stc,
    )


def test_stwv_separates_two_patches(head, spread):
    evoked, noise_cov, truth = spread
    assert error_mm(truth, mtc.stwv_da(evoked, head.forward, noise_cov), head) < 5
    sources = mtc.separate_sources(evoked, noise_cov, method="stwv")
    courses = truth.lh_data.sum(axis=0), truth.rh_data.sum(axis=0)
    assert (
        np.abs(np.corrcoef(courses, sources.time_courses)[:2, 2:]).max(axis=1).min()
        > 0.97
    )
    assert np.linalg.norm(
        evoked.data - sources.topographies @ sources.time_courses
    ) < 0.5 * np.linalg.norm(evoked.data)


def test_tensors_follow_their_definitions(head, spike):
    evoked = spike[0]
    tensor = mtc.spike_tensor(evoked, method="stwv", radius=0.05)
    positions = np.array([ch["loc"][:3] for ch in evoked.info["chs"]])
    near = (
        np.linalg.norm(
            positions - positions[evoked.ch_names.index(tensor.names[7])], axis=1
        )
        <= 0.05
    )
    assert_allclose(
        tensor.data[7],
        evoked.data[near].T @ np.exp(1j * positions[near] @ tensor.wave_vectors.T),
    )
    tone = mne.EvokedArray(
        np.outer(np.arange(1, 71), np.sin(24 * np.pi * evoked.times)), evoked.info
    )
    tensor = mtc.spike_tensor(tone, method="stf", freqs=[6, 12, 24])
    assert np.isrealobj(tensor.data)
    assert np.linalg.norm(tensor.data, axis=(0, 1)).argmax() == 1


def test_sloreta_agrees_with_mne(head, spike):
    evoked = spike[0].copy().set_eeg_reference(projection=True)
    operator = mne.minimum_norm.make_inverse_operator(
        evoked.info, head.forward, spike[1], loose=0, depth=None, fixed=True
    )
    expected = mne.minimum_norm.apply_inverse(evoked, operator, 1 / 4, "sLORETA").data
    assert_allclose(
        mtc.sloreta(evoked, head.forward, spike[1], snr=2).data,
        expected,
        atol=1e-4 * expected.max(),
    )


def test_sloreta_has_no_error_for_a_noiseless_dipole(head):
    vertices = np.arange(0, 5124, 97)
    evoked = mne.EvokedArray(head.forward["sol"]["data"][:, vertices], head.info)
    assert np.array_equal(
        np.abs(mtc.sloreta(evoked, head.forward).data).argmax(axis=0), vertices
    )


def test_snr_from_the_data_follows_the_noise(head, patches):
    spikes = [
        simulation.simulate_spike(
            head.info, head.forward, patches[0], snr_db=level, rng=0
        )
        for level in (0, 25)
    ]
    low, high = (
        mtc.localize_patches(e, head.forward, c, method="sloreta", snr="auto").details[
            "snr"
        ]
        for e, c, _ in spikes
    )
    assert high > 2 * low


def test_exso_warns_where_cumulants_fail(head, spike, rng):
    evoked, noise_cov, truth = spike
    with pytest.warns(TensorConnWarning, match="too short.*order=2"):
        mtc.exso_music(evoked, head.forward, noise_cov, tmin=-0.02, tmax=0.05)
    assert (
        error_mm(
            truth,
            mtc.exso_music(
                evoked, head.forward, noise_cov, tmin=-0.02, tmax=0.05, order=2
            ),
            head,
        )
        < 8
    )
    gaussian = mne.EvokedArray(
        np.outer(evoked.data[:, 82], rng.standard_normal(200)), evoked.info
    )
    with pytest.warns(TensorConnWarning, match="near Gaussian"):
        mtc.exso_music(gaussian, head.forward, noise_cov)


def test_epochs_workers_and_the_count_map(head, spike, spread):
    epochs = mne.EpochsArray(
        np.array([spike[0].data, spread[0].data, spike[0].data]),
        spike[0].info,
        tmin=spike[0].tmin,
    )
    serial, parallel = (
        mtc.stwv_da(epochs, head.forward, spike[1], n_jobs=n) for n in (None, 2)
    )
    assert_allclose([x.data for x in serial], [x.data for x in parallel], atol=1e-16)
    assert_allclose(serial[0].data, mtc.stwv_da(spike[0], head.forward, spike[1]).data)
    counts = mtc.spike_count_map(serial)
    assert (counts.lh_data.max(), counts.rh_data.max()) == (3, 1)
    with pytest.raises(ValueError, match="most of the cortex"):
        mtc.spike_count_map(mtc.sloreta(epochs, head.forward))
    with pytest.warns(TensorConnWarning, match="too short") as caught:
        mtc.exso_music(epochs, head.forward, spike[1], tmin=0, tmax=0.05, n_jobs=2)
    assert len(caught) == 1


def test_span_of_a_raw(head, spike):
    raw = with_data(spike[0], np.tile(spike[0].data, 3))
    stc = mtc.cloreta(raw, head.forward, spike[1], tmin=200 / 256, tmax=399 / 256)
    assert stc.tmin == 200 / 256
    assert_allclose(stc.data, mtc.cloreta(spike[0], head.forward, spike[1]).data)


def test_no_matrix_is_sources_by_sources(head, spike):
    evoked = spike[0].copy().crop(-0.1, 0.15)
    tracemalloc.start()
    try:
        for function in (mtc.sloreta, mtc.cloreta):
            function(evoked, head.forward, spike[1])
        assert tracemalloc.get_traced_memory()[1] < 5124**2 * 2
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore:31 samples are too short")
@pytest.mark.parametrize("method", METHODS)
def test_left_auditory_cortex(method, auditory, dspm_peak):
    with pytest.warns(mtc.TensorConnWarning, match="explains only"):  # both sides hear
        found = mtc.localize_patches(*auditory, method=method, tmin=0.07, tmax=0.12)
    assert found.labels[0].hemi == "lh"
    assert np.linalg.norm(found.labels[0].pos.mean(axis=0) - dspm_peak) < 0.03
    assert not set(auditory[2]["bads"]) & set(found.details["channels"])


@pytest.mark.filterwarnings("ignore:Source 1 is in doubt")
@pytest.mark.parametrize("picks", ["meg", "grad", "mag"])
def test_each_kind_of_meg(picks, auditory, dspm_peak):
    found = mtc.localize_patches(
        *auditory, method="stwv-da", picks=picks, tmin=0.07, tmax=0.12
    )
    assert np.linalg.norm(found.labels[0].pos.mean(axis=0) - dspm_peak) < 0.03


@pytest.fixture(scope="module")
def dspm_peak(auditory):
    evoked, forward, noise_cov = auditory
    operator = mne.minimum_norm.make_inverse_operator(
        evoked.info, forward, noise_cov, verbose="error"
    )
    dspm = mne.minimum_norm.apply_inverse(evoked, operator)
    vertex, _ = dspm.get_peak("lh", 0.07, 0.12)
    return mne.transforms.apply_trans(
        mne.transforms.invert_transform(forward["mri_head_t"]),
        forward["src"][0]["rr"][vertex],
    )


def test_count_on_a_short_span_of_few_electrodes(head, patches):
    counts = []
    for seed in range(4):
        evoked, noise_cov, _ = simulation.simulate_spike(
            head.info, head.forward, patches[0], rng=seed
        )
        sources = mtc.separate_sources(
            evoked,
            noise_cov,
            method="stwv",
            picks=evoked.ch_names[::4],
            tmin=-0.04,
            tmax=0.04,
        )
        counts.append(len(sources.time_courses))
    assert counts.count(1) >= 3
