"""Each doubt, on a spike that has that fault, and on real EEG."""

import dataclasses

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.commands.cli import main
from mne_tensorconn.inverse.gain import free_gain
from mne_tensorconn.numerics.sources import rivals
from tests.fixtures import FOLDER
from tests.validation import marked_patients, volunteers

pytestmark = pytest.mark.filterwarnings("ignore:Source . is in doubt")


def verdict(head, evoked, noise_cov, method="stf-da", **options):
    found = mtc.localize_patches(
        evoked, head.forward, noise_cov, method=method, **options
    )
    return found.to_data_frame().iloc[0]


@pytest.fixture
def noise(spike, rng):
    """Draw an Evoked of background, and add a field with a course to it."""

    def draw(field=0.0, course=0.0):
        evoked = spike[0].copy()
        evoked.data = rng.multivariate_normal(np.zeros(70), spike[1].data, 200).T
        if np.any(field):
            size = np.linalg.norm(spike[0].data, axis=0).max() / np.linalg.norm(field)
            evoked.data += size * np.outer(field, course)
        return evoked

    return draw


def bump(spike, at, width):
    return np.exp(-0.5 * ((spike[0].times - at) / width) ** 2)


def positions(head):
    return np.array([channel["loc"][:3] for channel in head.info["chs"]])


def blink_field(head):
    """A charge on each upper lid and its opposite in the eye, where we model none."""
    charges = [((x, 0.095, 0.005), 1) for x in (-0.03, 0.03)]
    charges += [((x, 0.08, -0.015), -1) for x in (-0.03, 0.03)]
    return sum(q / np.linalg.norm(positions(head) - x, axis=1) for x, q in charges)


def test_a_clear_spike_is_reliable_and_the_table_says_so(found):
    table = found.to_data_frame()
    assert table["reliable"].tolist() == [True, True]
    assert table["doubt"].tolist() == ["", ""]


def test_each_source_has_its_own_second_opinion(found):
    opinions = [each["second_opinion"] for each in found.details["sources"]]
    sides = found.to_data_frame()["hemisphere"].tolist()
    assert [each["hemisphere"] for each in opinions] == sides
    assert set(sides) == {"left", "right"}


def test_an_empty_table_and_an_old_file_have_the_columns(found):
    none = dataclasses.replace(found, time_courses=found.time_courses[:0])
    assert none.to_data_frame().dtypes[["reliable", "doubt"]].tolist() == [bool, object]
    old = mtc.read_result(FOLDER / "patches.h5").to_data_frame()
    assert not old["reliable"].any()
    assert "saved with no verdict" in old["doubt"][0]


def test_background_is_doubted_with_one_warning(head, spike, noise):
    with pytest.warns(mtc.TensorConnWarning, match="Source 1 is in doubt") as caught:
        first = verdict(head, noise(), spike[1])
    assert len(caught) == 1
    assert not first["reliable"]
    assert "hardly stands out" in first["doubt"]


def test_artefacts_are_named(head, spike, noise):
    wave, names = bump(spike, 0, 0.03), np.array(head.info.ch_names)
    burst = wave * np.cos(2 * np.pi * 70 * spike[0].times)
    temporal = np.isin(names, ["FT7", "TP7"]) * 1.0 - np.isin(names, ["T7", "P7"])
    for field, course, words in (
        (blink_field(head), wave, "a blink"),
        (names == "C4", wave, "one electrode or sensor, C4"),
        (names == "C4", burst, "one electrode or sensor, C4"),
        (temporal, burst, "muscle"),
    ):
        assert (
            words in verdict(head, noise(field, course), spike[1], n_sources=1)["doubt"]
        )


def test_a_noisy_electrode_beside_a_spike_is_not_taken_for_it(head, spike, rng):
    evoked, noise_cov = spike[0].copy(), spike[1].copy()
    size = 5 * np.abs(evoked.data).max()
    evoked.data[30] += size * (1 + rng.standard_normal(200)) * bump(spike, 0, 0.1)
    noise_cov.data[30, 30] += size**2
    first = verdict(head, evoked, noise_cov, n_sources=1, shrinkage=0, head_error=0)
    assert first["lobe"] == "temporal"
    assert "electrode" not in first["doubt"]


def test_a_field_from_the_thalamus_is_not_given_to_the_nearest_cortex(
    head, spike, noise
):
    mesh = read_mesh(head.forward)
    vertex = np.linalg.norm(mesh.points - (-0.015, -0.03, 0), axis=1).argmin()
    gain = free_gain(head.forward, head.info.ch_names)[:, vertex]
    doubts = [
        verdict(head, noise(x - x.mean(), 3 * bump(spike, 0, 0.02)), spike[1])["doubt"]
        for x in gain.T
    ]
    assert all(doubts)
    assert any("deeper than the cortex" in doubt for doubt in doubts)


