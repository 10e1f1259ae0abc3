"""The joint fit against STWV-DA, with the true head and with wrong ones."""

import time
from functools import cache

import mne
import numpy as np
import pandas as pd
from scipy.sparse import csgraph

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.mesh import read_mesh

from .spike_scenarios import SCENARIOS, draw, head, tpf, wrong_forward
from .tables import draws, show

HEADS = ("true", "wrong", "wrong, coarser mesh")
_BINS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.01)


@cache
def _coarse():
    """Return a Forward of 5,124 vertices, and the nearest to each of the 20,484."""
    forward = mtc.make_template_head(head().info, spacing="ico4").forward
    fine = read_mesh(head().forward)
    kept = np.flatnonzero(fine.vertno < forward["nsource"] // 2)
    nearest = csgraph.dijkstra(
        fine.edges, indices=kept, min_only=True, return_predecessors=True
    )[2]
    return forward, np.searchsorted(kept, nearest)


def one_draw(scenario, kind, seed):
    evoked, noise_cov, truth, labels = draw(
        scenario, seed, forward=None if kind == "true" else wrong_forward()
    )
    forward, spread = _coarse() if "coarser" in kind else (head().forward, slice(None))

    def localize(method, n_sources):
        found = mtc.localize_patches(
            evoked, forward, noise_cov, method=method, n_sources=n_sources
        )
        return found, [
            mne.SourceEstimate(x.data[spread], truth.vertices, 0, 1)
            for x in found.scores
        ]

    baseline, start = localize("stwv-da", len(labels))[1], time.perf_counter()
    found, scores = localize("joint", "auto")
    row = {
        "Seconds": time.perf_counter() - start,
        "Joint, count found": tpf(truth, scores),
        "Count right": len(scores) == len(labels),
    }
    if len(scores) != len(labels):
        found, scores = localize("joint", len(labels))
    return {
        "STWV-DA": tpf(truth, baseline),
        "Joint": tpf(truth, scores),
        **row,
        **_trust(found, scores, truth, labels),
    }


def _trust(found, scores, truth, labels):
    """Check each true patch against the source that holds most of it."""
    mesh = read_mesh(head().forward)
    maps = np.array([each.data[:, 0] for each in scores])
    covered = []
    for members in map(mesh.members, labels):
        low, high = found.area_intervals_cm2[maps[:, members].sum(axis=1).argmax()]
        covered.append(low <= mesh.area_cm2(members) <= high)
    row = {
        "90% interval holds": np.mean(covered),
        "Chains disagree": found.details["chain_agreement"] < 0.5,
    }
    row["Delay error (ms)"] = 1e3 * abs(found.delays.max() - 0.016 * (len(labels) - 1))
    bins = np.digitize(np.minimum(maps.sum(axis=0), 1), _BINS)
    active = truth.data.any(axis=1)
    for k in range(1, len(_BINS)):
        row[f"n{k}"], row[f"true{k}"] = np.sum(bins == k), np.sum(active[bins == k])
    return row


def background(seed):
    evoked, noise_cov, *_ = draw("One superficial", seed, snr_db=-80)
    found = mtc.localize_patches(evoked, head().forward, noise_cov, method="joint")
    return {"No patch found": not found.labels}


def run(seeds):
    calibration = {}
    for kind in HEADS:
        tables = {name: draws(one_draw, seeds, name, kind) for name in SCENARIOS}
        pooled = pd.concat(tables.values()).sum()
        rows = {
            name: {
                **x.iloc[:, :7].mean(),
                "Delay error (ms)": x["Delay error (ms)"].median(),
            }
            for name, x in tables.items()
        }
        show(f"Head: {kind}", rows)
        calibration[kind] = {
            f"{_BINS[k - 1]} to {_BINS[k]:.1f}": pooled[f"true{k}"] / pooled[f"n{k}"]
            for k in range(1, len(_BINS))
        }
    show("Share of vertices that are truly active, by probability", calibration)
    show("Background alone", {"": draws(background, seeds).mean()})
