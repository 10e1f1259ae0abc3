import io
import sys
import threading

import pytest

from mne_tensorconn.reports import progress


@pytest.mark.parametrize(
    ("is_terminal", "text"), [(True, "\rFitting: "), (False, "Fitting...\n")]
)
def test_only_a_long_step_is_shown(monkeypatch, is_terminal, text):
    stream, shown = io.StringIO(), threading.Event()
    stream.isatty, stream.flush = lambda: is_terminal, shown.set
    monkeypatch.setattr(sys, "stderr", stream)
    with progress.step("Reading"):
        pass
    assert not stream.getvalue()
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.step("Fitting"):
        assert shown.wait(60)
    assert stream.getvalue().startswith(text)
