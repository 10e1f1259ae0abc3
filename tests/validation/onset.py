"""The onset ranking beside band power, and the calibration of the edge tests."""

import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.simulation.networks import as_raw, resonance, run_var
from tests.scoring import ONSET_ZONE, auc, data_folder, read_patient

from .tables import draws, quiet, show


def _aucs(raw, positives):
    ranking = mtc.rank_onset_channels(raw)
    span = dict(zip(("tmin", "tmax"), ranking.attrs["parameters"]["span"], strict=True))
    textbook = mtc.node_roles(mtc.partial_directed_coherence(raw, standardize=False))
    return {
        "Onset score": auc(ranking["score"], positives),
        "Band power": auc(ranking["power"], positives),
        "Fragility": auc(mtc.neural_fragility(raw, **span).mean(axis=1), positives),
        "PDC outflow, unstandardised": auc(textbook["outflow"], positives),
    }


def quiet_drivers(options, seed):
    return _aucs(*simulation.simulate_quiet_drivers(**options, rng=seed))


def independent_oscillators(n_channels, n_samples, rng):
    coefs, nodes = np.zeros((2, n_channels, n_channels)), np.arange(n_channels)
    coefs[:, nodes, nodes] = resonance(rng.uniform(0.03, 0.15, n_channels), 0.95)
    return as_raw(run_var(coefs, n_samples, rng))


def edge_tests(test, seed):
    options = {"window": 8, "step": 8, "test": test}
    raw = independent_oscillators(10, 4096, np.random.default_rng(seed))
    null = mtc.edge_significance(raw, correction=None, **options).get_data("dense")
    raw, graphs = simulation.simulate_four_sequences(n_samples=2048, rng=seed)
    found = (
        mtc.edge_significance(raw, **options).get_data("dense").transpose(2, 0, 1)
        < 0.05
    )
    return {
        "Null edges with p < 0.05": np.mean(null[~np.eye(10, dtype=bool)] < 0.05),
        "Power, with FDR": found[graphs].mean(),
        "False discoveries": np.mean(~graphs[found]),
    }


def run(seeds):
    rows = {}
    if data_folder():
        with quiet():
            rows = {
                f"pt01, {n} channels": _aucs(read_patient(n), ONSET_ZONE)
                for n in (84, 14)
            }
            longer = data_folder() / "ecog-onset" / "pt01-84ch-baseline_ieeg.fif"
            rows["pt01, 84 channels, with a baseline"] = _aucs(
                mtc.read_seizures(longer), ONSET_ZONE
            )
            for rate in (200, 2000):
                rows[f"pt01, 84 channels at {rate} Hz"] = _aucs(
                    read_patient(84).resample(rate), ONSET_ZONE
                )
    cases = {"20 s": {}, "3 s": {"duration": 3}, "20 s at 1,000 Hz": {"sfreq": 1000}}
    for name, options in cases.items():
        rows[f"Quiet drivers, {name}"] = draws(quiet_drivers, seeds, options).mean()
    show("AUC", rows)
    show(
        "Edge tests",
        {
            test: draws(edge_tests, seeds, test).mean()
            for test in ("analytic", "surrogate")
        },
        3,
    )
