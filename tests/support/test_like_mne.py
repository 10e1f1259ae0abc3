"""Log levels, log files and workers behave as they do in MNE."""

import joblib
import mne
import pytest

import mne_tensorconn as mtc
from tests.helpers import assert_same


@pytest.fixture
def doubtful(raw):
    raw[0] = 0
    return raw


def test_warnings_point_at_the_caller_and_reach_the_log_file(doubtful, tmp_path):
    mne.set_log_file(tmp_path / "log")
    try:
        with pytest.warns(mtc.TensorConnWarning, match="flat") as caught:
            mtc.fit_mvar(doubtful)
    finally:
        mne.set_log_file(None)
    assert caught[0].filename == __file__
    assert "x1 (flat)" in (tmp_path / "log").read_text()


def test_the_level_of_errors_quiets_warnings(doubtful):
    assert len(mtc.fit_mvar(doubtful, verbose="error").names) == 4
    with mne.use_log_level("error"):
        assert len(mtc.fit_mvar(doubtful).names) == 4


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_any_backend_of_joblib(backend, n_jobs, raw):
    options = {"window": 2, "step": 0.05}
    with joblib.parallel_config(backend=backend):
        con = mtc.partial_directed_coherence(raw, n_jobs=n_jobs, **options)
    assert_same(con, mtc.partial_directed_coherence(raw, **options))
