import re

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn.reports.onset_text import describe_onset
from mne_tensorconn.simulation import simulate_seizure
from tests.scoring import FAST_ONSET, ONSET_ZONE, auc
from tests.validation import starts as study
from tests.validation.discharges import PATTERNS, cycles, ramp, sawtooth, spike_train
from tests.validation.implants import SFREQ, TIMES, TROUBLES
from tests.validation.tables import draws

ZONE, SPREAD = ["0", "1", "2"], ["3", "4", "5", "6"]
SHORT_BASELINE = pytest.mark.filterwarnings("ignore:.* the first change is weak")


def background(rng):
    data = signal.lfilter([1], [1, -0.97], rng.standard_normal((24, len(TIMES))))
    return data / data.std()


def seizure(rng, pattern="Low-voltage fast", first=0.0):
    """Start on three contacts, and reach four louder ones 4 s later."""
    data = background(rng)
    for row in range(3):
        wave, stays = PATTERNS[pattern](TIMES - first, 0.3, rng)
        data[row] = stays * data[row] + wave
    rhythm = sawtooth(cycles(TIMES, 7, 5, rng)) * ramp(TIMES - first - 4, 0.5)
    data[3:7] += [4 * np.roll(rhythm, 5 * k) for k in range(4)]
    return data


def marked(data, marks=()):
    raw = mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "seeg"))
    return raw.set_annotations(
        mne.Annotations(*zip((10, 0, "onset"), *marks, strict=True))
    )


def assert_found(ranking, first=0.0):
    assert set(ranking.index[:3]) == set(ZONE)
    assert set(ranking.index[ranking["role"] == "onset"]) == set(ZONE)
    assert set(ranking.index[ranking["role"] != "isolated"]) == {*ZONE, *SPREAD}
    assert set(ranking["start"].dropna().index) == {*ZONE, *SPREAD}
    assert_allclose(ranking["start"][ZONE], first, atol=1.1)
    assert_allclose(ranking["start"][SPREAD], first + 4, atol=1.1)


@pytest.mark.parametrize(
    ("pattern", "words", "hertz"),
    [
        ("Low-voltage fast", "low-voltage fast activity", 78),
        ("Spikes, then fast", "repetitive spikes", 1.8),
        ("Periodic spikes", "repetitive spikes", 1.16),
        ("Spike and wave", "repetitive spikes", 2.95),
        ("Sharp theta", "rhythmic theta activity", 6.3),
        ("Flattening alone", "flattening", None),
    ],
)
def test_a_quiet_onset_comes_before_its_loud_spread(pattern, words, hertz, rng):
    ranking = mtc.rank_onset_channels(marked(seizure(rng, pattern)))
    assert_found(ranking)
    assert ranking["power"].idxmax() in SPREAD
    (account,) = ranking.attrs["seizures"]
    assert (account["pattern"], account["doubt"]) == (words, None)
    assert account["frequency"] == (hertz and pytest.approx(hertz, rel=0.2))


@SHORT_BASELINE
@pytest.mark.parametrize("first", [-6, 7])
def test_the_mark_may_be_late_or_early(first, rng):
    ranking = mtc.rank_onset_channels(marked(seizure(rng, first=first)))
    assert_found(ranking, first)
    assert ranking.attrs["parameters"]["baseline"][1] < 10 + first


@pytest.mark.parametrize("trouble", ["pops", "loose", "reference", "spikes"])
def test_artefacts_and_interictal_spikes_are_no_start(trouble, rng):
    def spoilt(data):
        if trouble == "spikes":
            data[20:] += 8 * spike_train(TIMES, np.array([-4, -3.2, -2.5, 3, 9, 10]))
        else:
            TROUBLES[trouble](data, [20, 21, 22], 1, 0, rng)
        return mtc.rank_onset_channels(marked(data), verbose="error")

    assert_found(spoilt(seizure(rng)))
    ranking = spoilt(background(rng))
    assert set(ranking["role"]) == {"isolated"}
    assert ranking["start"].isna().all()
    assert describe_onset(ranking)[0].startswith("No onset was found")


@pytest.mark.parametrize(("onset", "burst"), [(10, (2, 5)), (30, (24, 28))])
def test_a_loud_burst_before_the_seizure_is_passed_over(onset, burst):
    raw, truth = simulate_seizure(
        pattern="fast", onset=onset, duration=onset + 20, rng=3
    )
    span = slice(*raw.time_as_index(burst))
    raw[24:28, span] = 10 * raw.get_data()[24:28, span]
    (account,) = mtc.rank_onset_channels(raw, verbose="error").attrs["seizures"]
    assert set(account["channels"]) == set(truth["members"][0])


