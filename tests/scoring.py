"""Scores against known truth, and the real recordings, for tests and validation."""

import os
from pathlib import Path

import mne
import mne_connectivity
import numpy as np
from scipy import io
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, roc_auc_score

from mne_tensorconn.anatomy.atlas import read_atlas

DATA_VARIABLE = "MNE_TENSORCONN_TEST_DATA"
ONSET_ZONE = [
    "ATT1",
    "ATT2",
    *(f"{name}{k}" for name in ("AD", "PD") for k in range(1, 5)),
]
#: The contacts of sample_ecog.edf that flatten and turn fast first (model-labelled).
FAST_ONSET = [
    *(f"C{k}" for k in (33, 34, 41, 42, 49, 50, 51, 57, 58, 59)),
    "BTM5",
    "BTM6",
    "BTP6",
]
#: The lobe or region, in the left hemisphere, that each real recording comes from.
SPIKES = {
    "temporal-75ch": "temporal",
    "averaged-204ch": "temporal",
    "median-nerve-256ch": "postcentral",
}


def data_folder():
    """Return the folder of real recordings, or None."""
    return Path(os.environ[DATA_VARIABLE]) if os.environ.get(DATA_VARIABLE) else None


def read_patient(n_channels):
    path = data_folder() / "ecog-onset" / f"pt01-{n_channels}ch_ieeg.fif"
    return mne.io.read_raw(path, preload=True, verbose="error")


def read_spike(name):
    folder = data_folder() / "spikes"
    evoked = mne.read_evokeds(folder / f"{name}-ave.fif", 0, verbose="error")
    return evoked, mne.read_cov(folder / f"{name}-cov.fif", verbose="error")


def miss_mm(name, mesh, position):
    """Measure from a position to the place that a real recording comes from."""
    atlas = read_atlas(mesh, None)
    known = (atlas.lobes == SPIKES[name]) | (atlas.regions == SPIKES[name])
    offsets = mesh.points[known & (mesh.hemis == 0)] - np.array(position, float)
    return 1e3 * np.linalg.norm(offsets, axis=1).min()


def read_plv_tensor():
    values = io.loadmat(data_folder() / "plv-tensor" / "PLVseizure.mat")["TT"]
    return mne_connectivity.EpochTemporalConnectivity(
        values.transpose(2, 0, 1),
        np.arange(97.0),
        33,
        indices=np.triu_indices(33, 1),
        method="plv",
    )


def edge_f1(found, truth):
    """Score a [seed, target] matrix whose non-zero entries are edges."""
    found = (found > 0) & ~np.eye(len(found), dtype=bool)
    return 2 * np.sum(found & truth) / (found.sum() + truth.sum())


def networks_f1(decomposition, graphs):
    """Pair networks with true graphs; an edge is over a quarter of the strongest."""
    found = [network.get_data("dense") for network in decomposition.networks]
    scores = np.array(
        [[edge_f1(x > x.max() / 4, graph) for x in found] for graph in graphs]
    )
    return scores[linear_sum_assignment(scores, maximize=True)].sum() / len(graphs)


def auc(scores, positives):
    return roc_auc_score(scores.index.isin(positives), scores)


def layer_ari(network, labels):
    pairs = np.triu_indices(len(labels), 1)
    return adjusted_rand_score(labels[pairs], network.labels[pairs])
