import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn.io.edf import open_edf
from tests.clinic import NAMES, ictal, write_edf


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_reads_what_edfio_wrote(kind, rng, tmp_path):
    rows = [50 * rng.standard_normal(10 * rate) for rate in (200, 50)]
    signals = [
        getattr(edfio, f"{kind}Signal")(
            row, len(row) // 10, label="C3", prefiltering="HP:0.5Hz LP:20Hz"
        )
        for row in rows
    ]
    notes = [edfio.EdfAnnotation(2.5, 1.25, "crise débutée")]
    getattr(edfio, kind)(signals, annotations=notes).write(tmp_path / "a")
    file = open_edf(tmp_path / "a")
    for found, row in zip(file.read(["C3-0", "C3-1"], range(10)), rows, strict=True):
        assert_allclose(found, row, atol=0.01)
    assert [(x.rate, x.highpass, x.lowpass) for x in file.signals.values()] == [
        (200, 0.5, 20),
        (50, 0.5, 20),
    ]
    assert file.timeline()[1] == [(2.5, 1.25, "crise débutée")]


@pytest.mark.parametrize(
    "name", ["clinical/chtypes_edf.edf", "ecog-edf/sample_ecog.edf"]
)
def test_agrees_with_mne_on_real_files(name, real_data):
    raw, file = mne.io.read_raw(real_data / name), open_edf(real_data / name)
    assert list(file.signals) == raw.ch_names
    rows = file.read(raw.ch_names[:9], range(file.n_records))
    assert_allclose(1e-6 * np.array([*rows]), raw.get_data(range(9)), atol=1e-12)
    theirs = {(round(x["onset"], 3), x["description"]) for x in raw.annotations}
    ours = {(round(note.onset, 3), note.text) for note in file.timeline()[1]}
    assert ours == {each for each in theirs if not each[1].startswith("+")}


def test_runs_follow_the_clock(tmp_path):
    clock = [0.5 + k + 20 * (k >= 3) for k in range(30)]
    runs, notes = open_edf(
        write_edf(tmp_path / "a", ictal(), NAMES, clock=clock)
    ).timeline()
    assert runs == [(range(3), 0), (range(3, 30), 23)]
    assert notes == [(11.5, 0, "sz onset")]
