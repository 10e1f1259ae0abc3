"""From a seizure in dense EEG to its patches, in order, and to their time courses."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.anatomy.atlas import read_atlas
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.commands.cli import main
from mne_tensorconn.inverse.gain import free_gain
from mne_tensorconn.inverse.localize import METHODS
from tests.helpers import assert_same
from tests.validation import ictal_patients, volunteers
from tests.validation.patient_scenarios import bend

LEFT, RIGHT = (-0.062, -0.02, -0.012), (0.062, -0.02, -0.012)


def locate(inst, head, **options):
    return mtc.localize_seizure(inst, head.forward, **{"method": "stf-da", **options})


def misses_mm(patches, truth):
    columns = ["x", "y", "z"]
    gaps = patches.to_data_frame()[columns] - truth[columns]
    return 1e3 * np.linalg.norm(gaps.dropna(), axis=1)


def one_patch(center, seed, start=2.0):
    return simulation.simulate_scalp_seizure(centers=[center], starts=[start], rng=seed)


@pytest.fixture(scope="module")
def seizure(head):
    return simulation.simulate_scalp_seizure(rng=0)


@pytest.fixture(scope="module")
def imaged(seizure, head):
    return locate(seizure[0], head, method="joint", n_rounds=64)


def test_the_quieter_onset_comes_before_the_louder_spread(imaged, seizure):
    table, truth = imaged.to_data_frame(), seizure[1]
    assert table["reliable"].tolist() == [True, True]
    assert misses_mm(imaged, truth).max() < 10
    assert_allclose(table["start"], truth["start"], atol=1.5)
    assert_allclose(table["frequency"], [6.7, 6], atol=1.2)
    assert abs(table["peak_moment"][1]) > abs(table["peak_moment"][0])


def test_a_spread_within_two_seconds_is_not_taken_for_the_onset(head):
    raw, truth = simulation.simulate_scalp_seizure(starts=(2, 3.5), rng=3)
    found = locate(raw.crop(10, 42), head)
    assert misses_mm(found, truth).tolist() == pytest.approx([0, 0], abs=12)
    assert found.details["span"][1] < 4.5
    assert mtc.rank_onset_channels(raw).attrs["side"] == "left"


def test_sources_that_start_together_name_no_onset(head):
    raw, _ = simulation.simulate_scalp_seizure(starts=(2, 2), rng=3)
    with pytest.warns(
        mtc.TensorConnWarning, match="another source starts at the same time"
    ):
        table = locate(raw.crop(10, 42), head).to_data_frame()
    assert set(table["hemisphere"]) == {"left", "right"}
    assert not table["reliable"][0]


def test_a_burst_of_alpha_before_the_seizure_is_no_reliable_onset(head):
    raw = one_patch(LEFT, 4)[0].crop(10, 42)
    patch = simulation.simulate_patch(head.forward, (0.03, -0.08, 0.02), rng=0)
    field = head.forward["sol"]["data"][:, read_mesh(head.forward).members(patch)].sum(
        1
    )
    age, data = raw.times - 15, raw.get_data()
    burst = np.sin(2 * np.pi * 9 * age) * (age > -1) * (age < 4)
    raw[:] = data + 1.25 * data[:, age < 0].std() * np.outer(
        field / np.abs(field).max(), burst
    )
    with pytest.warns(mtc.TensorConnWarning, match="like the normal alpha"):
        assert not locate(raw, head).to_data_frame()["reliable"][0]


def test_it_saves_and_its_estimate_holds_the_moments(imaged, tmp_path):
    imaged.save(tmp_path / "a.h5")
    assert_same(mtc.read_result(tmp_path / "a.h5"), imaged)
    for label, source in zip(imaged.labels, imaged.label_sources, strict=True):
        total = imaged.stc.in_label(label).data.sum(axis=0)
        assert_allclose(total, imaged.time_courses[source], atol=1e-15)


def test_the_courses_keep_the_sources_apart_and_go_into_a_measure(imaged):
    raw, table = imaged.to_raw(), imaged.to_data_frame()
    assert raw.ch_names == list(table["hemisphere"] + " " + table["region"])
    (mark,) = raw.annotations
    assert (mark["description"], mark["onset"]) == ("onset", -imaged.stc.tmin)
    quiet, alone = (
        raw.get_data(tmin=mark["onset"] + a, tmax=mark["onset"] + b).std(axis=1)
        for a, b in ((-8, 0), (3, 8))
    )
    assert alone[0] > 3 * quiet[0]
    assert alone[1] < 1.5 * quiet[1]
    con = mtc.partial_directed_coherence(raw, tmin=mark["onset"] + 10, window=None)
    assert_allclose(
        mtc.get_details(con)["positions"], table[["x", "y", "z"]], atol=1e-6
    )


def test_the_ranking_of_two_sources_keeps_their_order(imaged):
    ranking = mtc.rank_onset_channels(raw := imaged.to_raw())
    assert list(ranking.index) == raw.ch_names
    assert_allclose(ranking["start"], [2, 9], atol=1.5)


def test_a_spikes_sources_become_channels_too(found):
    raw = found.to_raw()
    assert np.array_equal(raw.get_data(), found.time_courses)
    assert raw.info["sfreq"] == pytest.approx(1 / found.stc.tstep)
    assert sorted(name.split()[0] for name in raw.ch_names) == ["left", "right"]


@pytest.mark.filterwarnings("ignore:Source . is in doubt", "ignore:.* near Gaussian")
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"joint", "stf-da"}))
def test_every_method_finds_the_onset(method, seizure, head):
    found = locate(seizure[0], head, method=method, tmin=25, tmax=33)
    assert (found.method, len(found.time_courses)) == (method, 1)
    assert misses_mm(found, seizure[1])[0] < 25


def test_background_gives_no_reliable_source(head):
    with pytest.warns(mtc.TensorConnWarning, match="no rhythm stands out"):
        found = locate(one_patch(LEFT, 1, start=99)[0], head)
    assert not found.to_data_frame()["reliable"].any()


def test_a_late_mark_keeps_the_rhythm_out_of_the_baseline(head):
    raw, truth = one_patch(LEFT, 2, start=-9)
    found = locate(raw, head)
    assert found.details["baseline"][1] < -9
    assert found.to_data_frame()["start"][0] == pytest.approx(-9, abs=1.5)
    assert misses_mm(found, truth)[0] < 10


@pytest.mark.filterwarnings("ignore:.*no rhythm stands out")
def test_with_no_mark_all_is_seizure_and_a_baseline_may_be_another_raw(seizure, head):
    raw = seizure[0].copy().set_annotations(None)
    brief = raw.copy().crop(29, 32)
    for baseline in (None, raw.copy().crop(0, 20)):
        found = locate([brief], head, baseline=baseline)
        assert not found.details["has_mark"]
        assert found.to_data_frame()["start"].tolist() == [0]
        assert misses_mm(found, seizure[1])[0] < 12


@pytest.mark.parametrize(("start", "length"), [(-1, 5), (1.5, 1.5)])
def test_a_start_inside_a_bad_span_is_doubted_and_the_span_is_kept(
    start, length, seizure, head
):
    raw = seizure[0].copy().crop(10, 38)
    raw.annotations.append(25 + start, length, "BAD_movement")
    with pytest.warns(mtc.TensorConnWarning, match="hidden by a BAD span"):
        found = locate(raw, head)
    courses = found.to_raw()
    bad = courses.annotations[courses.annotations.description == "BAD_span"]
    assert_allclose(
        [bad.onset[0] + found.stc.tmin, bad.duration[0]], [start, length], atol=0.01
    )


def test_a_buzzing_electrode_takes_neither_the_onset_nor_the_side(seizure, head):
    raw = seizure[0].copy().crop(5, 33.5)
    buzz = 2e-4 * np.sin(2 * np.pi * 6 * raw.times) * (np.abs(raw.times - 17) < 5)
    raw["T8"] = raw.get_data(["T8"]) + buzz
    baseline = (0, 11)
    assert misses_mm(locate(raw, head, baseline=baseline), seizure[1])[0] < 10
    assert mtc.rank_onset_channels(raw, baseline=baseline).attrs["side"] == "left"


def test_a_rhythm_that_is_under_way_is_no_onset(seizure, head):
    with pytest.warns(mtc.TensorConnWarning, match="precedes the searched interval"):
        found = locate(seizure[0], head, tmin=29, tmax=33)
    assert "onset" in found.to_raw().annotations.description


def test_seizures_must_agree(head):
    raws = [one_patch(x, k)[0].crop(12, 40) for k, x in enumerate((RIGHT, LEFT, LEFT))]
    found = locate(raws, head)
    assert found.to_data_frame().loc[0, ["hemisphere", "reliable"]].tolist() == [
        "left",
        True,
    ]
    assert [each["agrees"] for each in found.details["seizures"]] == [False, True, True]
    with pytest.warns(mtc.TensorConnWarning, match="only 1 of 2 start here"):
        locate(raws[:2], head)


@pytest.mark.filterwarnings("ignore:Source 1 is in doubt")
def test_a_broad_field_with_no_covariance_is_not_put_in_the_depths(head):
    """Most of a temporal lobe, some of the other, on other folds and uneven gains."""
    mesh, rng = read_mesh(head.forward), np.random.default_rng(17)
    is_active = (read_atlas(mesh, None).lobes == "temporal") & (
        mesh.points[:, 1] > -0.04
    )
    normals = bend(head.forward["source_nn"], mesh.points, 30, rng)
    gain = np.vecdot(free_gain(head.forward, head.info.ch_names), normals)
    field = (gain - gain.mean(axis=0)) @ (np.where(mesh.hemis, 0.35, 1) * is_active)
    field *= rng.normal(1, 0.15, 70)
    data = np.outer(8e-5 * field / np.abs(field).max(), np.sin(np.arange(100) / 8))
    evoked = mne.EvokedArray(data + 1e-6 * rng.standard_normal(data.shape), head.info)
    options = {"method": "stf-da", "n_sources": 1}
    published, ours = (
        mtc.localize_patches(evoked, head.forward, avoid_medial_wall=x, **options)
        for x in (False, True)
    )
    assert published.to_data_frame()["x"][0] > -0.035
    assert ours.to_data_frame()["x"][0] < -0.05


def test_refusals_name_the_cure(seizure, head):
    raw = seizure[0]
    with pytest.raises(TypeError, match="sets n_sources itself"):
        locate(raw, head, n_sources=2)
    with pytest.raises(ValueError, match="band must be a"):
        locate(raw, head, band=(2, 5, 9))
    with pytest.raises(ValueError, match="Give a longer span"):
        locate(raw, head, tmin=30, tmax=31)
    with pytest.raises(ValueError, match="referential scalp montage"):
        mtc.localize_seizure(mtc.read_seizures(raw, bipolar=True, verbose="error"))


def test_the_side_is_the_onsets_when_the_rhythm_crosses(seizure):
    attrs = mtc.rank_onset_channels(seizure[0]).attrs
    assert attrs["side"] == "left"
    assert attrs["crossings"] == [pytest.approx(9, abs=3)]
    late = mtc.rank_onset_channels(seizure[0], tmin=37, tmax=49)
    assert (late.attrs["side"], late.attrs["crossings"]) == ("right", [None])


def test_the_report_opens_with_the_onset_and_the_spread(
    seizure, head, tmp_path, capsys
):
    raw = seizure[0].copy().crop(17, 42).pick(np.arange(0, 70, 2)).resample(128)
    raw.save(path := tmp_path / "a_raw.fif")
    mne.convert_forward_solution(head.forward).save(forward := tmp_path / "a-fwd.fif")
    arguments = ["seizure", path, "--forward", forward, "-o", tmp_path / "a.html"]
    assert main([str(each) for each in arguments]) == 0
    out, page = capsys.readouterr().out, (tmp_path / "a.html").read_text("utf-8")
    (finding,) = [x for x in out.splitlines() if x.startswith("The seizure starts")]
    assert finding.index("left") < finding.index("temporal") < finding.index("spreads")
    assert "Side: left. It crosses the midline after" in out
    assert all(x in page for x in ("Patches over time", "The measured field of the"))


def test_muscle_and_blinks_in_real_eeg_do_not_lead_it_off(real_data):
    raw = volunteers.background(0)
    forward = volunteers.template()
    patch = simulation.simulate_patch(forward, LEFT, area_cm2=10, rng=0)
    field = forward["sol"]["data"][:, read_mesh(forward).members(patch)].sum(axis=1)
    age, rng = raw.times - 62, np.random.default_rng(0)
    wave = np.sin(2 * np.pi * 3.5 * age) * (age > 0) * (age < 30)
    muscle = volunteers.muscle(raw, np.abs(age) < 6, 3e-4, rng)
    raw[:] = (
        raw.get_data() + np.outer(6e-5 * field / np.abs(field).max(), wave) + muscle
    )
    found = mtc.localize_seizure(ictal_patients.marked(raw), method="stf-da")
    assert found.to_data_frame()["start"][0] == pytest.approx(2, abs=1.5)
    assert np.linalg.norm(found.labels[0].pos.mean(0) - patch.pos.mean(0)) < 0.015


@pytest.mark.slow
def test_an_onset_that_soon_hands_over_leaves_its_spread_in_doubt(real_data):
    case = ictal_patients.SEIZURES["The second replaces the first within 3 s"]
    raw, _ = ictal_patients.draw(case, 1)
    with pytest.warns(mtc.TensorConnWarning, match="another rhythm comes just before"):
        mtc.localize_seizure(raw, method="stf-da")


def test_closing_the_eyes_gives_an_occipital_rhythm_that_is_no_seizure(real_data):
    raw = ictal_patients.eyes_closing(0)
    with pytest.warns(mtc.TensorConnWarning, match="is in doubt"):
        table = mtc.localize_seizure(raw, method="stf-da", tmax=80).to_data_frame()
    assert table["lobe"][0] in ("occipital", "parietal")
    assert "like the normal alpha" in table["doubt"][0]


@pytest.mark.parametrize(
    ("delay", "due"), [(0.03, [(0, 1)]), (-0.03, [(1, 0)]), (0, [])]
)
@pytest.mark.slow
def test_arrows_between_sources_follow_the_delay_not_the_recruitment(
    delay, due, real_data, tmp_path
):
    raw, _ = ictal_patients.draw(ictal_patients.Seizure(delay=(delay, delay)), 1)
    mtc.localize_seizure(raw, method="stf-da").save(tmp_path / "a.h5")
    found = mtc.read_result(tmp_path / "a.h5")
    assert [(x["seed"], x["target"]) for x in found.details["arrows"]] == due
    graph = found.plot_direction(show=False)._view.graphs[0]
    assert [*map(tuple, graph.pairs[graph.arrows])] == due
    assert len(found.plot_time_courses().axes[0].texts) == len(due)
