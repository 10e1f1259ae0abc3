"""HOSMR against the same algorithm with SPAMS for its sparse step."""

from functools import partial

import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.containers.edges import read_edges
from mne_tensorconn.numerics.tensors import hosmr
from tests.scoring import data_folder, read_plv_tensor

from .timing import race

#: SPAMS has no stopping rule. This many passes is what the authors' code asks for.
AUTHORS_PASSES = 1000


def _spams_hosmr(con, rank, lambda1, lambda2, n_passes):
    """Follow Algorithm 3 with ``trainDL``, which halves the error, to its objective."""
    import spams

    tensor = read_edges(con).copy()[:, :, None]
    weights, previous = hosmr.first_weights(tensor), np.inf
    times = hosmr.leading_svd(hosmr.common_epoch(tensor, weights), rank)[1]
    lasso = {"lambda1": lambda1 / 2, "mode": 2}
    options = {"modeD": 1, "gamma1": lambda2, "iter": n_passes, "verbose": False}
    while True:
        epoch = np.asfortranarray(hosmr.common_epoch(tensor, weights).T)
        times = spams.trainDL(
            epoch,
            D=np.asfortranarray(times),
            K=rank,
            batchsize=len(tensor),
            **lasso,
            **options,
        )
        edges = spams.lasso(epoch, D=times, **lasso).toarray().T
        products = np.einsum("est,et->s", tensor[:, :, 0], model := edges @ times.T)
        weights = products / np.linalg.norm(products), weights[1]
        error = np.sum((tensor[:, :, 0] - model[:, None] * weights[0][:, None]) ** 2)
        value = error + lambda1 * np.abs(edges).sum()
        if previous - value < 1e-5 * value:
            return value
        previous = value


def _race_spams(name, con, **settings):
    ours = partial(mtc.hosmr, con, **settings, baseline=None, smoothing=None)
    theirs = partial(_spams_hosmr, con, **settings)
    objective = ours().details["parameters"]["objective"]
    # With hindsight, far fewer passes reach the same optimum.
    fewest = next(
        n for n in (10, 30, 100, 300) if theirs(n_passes=n) < 1.0001 * objective[-1]
    )

    def agreement(_, value):
        assert objective[-1] < 1.001 * value
        return f"objective {objective[-1] / value:.4f} of theirs"

    flops = len(objective) * 4 * (1 + settings["rank"]) * read_edges(con).copy().size
    return {
        f"HOSMR, {name}; SPAMS, {n} passes": race(
            ours, partial(theirs, n_passes=n), agreement, flops=flops
        )
        for n in (AUTHORS_PASSES, fewest)
    }


def hosmr_spams():
    con = simulation.simulate_multiplex(random_durations=True, noise=1.5, rng=0)[0]
    rows = _race_spams("simulated", con, rank=3, lambda1=0.2, lambda2=4)
    if data_folder():
        rows |= _race_spams(
            "patient", read_plv_tensor(), rank=4, lambda1=2, lambda2=0.95
        )
    return rows


JOBS = {"hosmr_spams": hosmr_spams}