def test_a_seizure_with_no_baseline_does_not_vote_for_its_spread(rng):
    raws = [marked(seizure(rng)).crop(start) for start in (0, 9, 9)]
    with pytest.warns(mtc.TensorConnWarning, match="no baseline.* seizure 2, 3"):
        assert_found(mtc.rank_onset_channels(raws))


def test_what_a_filter_removed_is_not_the_pattern(rng):
    raw = marked(seizure(rng)).filter(None, 30)
    (account,) = mtc.rank_onset_channels(raw, verbose="error").attrs["seizures"]
    assert (set(account["channels"]), account["pattern"]) == (set(ZONE), "flattening")


def test_fast_activity_at_230_hz_where_the_rate_allows(rng):
    data = signal.lfilter([1], [1, -0.99], rng.standard_normal((10, 25000)))
    data[:3, 10000:] += np.sin(2 * np.pi * 0.23 * np.arange(15000))
    raw = mne.io.RawArray(data, mne.create_info(10, 1000, "seeg"))
    raw.set_annotations(mne.Annotations(10, 0, "onset"))
    (account,) = mtc.rank_onset_channels(raw).attrs["seizures"]
    assert (set(account["channels"]), account["frequency"]) == (set(ZONE), 230)


@pytest.mark.parametrize("seed", range(2))
def test_drive_orders_those_that_start_together(seed):
    raw, truth = simulate_seizure(size=3, rng=seed)
    ranking = mtc.rank_onset_channels(raw)
    assert set(ranking.index[:5]) == set(truth["members"][0])
    assert ranking.index[0] == ranking["drive"].idxmax()


def test_unit_and_order_change_nothing(rng):
    raw = marked(seizure(rng))
    other = marked(1e-6 * raw.get_data() + 1e-3).reorder_channels(raw.ch_names[::-1])
    first, second = (
        mtc.rank_onset_channels(x)[["score", "start"]] for x in (raw, other)
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-4)


@pytest.mark.parametrize("baseline", [None, (0, 1.5)])
def test_with_no_baseline_the_score_is_the_drive(baseline, rng):
    ranking = mtc.rank_onset_channels(marked(seizure(rng)), baseline=baseline)
    assert_allclose(ranking["score"], ranking["drive"])
    assert ranking["start"].isna().all()
    assert "cannot be told" in describe_onset(ranking)[0]


@SHORT_BASELINE
def test_a_given_baseline_and_span_are_obeyed(rng):
    raw = marked(seizure(rng))
    for baseline in ((0, 6), raw.copy().crop(0, 6)):
        assert_found(mtc.rank_onset_channels(raw, baseline=baseline))
    with pytest.warns(mtc.TensorConnWarning, match="began before the span"):
        ranking = mtc.rank_onset_channels(raw, tmin=20)
    assert_allclose(ranking["start"][ZONE + SPREAD], 10.5, atol=0.6)
    raw[:3] = raw.get_data(ZONE) + 5 * PATTERNS["Beta"](TIMES, 0.5, rng)[0]
    with pytest.warns(mtc.TensorConnWarning, match="data end 3.* s later"):
        ranking = mtc.rank_onset_channels(raw, tmin=10, tmax=13.8)
    assert set(ranking["start"].dropna().index) == set(ZONE)


def test_nan_beyond_the_span_is_skipped(rng):
    data = seizure(rng)
    data[5, -200:] = np.nan
    assert_found(mtc.rank_onset_channels(marked(data)))


def test_seizures_with_marks_that_err_differently(rng):
    raws = [marked(seizure(rng, first=x)) for x in (-4, 1, 5)] + [
        marked(background(rng))
    ]
    with pytest.warns(mtc.TensorConnWarning) as caught:
        ranking = mtc.rank_onset_channels(raws)
    assert "in seizure 4, which is left out" in str(caught[0].message)
    assert_found(ranking, 1)
    assert_allclose(
        [x["start"] for x in ranking.attrs["seizures"]], [-4, 1, 5], atol=0.6
    )
    assert describe_onset(ranking)[0].startswith("3 of the 4 seizures start on")


