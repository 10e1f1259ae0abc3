import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.bipolar import bipolar_pairs
from tests.clinic import as_raw, ictal

SCALP = "FP1 FP2 F3 F4 F7 F8 FZ C3 C4 CZ P3 P4 PZ T3 T4 T5 T6 O1 O2"


def pairs(names, places=(), rows=()):
    return {"-".join(x) for x in bipolar_pairs(names, dict(places), dict(rows))[0]}


def test_pairs_stay_on_their_electrode():
    found = pairs(["A1", "A2", "A4", "A'1", "A'2", "B9", "B10", "D1", "D3", "D5"])
    assert found == {"A1-A2", "A'1-A'2", "B9-B10", "D1-D3", "D3-D5"}


@pytest.mark.parametrize("style", ["{}", "EEG {}-Ref", "POL {}", "{}-G2", "EEG {}_REF"])
def test_depth_and_scalp_in_one_file(style):
    contacts = ["RH1", "RH2", "RH3", "A1", "A2", "A3", *SCALP.split()]
    data = ictal(len(contacts))
    raw = as_raw(data, [style.format(name) for name in contacts])
    (seizure,) = mtc.read_seizures(raw, bipolar=True, tmin=None, tmax=None)
    assert seizure.ch_names[:5] == ["RH1-RH2", "RH2-RH3", "A1-A2", "A2-A3", "FP1-F7"]
    assert len(seizure.ch_names) == 4 + 18
    assert_allclose(1e6 * seizure.get_data()[0], data[0] - data[1], atol=1e-9)


def test_a_few_scalp_leads_are_not_taken_for_a_strip():
    assert pairs(["C3", "C4", "F7", "F8", "H1", "H2"]) == {"H1-H2"}


def test_no_pair_spans_the_end_of_a_row():
    names = [f"G{k}" for k in range(1, 21)]
    places = {name: np.array([k % 5, k // 5, 0]) / 100 for k, name in enumerate(names)}
    assert pairs(names) - pairs(names, places) == {"G5-G6", "G10-G11", "G15-G16"}
    assert pairs(names, rows={"G1": 5}) == pairs(names, places)
    assert len(pairs([f"G{k}" for k in range(1, 65)])) == 56


def test_every_contact_is_paired_or_named():
    raw = as_raw(ictal(), ["A1", "A2", "A3", "A4", "A5", "B1", "C1-C2", "X"])
    with pytest.warns(mtc.TensorConnWarning, match="A5, B1, X, with no neighbour"):
        (seizure,) = mtc.read_seizures(raw, bipolar=True, exclude=["A4"])
    assert seizure.ch_names == ["A1-A2", "A2-A3", "C1-C2"]


def test_a_depth_electrode_may_share_its_names_with_the_scalp():
    names = [f"EEG {x}" for x in SCALP.split()] + [f"POL C{k}" for k in range(1, 6)]
    found = pairs(names)
    assert {"EEG F3-EEG C3", "POL C2-POL C3"} < found
    assert len(found) == 18 + 4
