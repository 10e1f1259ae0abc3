"""What makes real spikes hard, first with known truth and then on real recordings."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning, simulation
from mne_tensorconn.anatomy.atlas import medial_wall
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.inverse.localize import METHODS
from mne_tensorconn.numerics.sources.background import cleaned_directions
from tests.scoring import SPIKES, miss_mm, read_spike
from tests.validation.patient_scenarios import bend
from tests.validation.real_spikes import plain_sloreta

AS_PUBLISHED = {
    "span": None,
    "shrinkage": 0,
    "head_error": 0,
    "max_density": None,
    "avoid_medial_wall": False,
}


def locate(head, evoked, noise_cov, method="stf-da", **options):
    options |= {"n_rounds": 64} if method == "joint" else {}
    return mtc.localize_patches(
        evoked, head.forward, noise_cov, method=method, **options
    )


def error_mm(found, truth, head):
    return 1e3 * simulation.localization_error(truth, found.stc, head.forward)


def covariance(samples, names):
    return mne.Covariance(np.cov(samples), names, [], [], samples.shape[1] - 1)


@pytest.fixture
def background(spike, rng):
    """Draw samples with the spike's own covariance."""
    values, vectors = np.linalg.eigh(spike[1].data)
    return lambda n: vectors * np.sqrt(np.abs(values)) @ rng.standard_normal((70, n))


@pytest.fixture(scope="module")
def with_wave(head, spike, patches):
    """The spike, and after it a higher slow wave from the other hemisphere."""
    evoked, mesh = spike[0].copy(), read_mesh(head.forward)
    field = head.forward["sol"]["data"][:, mesh.members(patches[1])].sum(axis=1)
    field *= (
        1.5
        * np.linalg.norm(evoked.data, axis=0).max()
        / np.linalg.norm(field - field.mean())
    )
    evoked.data += np.outer(field, np.exp(-0.5 * ((evoked.times - 0.2) / 0.055) ** 2))
    return evoked


@pytest.mark.parametrize("method", METHODS)
def test_a_slow_wave_is_left_out_but_its_times_are_kept(method, head, spike, with_wave):
    found = locate(head, with_wave, spike[1], method)
    assert [label.hemi for label in found.labels] == ["lh"]
    assert error_mm(found, spike[2], head) < (12 if "loreta" in method else 6)
    assert -0.02 < found.details["span"][0] < found.details["span"][1] < 0.02
    assert_allclose(found.stc.times, with_wave.times)
    assert abs(found.to_data_frame()["peak_time"][0]) < 0.02


def test_a_given_span_is_obeyed(head, spike, with_wave):
    cut = locate(head, with_wave, spike[1], tmin=0.125, tmax=0.25)
    part = locate(head, with_wave, spike[1], span=(0.125, 0.25))
    assert cut.details["span"] == part.details["span"] == [0.125, 0.25]
    assert cut.labels[0].hemi == part.labels[0].hemi == "rh"
    assert (len(cut.stc.times), len(part.stc.times)) == (33, 200)


def test_a_rhythm_with_no_covariance_is_one_source_over_all_its_time(
    head, spike, background
):
    field = head.forward["sol"]["data"] @ spike[2].data[:, 82]
    data = np.outer(field, np.sin(2 * np.pi * 5 * np.arange(768) / 256)) + background(
        768
    )
    with pytest.warns(TensorConnWarning, match="no noise_cov|with no covariance"):
        found = locate(head, mne.EvokedArray(data, head.info), None, "joint")
    assert (
        "cannot be told apart from the background" in found.to_data_frame()["doubt"][0]
    )
    assert found.details["span"] == [0, 767 / 256]
    assert found.details["n_sources"] == 1
    assert error_mm(found, spike[2], head) < 6


@pytest.mark.parametrize("n_samples", [30, 71])
def test_a_short_covariance_is_shrunk(n_samples, head, spike, background):
    found = locate(
        head, spike[0], covariance(background(n_samples), head.info.ch_names)
    )
    assert found.details["shrinkage"] > 0.7
    assert found.details["n_sources"] == 1
    assert error_mm(found, spike[2], head) < 6