def test_a_faint_or_stray_change_is_not_told_as_spread(rng):
    data = [seizure(rng) for _ in range(3)]
    data[0][20] = data[0][3] + background(rng)[0]
    ranking = mtc.rank_onset_channels([marked(each) for each in data])
    assert ranking["start"]["20"] == pytest.approx(4, abs=1)
    for account in ranking.attrs["seizures"]:
        account["faint"].append("6")
    named, _, total = describe_onset(ranking)[1].partition(". In all")
    assert set(re.findall(r"\d+", named.partition(" to ")[2])) == {"3", "4", "5"}
    assert total == " it reaches 6 of 24 channels; a change on 2 more may be chance."


def test_seizures_that_start_in_different_places(rng):
    raws = [marked(np.roll(seizure(rng), 8 * k, axis=0)) for k in range(3)]
    ranking = mtc.rank_onset_channels(raws, verbose="error")
    assert "onset" not in set(ranking["role"])
    assert "different places" in describe_onset(ranking)[0]


@pytest.mark.filterwarnings("ignore:.* windows touch a BAD span")
def test_doubts_are_in_the_first_sentence(rng):
    diffuse, lone, early = (background(rng) for _ in range(3))
    diffuse[:18] += [5 * PATTERNS["Beta"](TIMES, 0.5, rng)[0] for _ in range(18)]
    lone[0] += 5 * PATTERNS["Beta"](TIMES, 0.5, rng)[0]
    early[:3] += 5 * PATTERNS["Beta"](TIMES + 7.5, 0.5, rng)[0]
    for raw, doubt in (
        (marked(diffuse), "18 of 24 channels at once"),
        (marked(lone), "only one channel"),
        (marked(seizure(rng), [(9, 6, "BAD_move")]), "a BAD span hides"),
        (marked(early), "s of baseline precede it"),
    ):
        with pytest.warns(mtc.TensorConnWarning, match=doubt):
            sentence = describe_onset(mtc.rank_onset_channels(raw))[0]
        assert sentence.startswith("The seizure may start")
        assert doubt in sentence


@pytest.mark.filterwarnings("ignore:The MVAR model")
def test_a_seizure_on_every_contact_is_not_taken_for_an_arousal(rng):
    data = background(rng)
    data += [5 * PATTERNS["Beta"](TIMES, 0.5, rng)[0] for _ in data]
    with pytest.warns(mtc.TensorConnWarning, match="24 of 24 channels at once"):
        mtc.rank_onset_channels(marked(data))


def test_the_map_is_sorted_by_start(rng):
    raw = marked(seizure(rng)[::-1])
    ranking = mtc.rank_onset_channels(raw)
    axes = mtc.viz.plot_rise(mtc.coherent_rise(raw), ranking=ranking).axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert set(names[:3]) == {"21", "22", "23"}
    assert_allclose(axes.lines[0].get_xdata()[:7], [10] * 3 + [14] * 4, atol=1)


def test_virtual_patients(real_data):
    scores = draws(study.seizure, [108, 109], {}).mean()  # the two neural models
    assert scores[["Score", "F1", "All starts"]].min() >= 0.8 > scores["Band power"]


@pytest.mark.parametrize("averaged", [False, True])
def test_a_real_fast_onset_before_the_mark(averaged, real_data):
    (raw,) = mtc.read_seizures(real_data / "ecog-edf" / "sample_ecog.edf")
    raw[:, :] = raw.get_data() - averaged * raw.get_data().mean(axis=0)
    ranking = mtc.rank_onset_channels(raw)
    assert ranking.index[:10].isin(FAST_ONSET).sum() >= 8
    assert_allclose(ranking["start"][FAST_ONSET], -3.8, atol=1)
    assert set(ranking["role"][["C2", "C10"]]) <= {"propagation", "sink"}
    assert ranking.attrs["seizures"][0]["pattern"] == "low-voltage fast activity"


@pytest.mark.filterwarnings("ignore:The onset of the seizure is in doubt. the data end")
@pytest.mark.parametrize("name", ["84ch-baseline", "14ch"])
def test_a_real_onset_with_spikes(name, real_data):
    seizures = mtc.read_seizures(real_data / "ecog-onset" / f"pt01-{name}_ieeg.fif")
    ranking = mtc.rank_onset_channels(seizures)
    assert auc(ranking["score"], ONSET_ZONE) >= 0.93
    # The clinicians marked the first change 1.24 s before the onset.
    assert ranking["start"].min() == pytest.approx(-1.24, abs=0.5)
