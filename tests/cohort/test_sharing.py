import os
import signal
from functools import partial

import pytest

from mne_tensorconn.cohort.patient import Attempt
from mne_tensorconn.cohort.sharing import open_workers, share


def _tasks():
    def task(name, n_threads):
        if name == "fatal":
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return Attempt("done", f"{name} in {os.getpid()} with {n_threads}")

    return {name: partial(task, name) for name in ("a", "fatal", "b", "c")}


def _check(attempts):
    assert "worker was killed" in attempts.pop("fatal").status
    assert attempts.keys() == set("abc")
    for name, (status, log) in attempts.items():
        assert (status, log.split()[::4]) == ("done", [name, "1"])
        assert int(log.split()[2]) != os.getpid()


@pytest.mark.slow
def test_a_killed_process_costs_one_patient():
    with open_workers(2, None) as workers:
        _check(dict(share(_tasks(), workers)))


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.slow
def test_a_killed_worker_of_a_cluster_costs_one_patient():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options |= {"scheduler_kwargs": {"allowed_failures": 0}, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        open_workers(1, cluster.scheduler_address) as workers,
    ):
        _check(dict(share(_tasks(), workers)))