def test_a_frontal_pole_spike_is_no_blink(head):
    patch = simulation.simulate_patch(
        head.forward, (-0.02, 0.065, 0), area_cm2=10, rng=0
    )
    spike = simulation.simulate_spike(head.info, head.forward, patch, rng=0)
    assert verdict(head, *spike[:2])[["lobe", "reliable"]].tolist() == ["frontal", True]


def test_the_eyes_magnetic_field_is_that_of_biot_and_savart():
    eye, moment = np.array([[0.03, 0.08, 0.0]]), np.array([0.0, 0, 1])
    coils = np.array([[[0.03, 0.13, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]]] * 2)
    flux, slope = rivals.eye_fluxes(eye, coils, np.array([False, True])) @ moment
    assert_allclose(flux, -1 / 0.05**2)
    assert_allclose(slope, 2 / 0.05**3, rtol=0.07)


def test_the_fit_keeps_to_a_broad_wave_at_the_mark(head, spike, noise):
    evoked = noise(spike[0].get_data(tmin=0)[:, 0], bump(spike, 0, 0.06))
    evoked.data += noise(blink_field(head), 2 * bump(spike, -0.28, 0.015)).data
    found = mtc.localize_patches(evoked, head.forward, spike[1], method="stf-da")
    (first,) = found.to_data_frame().itertuples()
    assert (first.lobe, first.reliable) == ("temporal", True)
    assert -0.1 < found.details["span"][0] < found.details["span"][1] < 0.03


def test_a_spike_far_from_time_0_is_found_and_doubted(head, spike, noise):
    evoked = noise(spike[0].get_data(tmin=0)[:, 0], bump(spike, 0.3, 0.012))
    first = verdict(head, evoked, spike[1])
    assert (first["lobe"], first["peak_time"]) == ("temporal", pytest.approx(0.3, 0.05))
    assert "no peak at time 0" in first["doubt"]
    assert verdict(head, evoked, spike[1], span=(0.27, 0.33))["reliable"]


def test_one_event_among_marks_on_nothing_is_doubted_by_the_halves(head, spike, noise):
    data = [3 * spike[0].data, *(noise().data for _ in range(3))]
    singles = mne.EpochsArray(data, head.info, tmin=spike[0].tmin)
    assert verdict(head, singles.average(), spike[1])["reliable"]
    first = verdict(head, singles.average(), spike[1], single_spikes=singles)
    assert first["doubt"] == "the odd and the even spikes have different fields"
    with pytest.raises(ValueError, match="not the average of single_spikes"):
        verdict(head, singles.average(), spike[1], single_spikes=singles[1:])
    with pytest.raises(ValueError, match="Crop both alike"):
        verdict(head, singles.average().crop(0), spike[1], single_spikes=singles)


def test_chains_that_disagree_give_no_certainty(head, spike):
    found = mtc.localize_patches(
        spike[0], head.forward, spike[1], method="joint", n_sources=2, n_rounds=32
    )
    real, spurious = found.details["sources"]
    assert real["place_probability"] > 0.9
    assert spurious["chain_agreement"] < 0.5
    assert spurious["place_probability"] < 0.8
    assert found.scores[1].data.max() < 0.8


def test_real_blinks_give_no_place(real_data, tmp_path, capsys):
    marked_patients.with_no_focus("Blinks", 2).save(path := tmp_path / "a_raw.fif")
    arguments = ["spike", path, "--method", "stf-da", "-o", tmp_path / "a.html"]
    assert main([str(each) for each in arguments]) == 0
    out, page = capsys.readouterr().out, (tmp_path / "a.html").read_text("utf-8")
    assert "No reliable source: the strongest is in doubt, because its field" in out
    assert not any(word in out + page for word in ("cm²", "frontal", "gyrus"))


def test_two_temporal_foci_in_real_eeg(real_data):
    raw = volunteers.background(1)
    level = volunteers.levels(raw).mean()
    forward, marks = mtc.make_template_head(volunteers.info()).forward, []
    for side, peaks in ((-1, np.arange(5, 40, 4)), (1, np.arange(7, 25, 4))):
        patch = simulation.simulate_patch(forward, (0.06 * side, -0.02, -0.01), rng=0)
        truth = simulation.simulate_spike(volunteers.info(), forward, patch, rng=0)[2]
        field = forward["sol"]["data"] @ truth.data.max(axis=1)
        wave = np.exp(-0.5 * ((raw.times - peaks[:, None]) / 0.03) ** 2).sum(axis=0)
        raw[:] = raw.get_data() + np.outer(5 * level * field / abs(field).max(), wave)
        marks += list(peaks + 0.03 * np.cos(peaks))
    with pytest.warns(mtc.TensorConnWarning, match="5 of 14"):
        epochs, noise_cov = mtc.align_spikes(raw, marks=marks)
    for focus, side in enumerate(("left", "right")):
        evoked = epochs[f"focus == {focus}"].average()
        found = mtc.localize_patches(evoked, forward, noise_cov, method="stf-da")
        table = found.to_data_frame()[["hemisphere", "lobe", "reliable"]]
        assert table.to_numpy().tolist() == [[side, "temporal", True]]
