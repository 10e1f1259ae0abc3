"""All six methods on real recordings, beside the plain sLORETA of MNE."""

import mne
import numpy as np
from scipy.spatial.distance import cdist

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.inverse.localize import METHODS
from mne_tensorconn.recordings.channels.standard import standard_montage
from tests.scoring import SPIKES, miss_mm, read_spike

from .patient_scenarios import CLINICAL
from .tables import draws, quiet, show

VARIANTS = ("as given", "no covariance", "19 channels")


def _prepared(name, variant):
    evoked, noise_cov = read_spike(name)
    head = mtc.make_template_head(evoked.info)
    if variant == "19 channels":  # those nearest to the clinical montage's
        usual = mne.create_info(CLINICAL, 100, "eeg").set_montage(standard_montage())
        places = ([ch["loc"][:3] for ch in x["chs"]] for x in (usual, head.info))
        evoked.pick(np.unique(cdist(*places).argmin(axis=1)))
    return evoked, head.forward, None if variant == "no covariance" else noise_cov


def plain_sloreta(evoked, forward, noise_cov, time):
    """Find the peak of what a user of MNE would run."""
    noise_cov = noise_cov.as_diag() if noise_cov else mne.make_ad_hoc_cov(evoked.info)
    free = mne.convert_forward_solution(forward)
    operator = mne.minimum_norm.make_inverse_operator(
        evoked.info, free, noise_cov, loose=1, depth=None
    )
    peak = evoked.copy().crop(time, time)
    stc = mne.minimum_norm.apply_inverse(peak, operator, method="sLORETA")
    return read_mesh(forward).points[stc.data.argmax()]


def _row(name, variant):
    spike, row = _prepared(name, variant), {}
    for method in METHODS:
        found = mtc.localize_patches(*spike, method=method)
        first = found.to_data_frame().iloc[0]
        is_doubted = bool(set(found.details["sources"][0]["doubts"]) - {"sensors"})
        marks = " R" * (first["hemisphere"] == "right") + " !" * is_doubted
        miss = miss_mm(name, found.mesh, first[["x", "y", "z"]])
        row[method] = f"{miss:.0f}{marks} ({found.details['n_sources']})"
    peak = plain_sloreta(*spike, first["peak_time"])
    return {
        **row,
        "MNE": f"{miss_mm(name, found.mesh, peak):.0f}",
        "Joint: region": first["region"],
        "cm²": "{area_cm2:.0f} ({area_low_cm2:.0f} to {area_high_cm2:.0f})".format(
            **first
        ),
    }


def other_seed(name, seed):
    found = mtc.localize_patches(*_prepared(name, "as given"), method="joint", rng=seed)
    return {"miss": miss_mm(name, found.mesh, found.labels[0].pos.mean(axis=0))}


def run(seeds):
    with quiet():
        rows = {f"{x}, {y}": _row(x, y) for x in SPIKES for y in VARIANTS}
    show("mm from the region (count); R: wrong hemisphere; !: doubted", rows)
    misses = {name: draws(other_seed, seeds[::3], name)["miss"] for name in SPIKES}
    rows = {
        name: {"Median": x.median(), "Worst": x.max()} for name, x in misses.items()
    }
    show("The joint fit with other seeds (mm)", rows, 0)
