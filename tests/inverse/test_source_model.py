"""Heads, channels and references as users have them, through every method."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning, simulation
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.inverse.localize import METHODS
from mne_tensorconn.numerics.sources.minimum_norm import smoothest


def locate(method, evoked, forward, noise_cov, **options):
    options |= {"n_rounds": 32} if method == "joint" else {}
    return mtc.localize_patches(
        evoked, forward, noise_cov, method=method, n_sources=1, **options
    )


def scaled(evoked, noise_cov, unit):
    evoked, noise_cov = evoked.copy(), noise_cov.copy()
    evoked.data *= unit
    noise_cov["data"] = noise_cov.data * unit**2
    return evoked, noise_cov


@pytest.mark.parametrize("method", METHODS)
def test_order_and_reference_change_nothing(method, head, spike, rng):
    evoked, noise_cov = spike[0].copy().drop_channels(["Cz"]), spike[1]
    expected = locate(method, evoked, head.forward, noise_cov).stc.data
    cases = (
        evoked.copy().reorder_channels(rng.permutation(evoked.ch_names).tolist()),
        evoked.copy().set_eeg_reference(projection=True),
        evoked.copy().set_eeg_reference(),
        spike[0].copy().set_eeg_reference(["Cz"]).drop_channels(["Cz"]),
    )
    for changed in cases:
        found = locate(method, changed, head.forward, noise_cov).stc.data
        assert_allclose(found, expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize("method", METHODS)
def test_a_unit_that_no_cortex_gives_is_ignored(method, head, spike):
    expected = locate(method, spike[0], head.forward, spike[1], max_density=None)
    for unit in (1e-9, 1e7):
        evoked, noise_cov = scaled(*spike[:2], unit)
        with pytest.warns(TensorConnWarning, match="physiologically implausible"):
            found = locate(method, evoked, head.forward, noise_cov)
        assert found.details["max_density"] is None
        values = expected.stc.data
        assert_allclose(found.stc.data / unit, values, atol=1e-5 * values.max())


@pytest.mark.parametrize("method", ["stf-da", "joint"])
def test_a_strong_field_needs_a_wide_patch(method, head, spike):
    evoked, noise_cov = scaled(*spike[:2], 4)
    free, bound = (
        locate(method, evoked, head.forward, noise_cov, max_density=each)
        for each in (None, 3)
    )
    assert bound.areas_cm2.sum() > 1.2 * free.areas_cm2.sum()


def test_bad_and_flat_channels_are_left_out(head, spike):
    evoked, noise_cov = spike[0].copy(), spike[1].copy()
    evoked.data[:3] = [[np.nan], [1e3], [0]] * np.arange(200)
    evoked.info["bads"], noise_cov["bads"] = evoked.ch_names[:1], evoked.ch_names[1:2]
    with pytest.warns(TensorConnWarning, match=f"{evoked.ch_names[2]} .flat"):
        stc = mtc.sloreta(evoked, head.forward, noise_cov)
    assert_allclose(
        stc.data,
        mtc.sloreta(spike[0], head.forward, spike[1], picks=evoked.ch_names[3:]).data,
    )


def test_projectors_and_a_covariance_of_low_rank(head, spike, rng):
    evoked, noise_cov, truth = spike[0].copy(), spike[1].copy(), spike[2]
    blink = rng.standard_normal(70)
    blink = (blink - blink.mean()) / np.linalg.norm(blink - blink.mean())
    without = np.eye(70) - np.outer(blink, blink)
    noise_cov["data"] = (without @ noise_cov.data @ without).astype(np.float32)
    cleaned = mne.EvokedArray((without @ evoked.data).astype(np.float32), evoked.info)
    evoked.data += 1e-3 * np.outer(blink, np.sin(20 * evoked.times))
    vector = {
        "col_names": evoked.ch_names,
        "row_names": None,
        "data": blink[None],
        "nrow": 1,
        "ncol": 70,
    }
    evoked.add_proj(mne.Projection(data=vector, desc="blink"))
    for case in ((evoked, head.forward, spike[1]), (cleaned, head.forward, noise_cov)):
        assert (
            simulation.localization_error(truth, mtc.stwv_da(*case), head.forward)
            < 0.004
        )


@pytest.fixture(scope="module", params=["oct5", "all"])
def other_forward(request, head):
    """One hemisphere in a sphere, which drops many of its vertices."""
    src = mne.setup_source_space(
        head.subject, request.param, subjects_dir=head.subjects_dir, add_dist=False
    )
    sphere = mne.make_sphere_model((0, 0.01, 0.05), 0.085)
    return mne.make_forward_solution(
        head.info, "fsaverage", mne.SourceSpaces(src[:1]), sphere, mindist=5
    )


def test_other_source_spaces(other_forward, head):
    patch = simulation.simulate_patch(
        other_forward, (-0.04, -0.01, 0.04), area_cm2=8, rng=0
    )
    evoked, noise_cov, truth = simulation.simulate_spike(
        head.info, other_forward, patch, snr_db=15, rng=0
    )
    if mne.utils.check_version("mne", "1.13"):  # older spheres may keep them all
        assert other_forward["nsource"] not in (1026, 10242)
    for method in METHODS:
        found = locate(method, evoked, other_forward, noise_cov)
        error = simulation.localization_error(truth, found.stc, other_forward)
        assert error < 0.015, method


def restricted(forward, vertices):
    """Cut a Forward as users do, which loses its triangles."""
    stc = mne.SourceEstimate(np.ones((sum(map(len, vertices)), 1)), vertices, 0, 1)
    return mne.forward.restrict_forward_to_stc(forward, stc)


def test_a_restricted_forward_gets_its_surface_back(head, spike):
    left = restricted(head.forward, [np.arange(2562), np.arange(0)])
    mesh, whole = read_mesh(left), read_mesh(head.forward)
    assert len(mesh.pieces(np.arange(2562))) == 1
    assert len(mesh.triangles) == pytest.approx(2 * 2562, rel=0.02)
    assert_allclose(mesh.areas, whole.areas[:2562])
    expected, found = (mtc.stwv_da(spike[0], x, spike[1]) for x in (head.forward, left))
    pair = [stc.lh_data.any(axis=1) for stc in (expected, found)]
    assert np.corrcoef(pair)[0, 1] > 0.8


def test_a_forward_of_one_label_is_refused(head, spike):
    front = np.flatnonzero(read_mesh(head.forward).points[:2562, 1] > 0.02)
    with pytest.raises(ValueError, match="restricted to a label"):
        mtc.sloreta(spike[0], restricted(head.forward, [front, front[:0]]))


def test_cloreta_does_not_peak_on_an_island(head, spike):
    mesh = read_mesh(head.forward)
    start = np.argmin(np.linalg.norm(mesh.points - (-0.06, -0.025, 0.025), axis=1))
    island = [start, mesh.adjacency[[start]].indices[0]]
    moat = np.setdiff1d(mesh.adjacency[island].indices, island)
    kept = np.setdiff1d(np.arange(5124), moat)
    gain, edges = head.forward["sol"]["data"][:, kept], mesh.adjacency[kept][:, kept]
    currents = np.abs(
        smoothest(gain.astype(float), edges, 0.4).apply(spike[0].data, 0.1)
    )
    assert kept[currents.max(axis=1).argmax()] not in island


def test_spaces_that_are_not_surfaces_are_refused(head, spike):
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.09)
    volume = mne.setup_volume_source_space(pos=30.0, sphere=sphere)
    discrete = mne.setup_volume_source_space(
        pos={"rr": np.eye(3) / 30, "nn": np.eye(3)}
    )
    surface = mne.setup_source_space(
        head.subject, "oct2", subjects_dir=head.subjects_dir, add_dist=False
    )
    discrete[0]["subject_his_id"] = head.subject
    for src in (volume, discrete, surface + discrete):
        with pytest.raises(ValueError, match="patches need a cortical surface"):
            mtc.sloreta(
                spike[0], mne.make_forward_solution(head.info, "fsaverage", src, sphere)
            )


def test_offsets_are_warned_of_and_never_removed(head, spike):
    evoked = spike[0].copy()
    evoked.data += 1e4 * evoked.data.std() * np.sin(np.arange(70))[:, None]
    with pytest.warns(TensorConnWarning, match="offsets"):
        stc = mtc.sloreta(evoked, head.forward, spike[1])
    assert np.median(np.abs(stc.data.mean(axis=1)) / stc.data.std(axis=1)) > 100


def test_says_what_it_assumes_with_no_covariance(head, spike, capsys):
    mtc.sloreta(spike[0], head.forward, verbose=True)
    assert "assuming white noise" in capsys.readouterr().out
    with pytest.warns(TensorConnWarning, match="no noise_cov"):
        mtc.stwv_da(spike[0], head.forward)


def test_refusals(head, spike):
    evoked, broken = spike[0], spike[0].copy()
    broken.data[3, 80] = np.nan
    with pytest.raises(
        ValueError, match=f"{evoked.ch_names[3]} holds NaN or infinity at 0.000 s"
    ):
        mtc.sloreta(broken, head.forward)
    with pytest.raises(ValueError, match="positions.*set_montage"):
        mtc.separate_sources(evoked.copy().set_montage(None), method="stwv")
    with pytest.raises(ValueError, match="matched by name"):
        mtc.sloreta(
            evoked.copy().rename_channels(lambda name: f"X{name}"), head.forward
        )
    with pytest.raises(ValueError, match="Nyquist"):
        mtc.stf_da(evoked, head.forward, freqs=[10, 200])
    with pytest.raises(TypeError, match="no option radius"):
        mtc.localize_patches(evoked, head.forward, method="joint", radius=0.05)
