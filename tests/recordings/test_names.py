import pytest

from mne_tensorconn.recordings.channels.bipolar import bipolar_pairs
from mne_tensorconn.recordings.channels.names import (
    auxiliary_channels,
    match_names,
    name_key,
)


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


CAP = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz"


def test_co2_is_a_contact_in_its_series():
    assert not auxiliary_channels(["CO1", "CO2", "CO3", "A1"])
    assert list(auxiliary_channels(["CO2", "A1", "A2"])) == ["CO2"]


@pytest.mark.parametrize("style", ["EEG {}-REF", "{}", "X{}", "Ch{}", "Input {}"])
def test_numbered_inputs_beside_scalp_eeg_however_many(style):
    inputs = [style.format(k) for k in range(1, 60)]
    assert list(auxiliary_channels(CAP.split() + inputs)) == inputs
    assert not auxiliary_channels([*inputs, "Cz"])


def test_names_are_matched_in_one_way():
    names = [f"EEG {name}-LE" for name in [*CAP.split(), "T1"]]
    found = match_names(names, ["T7", "P7", "FT9", "fp1", "C3-REF", "Oz"])
    assert {a[4:-3]: b for a, b in found.items()} == {
        "Fp1": "fp1",
        "C3": "C3-REF",
        "T3": "T7",
        "T5": "P7",
        "T1": "FT9",
    }
    assert not match_names([f"T{k}" for k in range(1, 7)], ["T7", "P7"])  # a strip
    assert match_names(["C3", "POL C3"], ["POL C3", "C4"]) == {"POL C3": "POL C3"}


def test_a_pair_on_an_electrode_called_le_keeps_its_second_contact():
    assert (name_key("EEG LE1-LE2"), name_key("EEG C3-LE2")) == ("le1-le2", "c3")


def test_a_hyphen_in_an_electrodes_name_is_no_reference():
    names = [f"{x}-A{k}" for x in ("RAF", "RC", "RP", "RPF") for k in (1, 2)]
    assert bipolar_pairs(names, {}, {})[0] == list(
        zip(names[::2], names[1::2], strict=True)
    )