def test_discharges_in_the_covariance_do_not_hide_the_spike(head, spike, background):
    discharges = np.tile(head.forward["sol"]["data"] @ spike[2].data, 20)
    noise_cov = covariance(background(4000) + discharges, head.info.ch_names)
    found = locate(head, spike[0], noise_cov, "joint")
    assert found.details["discharges_removed"]
    assert error_mm(found, spike[2], head) < 5
    assert not locate(head, *spike[:2]).details["discharges_removed"]


def test_ica_before_the_average_reference(head, spike):
    evoked, noise_cov = spike[0].copy(), spike[1].copy()
    reference = np.eye(70) - np.eye(70)[evoked.ch_names.index("Cz")]
    blink = reference @ np.exp([ch["loc"][1] / 0.03 for ch in evoked.info["chs"]])
    unmix = np.linalg.pinv(reference @ noise_cov.data @ reference.T, 1e-10) @ blink
    clean = (np.eye(70) - np.outer(blink, unmix) / (unmix @ blink)) @ reference
    evoked.data, noise_cov["data"] = (
        clean @ evoked.data,
        clean @ noise_cov.data @ clean.T,
    )
    evoked.info["bads"] = ["Cz"]
    found = locate(head, evoked, noise_cov)
    assert error_mm(found, spike[2], head) < 4
    assert found.residual < 1.1 * locate(head, *spike[:2]).residual


def test_cleaned_eeg_does_not_leak_into_meg(auditory, rng):
    info, forward = auditory[0].info.copy(), auditory[1]
    info["projs"].clear()
    patch = simulation.simulate_patch(forward, (-0.05, -0.02, 0.05), rng=0)
    evoked, noise_cov, truth = simulation.simulate_spike(info, forward, patch, rng=0)
    blinks = rng.standard_normal((2, len(evoked.data)))
    blinks *= np.equal(evoked.get_channel_types(), "eeg")
    clean = np.eye(len(evoked.data)) - blinks.T @ np.linalg.solve(
        blinks @ blinks.T, blinks
    )
    evoked.data = (clean @ evoked.data).astype(np.float32).astype(float)
    noise_cov["data"] = (clean @ noise_cov.data @ clean).astype(np.float32)
    stc = mtc.stf_da(evoked, forward, noise_cov)
    assert simulation.localization_error(truth, stc, forward) < 0.004


@pytest.mark.parametrize("has_reference", [False, True])
def test_a_cleaned_direction_is_told_from_a_reference(has_reference, rng):
    for _ in range(20):
        null = [rng.standard_normal(30), np.eye(30)[3]][: 1 + has_reference]
        samples = linalg.null_space(null) @ rng.standard_normal(
            (29 - has_reference, 200)
        )
        (found,) = cleaned_directions(np.cov(samples), 199, samples)
        assert_allclose(found @ samples, 0, atol=1e-9)
        assert (abs(found.sum()) < 1e-9) == has_reference


def test_the_heads_error_is_measured_and_can_be_given(head, spike, rng):
    evoked, errors = spike[0].copy(), []
    gains = rng.standard_normal((70, 1))
    for level in (0, 0.15):
        evoked.data = spike[0].data * (1 + level * gains)
        errors.append(locate(head, evoked, spike[1]).details["head_error"])
    assert errors[0] < 0.03
    assert 0.15 / 2 < errors[1] < 0.15 * 2
    assert locate(head, evoked, spike[1], head_error=0.2).details["head_error"] == 0.2


def test_other_folds_give_one_source_and_an_honest_area(head, patches, rng):
    forward, mesh = head.forward.copy(), read_mesh(head.forward)
    free = mne.convert_forward_solution(forward)["sol"]["data"].reshape(70, -1, 3)
    normals = bend(forward["source_nn"], mesh.points, 25, rng)
    forward["sol"]["data"] = np.vecdot(free, normals)
    evoked, noise_cov, truth = simulation.simulate_spike(
        head.info, forward, patches[0], snr_db=25, rng=0
    )
    found = locate(head, evoked, noise_cov, "joint")
    ((low, high),) = found.area_intervals_cm2
    assert low < 6 < high < 8 * low
    assert found.details["fold_error"] > 0.2
    assert error_mm(found, truth, head) < 6


