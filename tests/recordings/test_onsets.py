import pytest

from mne_tensorconn.recordings.marks.annotations import Mark
from mne_tensorconn.recordings.marks.onsets import find_onsets


def onsets(*marks, every=False):
    found = find_onsets([Mark(time, 0, text) for time, text in marks], None, every)
    return [onset.time for onset in found]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "fnsz",
            "gnsz",
            "cpsz",
            "EEC",
            "UEO",
            "sz_foc_ia",
            "SZ EVENT # (EEG SZ)",
            "onset",
        ),
        *(
            "Anfallsbeginn",
            "Krampfanfall",
            "Début de crise",
            "inizio crisi",
            "Inicio de crisis",
        ),
        *(
            "begin aanval",
            "początek napadu",
            "Subclinical seizure",
            "electrographic onset",
        ),
        "Seizure onset from sleep, posterior temporal",
    ],
)
def test_an_electrographic_mark_wins_over_a_later_clinical_one(text):
    assert onsets((12, text), (40, "z clinical onset"), (45, "SZ EVENT (PB SZ)")) == [
        12
    ]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "seizure-free",
            "Seizure free",
            "no seizure",
            "seizure over",
            "sz end",
            "pre-ictal",
        ),
        *(
            "anfallsfrei",
            "Anfallsende",
            "kein Anfall",
            "fin de crise",
            "pas de crise",
            "bckg",
        ),
        *(
            "sleep onset",
            "Hyperventilation onset",
            "BAD_seizure",
            "szum",
            "seizure meds",
        ),
    ],
)
def test_what_is_no_onset(text):
    assert onsets((5, text)) == []


def test_a_stated_onset_outranks_a_mention_and_a_clinical_mark_is_better_than_none():
    assert onsets((3, "seizure?"), (8, "EEG onset"), (9, "sz spreads")) == [8]
    assert onsets((8, "EEC"), (11, "UEO")) == [8]
    assert onsets((8, "clinical onset")) == [8]


def test_marks_are_grouped_by_seizure():
    marks = [
        (10, "EEC"),
        (14, "UEO"),
        (50, "clinical onset"),
        (70, "sz end"),
        (75, "fnsz"),
    ]
    marks += [(76, "fnsz"), (100, "fnsz"), (900, "Seizure")]
    assert onsets(*marks, every=True) == [10, 75, 100, 900]
    assert onsets(*marks) == [10]


@pytest.mark.parametrize(
    "other",
    [
        (3, "no electrographic seizures"),
        (3, "kein EEG-Anfall"),
        (3, "free of seizures"),
        (1, "Début EEG"),
        (3, "Seizure detection on"),
        (3, "onset of sleep"),
        (3, "antiseizure medication"),
        (3, "roham vége"),
        (18, "Anfallsbeginn klin."),
        (18, "clinical onset, no EEG change"),
        (18, "seizure onset (patient)"),
    ],
)
def test_a_bare_mention_outranks_denials_and_clinical_signs(other):
    assert onsets((12, "sz"), other) == [12]


@pytest.mark.parametrize(
    "text", ["EEG-Beginn", "earliest EEG change", "EEGSeizure", "sz onset off meds"]
)
def test_an_onset_on_the_eeg_outranks_the_clinical_one(text):
    assert onsets((12, text), (18, "klinischer Anfallsbeginn")) == [12]


def test_the_course_of_a_seizure_does_not_split_it():
    marks = (10, "EEC"), (50, "UEO"), (65, "sz spread"), (80, "sz spread")
    assert onsets(*marks, every=True) == [10]
