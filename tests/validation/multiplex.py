"""The 15 cases of Frusque et al. (2020), and their patient."""

import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.scoring import data_folder, layer_ari, read_plv_tensor

from .tables import draws, quiet, show

#: α, β, σ and δ.
CASES = [
    (0, 0, 2.5, 0),
    (0, 0.4, 0.05, 0),
    (1, 0.2, 0.05, 0),
    (0, 0.2, 1.5, 0),
    (1, 0, 1.5, 0),
    (1, 0.2, 1.5, 0),
    (0, 0, 0.05, 0.5),
    (0, 0.2, 0.05, 0.3),
    (1, 0, 0.05, 0.3),
    (0, 0, 1.5, 0.3),
    (0, 0.2, 1.5, 0.3),
    (1, 0.2, 0.05, 0.3),
    (1, 0, 1.5, 0.3),
    (1, 0.2, 1.5, 0.3),
    (1, 0, 0.05, 0),
]
AS_PRINTED = {"baseline": None, "smoothing": None}


def one_case(number, seed):
    names = ("random_durations", "error_rate", "noise", "jitter")
    con, labels = simulation.simulate_multiplex(
        **dict(zip(names, CASES[number], strict=True)), rng=[seed, number]
    )
    reduced = {
        "Direct": mtc.reduce_edges(con, method="direct", rank=3),
        "mHOOI": mtc.reduce_edges(con, method="mhooi", rank=3),
        "HOSMR as in Frusque et al. (2020)": mtc.hosmr(
            con, rank=3, lambda1=0.2, lambda2=4, **AS_PRINTED
        ),
        "HOSMR, defaults": mtc.hosmr(con),
    }
    scores = {
        name: layer_ari(mtc.multiplex_network(each, n_layers=4), labels)
        for name, each in reduced.items()
    }
    found = mtc.multiplex_network(reduced["HOSMR, defaults"])
    return {**scores, "Defaults, layers found": layer_ari(found, labels)}


def activations(result):
    """Give the networks' peaks, the dip near window 50, and its share of its flanks."""
    sizes = np.array(
        [np.linalg.norm(network.get_data()) for network in result.networks]
    )
    total = sizes @ np.abs(result.temporal)
    gap = 45 + int(np.argmin(total[45:56]))
    flank = min(total[gap - 10 : gap].max(), total[gap : gap + 10].max())
    return np.sort(result.temporal.argmax(axis=1)), gap, total[gap] / flank


def run(seeds):
    rows = {
        f"{k + 1}: {', '.join(map(str, case))}": draws(one_case, seeds, k).mean()
        for k, case in enumerate(CASES)
    }
    show("Mean ARI", {**rows, "Mean": pd.DataFrame(rows).mean(axis=1)}, 3)
    if data_folder():
        with quiet():
            paper = mtc.hosmr(
                read_plv_tensor(), rank=4, lambda1=2, lambda2=0.95, **AS_PRINTED
            )
            for name, result in (
                ("Paper", paper),
                ("Defaults", mtc.hosmr(read_plv_tensor())),
            ):
                print(name, "peaks and gap:", *activations(result))
