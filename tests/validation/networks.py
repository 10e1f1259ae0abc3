"""Rank and edges of the constrained CPD, on switching networks."""

import mne
import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.scoring import networks_f1

from .tables import draws, show


def _score(inst, graphs, **options):
    result = mtc.constrained_cpd(
        mtc.partial_directed_coherence(inst, window=8, step=2, **options)
    )
    return {
        "Right rank": result.rank == len(graphs),
        "Edge F1": networks_f1(result, graphs),
    }


def four_sequences(seed):
    return _score(*simulation.simulate_four_sequences(rng=seed))


def three_seizures(seed):
    raws, graphs = zip(
        *(simulation.simulate_four_sequences(rng=[seed, k]) for k in range(3)),
        strict=True,
    )
    return _score(
        mne.EpochsArray(np.array([raw.get_data() for raw in raws]), raws[0].info),
        graphs[0],
    )


def random_networks(count, n_channels, seed):
    return _score(
        *simulation.simulate_random_networks(
            count, n_channels=n_channels, rng=[seed, count]
        )
    )


def run(seeds):
    few = seeds[: -(-len(seeds) // 3)]
    rows = {
        "Four sequences": draws(four_sequences, seeds),
        "Four sequences, three seizures": draws(three_seizures, few),
        **{
            f"{k} random, 12 channels": draws(random_networks, seeds, k, 12)
            for k in range(1, 7)
        },
        "3 random, 64 channels": draws(random_networks, few, 3, 64),
    }
    show(
        "Constrained CPD",
        {name: {"Draws": str(len(x)), **x.mean()} for name, x in rows.items()},
    )
