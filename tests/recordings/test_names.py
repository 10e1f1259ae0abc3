import pytest

from mne_tensorconn.recordings.channels.bipolar import bipolar_pairs
from mne_tensorconn.recordings.channels.names import auxiliary_channels, name_key


def test_auxiliary_channels_are_told_from_contacts():
    brain = [
        "EEG Fp1-Ref",
        "L'1",
        "C3..",
        "STG1",
        "PST2",
        "PreCG1",
        *(f"DC{k}" for k in range(1, 11)),
    ]
    others = [
        "EKGL",
        "LEKG",
        "ChinEMG",
        "ECG ECG1",
        "POL DC01",
        "SaO2 X9",
        "EMG chin",
        "Marker",
        "TRIG",
        "STI 014",
    ]
    assert list(auxiliary_channels(brain + others)) == others
    assert list(auxiliary_channels(["A1", "A2", "DC1", "DC2"])) == ["DC1", "DC2"]


def test_a_scalp_montage_has_dc_inputs_and_chains_even_with_no_midline():
    scalp = ["Fp1", "F7", "T3", "T5", "O1", "F3", "C3", "P3"]
    scalp += ["Fp2", "F8", "T4", "T6", "O2", "F4", "C4", "P4"]
    inputs = [f"DC{k}" for k in range(1, 9)]
    assert list(auxiliary_channels(scalp + inputs)) == inputs
    pairs = bipolar_pairs(scalp, {}, {})[0]
    assert len(pairs) == 16
    assert all(int(a[-1]) % 2 == int(b[-1]) % 2 for a, b in pairs)


def test_spellings_of_one_contact_share_a_key():
    assert (
        len({name_key(name) for name in ("EEG C3-Ref", "C3..", "c03", "POL C3")}) == 1
    )
    assert name_key("L'1") != name_key("L1")


@pytest.mark.parametrize(
    "name",
    [
        "EEG LOC-REF",
        "ROC",
        "POL PG1",
        "PR",
        "HR",
        "POL $A1",
        "BURSTS",
        "AVG",
        "C3-C4",
        "--0",
    ],
)
def test_eye_pulse_and_derived_channels(name):
    assert list(auxiliary_channels(["C3", "C4", "Cz", name])) == [name]


def test_an_electrode_may_bear_such_a_name():
    assert not auxiliary_channels(
        [f"{x}{k}" for x in ("LOC", "LAT", "HR", "") for k in range(1, 5)]
    )