@pytest.mark.parametrize("method", ["stf-da", "joint"])
def test_the_medial_wall_is_avoided_unless_nothing_else_fits(method, head):
    mesh = read_mesh(head.forward)
    wall = medial_wall(mesh, None)
    for centre, is_on_wall in (
        ((-0.024, -0.02, -0.02), False),
        ((-0.012, -0.015, 0.002), True),
    ):
        patch = simulation.simulate_patch(
            head.forward, centre, area_cm2=3, shape="round"
        )
        assert (wall[mesh.members(patch)].mean() > 0.5) == is_on_wall
        spike = simulation.simulate_spike(
            head.info, head.forward, patch, snr_db=15, rng=0
        )
        if is_on_wall:
            with pytest.warns(TensorConnWarning, match="medial wall, which is not"):
                found = locate(head, *spike[:2], method)
            assert found.to_data_frame()["region"][0] == "medialwall"
        else:
            found = locate(head, *spike[:2], method)
            assert not found.scores[0].data[wall].any()
            assert found.to_data_frame()["region"][0] == "mesialtemporal"


def test_a_count_at_its_cap_says_why(head, spike, rng):
    gain = head.forward["sol"]["data"][:, rng.choice(5124, 8)]
    evoked = mne.EvokedArray(3e-7 * gain @ rng.standard_normal((8, 60)), head.info)
    with pytest.warns(TensorConnWarning) as caught:
        locate(head, evoked, spike[1], span=None)
    assert any("reached its limit of 5" in str(x.message) for x in caught)


def test_as_published_nothing_is_adapted(head, spike, with_wave, background):
    noise_cov = covariance(background(500), head.info.ch_names)
    found = locate(head, with_wave, noise_cov, "sloreta", n_sources=1, **AS_PUBLISHED)
    assert found.details["span"] == with_wave.times[[0, -1]].tolist()
    assert not any(
        found.details[x]
        for x in ("shrinkage", "loading", "max_density", "medial_wall_avoided")
    )
    assert found.labels[0].hemi == "rh"  # the slow wave outweighs the spike


def test_second_opinion_is_mnes_sloreta_and_warns_if_it_differs(head, spike):
    evoked, noise_cov = spike[0].copy().set_eeg_reference(projection=True), spike[1]
    found = locate(head, evoked, noise_cov)
    time = found.to_data_frame()["peak_time"][0]
    expected = plain_sloreta(evoked, head.forward, noise_cov.copy(), time)
    assert_allclose(found.details["second_opinion"]["position"], expected)
    # A head that is mirrored for the patches alone, whose normals the opinion ignores.
    forward = head.forward.copy()
    forward["sol"]["data"] = np.roll(forward["sol"]["data"], 2562, axis=1)
    with pytest.warns(TensorConnWarning) as caught:
        found = mtc.localize_patches(evoked, forward, noise_cov, method="stf-da")
    assert not found.details["second_opinion"]["agrees"]
    assert any("sLORETA disagrees" in str(x.message) for x in caught)


@pytest.mark.parametrize(
    "options",
    [{"span": 0.1}, {"shrinkage": 2}, {"head_error": "x"}, {"max_density": 0}],
    ids=str,
)
def test_bad_choices_are_named(options, head, spike):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        locate(head, *spike[:2], **options)


# The median nerve's far field is a second source, on or near the medial wall.
@pytest.mark.filterwarnings("ignore:Source 2 is in doubt")
@pytest.mark.parametrize("name", SPIKES)
def test_real_recordings(name, real_data):
    evoked, noise_cov = read_spike(name)
    forward = mtc.make_template_head(evoked.info).forward
    for method in ("stf-da", "joint"):
        found = mtc.localize_patches(evoked, forward, noise_cov, method=method)
        first = found.to_data_frame().iloc[0]
        assert (first["hemisphere"], first["reliable"]) == ("left", True)
        assert miss_mm(name, found.mesh, first[["x", "y", "z"]]) < 15
        assert found.details["n_sources"] <= 2
        assert not found.to_data_frame()["reliable"][1:].any()
