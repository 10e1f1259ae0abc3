"""The tutorial on a real seizure, which the manual cannot run without a download."""

import runpy
from pathlib import Path

import mne
import pytest
from matplotlib import pyplot

import mne_tensorconn as mtc
from tests.download import write_download

TUTORIAL = Path(__file__).parents[1] / "tutorials" / "12_real_seizure.py"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg", "ignore:There is no network")
def test_it_finds_the_clinicians_onset_zone(real_data, tmp_path, monkeypatch):
    write_download(tmp_path)
    monkeypatch.setenv("MNE_DATASETS_EPILEPSY_ECOG_PATH", str(tmp_path))
    settings = mne.get_config(use_env=False)
    # Our copy of the seizure ends 3 s after its onset, unlike the download.
    with pytest.warns(mtc.TensorConnWarning, match="the data end"):
        names = runpy.run_path(str(TUTORIAL))
    ranking = names["ranking"]
    assert len({*ranking.index[:10]} & {*names["ONSET_ZONE"]}) >= 7
    assert not {"G5", "G6", "EKG1", "EKG2"} & {*ranking.index}
    assert len(pyplot.get_fignums()) == 2
    assert mne.get_config(use_env=False) == settings
