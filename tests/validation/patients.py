"""All six methods on spikes as hard as patients', whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from mne_tensorconn.inverse.localize import METHODS

from .patient_scenarios import Patient, draw, model_head
from .tables import draws, show

FOREIGN = {
    **{f"One of {n} vertices": Patient(sizes=(n,)) for n in Patient.sizes},
    "Two distant": Patient(n_patches=2),
}
_USUAL = Patient(
    sizes=(31, 60, 140, 250, 390), snr_db=10, shift_mm=5, waveform="spike and wave"
)
HARDER = {
    "The usual": _USUAL,
    "0 dB": replace(_USUAL, snr_db=0),
    "30 dB": replace(_USUAL, snr_db=30),
    "2 cm²": replace(_USUAL, sizes=(31,)),
    "25 cm²": replace(_USUAL, sizes=(390,)),
    "Round": replace(_USUAL, is_round=True),
    "Folds 40° off, skull 2.5-fold": replace(_USUAL, bend_degrees=40, skull=0.015),
    "Discharges in the covariance": replace(_USUAL, covariance="discharges"),
    "A rhythm, no covariance": replace(
        _USUAL, waveform="rhythm", covariance=None, snr_db=3
    ),
    "19 channels": replace(_USUAL, n_channels=19),
    "256 channels": replace(_USUAL, n_channels=256),
}


def _localize(patient, spike, method, **options):
    forward = model_head(patient.n_channels).forward
    return mtc.localize_patches(spike[0], forward, spike[1], method=method, **options)


def _miss(found, members):
    """Measure from the strongest patch's centre to the nearest true one's, in mm."""
    if not found.labels:
        return np.inf
    centres = [found.mesh.points[each].mean(axis=0) for each in members]
    gaps = np.linalg.norm(centres - found.labels[0].pos.mean(axis=0), axis=1)
    return 1e3 * gaps.min()


def joint_draw(patient, seed, spike=None):
    spike = spike or draw(patient, seed)
    found, members = _localize(patient, spike, "joint"), spike[2]
    row = {"right": len(found.scores) == len(members), "miss": _miss(found, members)}
    if not row["right"]:
        found = _localize(patient, spike, "joint", n_sources=len(members))
    maps = np.array([each.data[:, 0] for each in found.scores])
    own = [maps[:, each].sum(axis=1).argmax() for each in members]
    low, high = found.area_intervals_cm2[own].T
    areas = [found.mesh.area_cm2(each) for each in members]
    sure = np.flatnonzero(maps.max(axis=0) > 0.9)
    return {
        **row,
        "held": np.mean((low <= areas) & (areas <= high)),
        "width": np.mean(high / low),
        "sure": len(sure),
        "active": np.isin(sure, np.concatenate(members)).sum(),
    }


def all_draw(patient, seed):
    spike = draw(patient, seed)
    others = {
        method: _miss(_localize(patient, spike, method), spike[2])
        for method in METHODS
        if method != "joint"
    }
    return {**joint_draw(patient, seed, spike), **others}


def _summary(table):
    return {
        "Count right": table["right"].mean(),
        "Median miss (mm)": table["miss"].median(),
        "Worst miss (mm)": table["miss"].max(),
        "90% interval holds": table["held"].mean(),
        "Its width (fold)": table["width"].median(),
        "Active, of those above 0.9": table["active"].sum() / table["sure"].sum(),
    }


def run(seeds):
    tables = {name: draws(joint_draw, seeds, x) for name, x in FOREIGN.items()}
    tables["All"] = pd.concat(tables.values())
    show("A foreign head", {name: _summary(x) for name, x in tables.items()})
    few = seeds[: -(-len(seeds) // 2)]
    tables = {name: draws(all_draw, few, x) for name, x in HARDER.items()}
    show("Harder still", {name: _summary(x) for name, x in tables.items()})
    others = [method for method in METHODS if method != "joint"]
    show(
        "Median miss (mm)", {name: x[others].median() for name, x in tables.items()}, 0
    )
