"""Events that are not brain, and tags that are no onset."""

import mne
import pytest

import mne_tensorconn as mtc
from mne_tensorconn.recordings.marks.annotations import Mark, with_bad_spans
from mne_tensorconn.recordings.marks.onsets import find_onsets
from tests.clinic import as_raw, ictal


def bad_spans(*marks):
    return [x[:2] for x in with_bad_spans([Mark(*x) for x in marks]) if x.is_bad]


def test_words_for_what_is_not_brain():
    texts = (
        "artefact; Artifact (EMG); Artefakt; Comment/artifact; musc_elec; noise; "
        "electrode pop; electrical_stimulation; Stim LA1-LA2 3 mA; SPES; Pause; "
        "Recording paused; EDGE boundary; discontinuity; artifact, not seizure"
    )
    assert [x for x in texts.split("; ") if bad_spans((5, 2, x)) != [(5, 2)]] == []
    for text in ("boundary", "New Segment/", "DC Correction/", "Segment: REC START"):
        assert bad_spans((5, 2, text)) == [(5, 0)]


def test_words_that_only_look_like_them():
    texts = (
        "no artifact; artefact-free; seizure onset, obscured by artifact; "
        "Stimulus/S 1; "
        "photic stimulation; stim/left; discontinuous background; behavioural pause; "
        "meds discontinued; chewing; electrographic onset; sz end, then artifact; "
        "Seizure with muscle artifact; Vagus nerve stimulator on"
    )
    assert [text for text in texts.split("; ") if bad_spans((5, 2, text))] == []


@pytest.mark.parametrize(
    ("opens", "closes"),
    [
        ("Stim on", "Stim off"),
        ("artifact start", "artifact end"),
        ("pause", "resumed"),
        ("Closed relay", "Opened relay"),
        ("disconnected", "reconnected"),
    ],
)
def test_two_marks_enclose_a_span(opens, closes):
    assert bad_spans((5, 0, opens), (9, 0, closes))[0] == (5, 4)


def test_unlike_marks_enclose_nothing():
    marks = (5, 0, "Impedance check start"), (80, 0, "artifact end")
    assert bad_spans(*marks) == [(5, 0), (80, 0)]


@pytest.mark.parametrize(
    "text", ["EEG onset (estimated)", "Seizure onset suspect", "EEG onset contacts A3"]
)
@pytest.mark.parametrize("end", ["Seizure no. 1 end", "eegOffset", "Comment/offset"])
def test_one_seizure_with_its_end(text, end):
    marks = [
        (30, text),
        (35, "ECG electrode off"),
        (42, "clinical onset"),
        (50, end),
        (53, "clinical seizure end"),
    ]
    found = find_onsets([Mark(time, 0, own) for time, own in marks], None, every=True)
    assert [(onset.time, onset.end) for onset in found] == [(30, 50)]


def test_a_seizure_that_was_read_keeps_its_onset():
    seizures = mtc.read_seizures(as_raw(ictal(), marks=[(8, "EEG onset")]), onset=12)
    assert "onset at 10.00 s" in mtc.read_seizures(seizures)[0].info["description"]


def test_a_step_at_a_join_does_not_hide_the_driver(rng):
    data = ictal()
    data[:, 15 * 256 :] += rng.normal(0, 3000, (8, 1))
    raw = as_raw(data, marks=[(12, "onset"), (15, "boundary")])
    for inst in (raw, mtc.read_seizures(raw)):
        assert mtc.rank_onset_channels(inst, verbose="error").index[0] == "A3"


def test_the_stimulus_of_epochs_is_no_artefact():
    raw = as_raw(ictal(), marks=[(5, "stimulation"), (15, "stimulation")])
    con = mtc.phase_locking_value(mne.Epochs(raw, tmin=-2, tmax=2), window=None)
    assert con.get_data().min() >= 0  # and so no NaN


@pytest.mark.parametrize(
    "tag",
    [
        Mark(0, 0, "seizure onset zone"),
        Mark(3, 0, "SOZ"),
        Mark(0, 30, "seizure onset", channels=("A3",)),
        Mark(7, 0, "onset", channels=("A3",)),
    ],
)
def test_a_tag_on_a_channel_is_no_onset(tag):
    found = find_onsets([tag, Mark(12, 0, "sz onset")], None, every=True)
    assert [onset.time for onset in found] == [12]


def test_an_onset_that_is_marked_on_its_channels_counts():
    marks = [Mark(12, 0, "sz onset", channels=("A3",)), Mark(18, 0, "clinical onset")]
    assert [onset.time for onset in find_onsets(marks, None, every=True)] == [12]
