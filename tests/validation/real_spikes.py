"""All six methods on real recordings, beside the plain sLORETA of MNE."""

import mne
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.inverse.localize import METHODS
from mne_tensorconn.recordings.channels.standard import standard_montage
from mne_tensorconn.support.messages import collect_warnings
from tests.scoring import SPIKES, data_folder, miss_mm, read_spike

from .patient_scenarios import CLINICAL
from .tables import draws, quiet, show

VARIANTS = ("as given", "no covariance", "19 channels")
_SIDE_DOUBTS = ("sLORETA disagrees", "hemisphere is unsure", "chains disagree")


def _prepared(name, variant):
    evoked, noise_cov = read_spike(name)
    head = mtc.make_template_head(evoked.info)
    if variant == "19 channels":  # those nearest to the clinical montage's
        usual = mne.create_info(CLINICAL, 100, "eeg").set_montage(standard_montage())
        places = ([ch["loc"][:3] for ch in x["chs"]] for x in (usual, head.info))
        evoked.pick(np.unique(cdist(*places).argmin(axis=1)))
    return evoked, head.forward, None if variant == "no covariance" else noise_cov


def _localize(*arguments, **options):
    """Also tell whether a warning cast doubt on the place."""
    with collect_warnings() as caught:
        found = mtc.localize_patches(*arguments, **options)
    return found, any(x in w for w in caught for x in _SIDE_DOUBTS)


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
        found, is_warned = _localize(*spike, method=method)
        first = found.to_data_frame().iloc[0]
        marks = " R" * (first["hemisphere"] == "right") + " !" * is_warned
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


def scalp_seizure(path, side, _):
    """Localise 3 s of 17 channels, from 15 s into a seizure or else up to its end."""
    raw = mne.io.read_raw(path, preload=True).filter(3, 15)
    raw.set_montage(standard_montage(), match_case=False, match_alias=True)
    start = min(15, raw.times[-1] - 3)
    forward = mtc.make_template_head(raw.info).forward
    evoked = mne.EvokedArray(raw.get_data(tmin=start, tmax=start + 3), raw.info)
    found, is_warned = _localize(evoked, forward, method="joint")
    is_right = found.to_data_frame()["hemisphere"].tolist()[:1] == [side]
    return {
        "Right side": is_right,
        "Wrong, warned of": not is_right and is_warned,
        "Wrong, unwarned": not is_right and not is_warned,
    }


def _scalp_seizures():
    folder = data_folder() / "scalp-seizures"
    sides = pd.read_csv(folder / "patients.tsv", sep="\t", index_col=0)["side"]
    return pd.concat(
        draws(scalp_seizure, [0], path, side)
        for path in sorted(folder.glob("*-seizure.edf"))
        if (side := sides[path.name[:4]]) != "both"
    )


def run(seeds):
    with quiet():
        rows = {f"{x}, {y}": _row(x, y) for x in SPIKES for y in VARIANTS}
    show("mm from the region (count); R: wrong hemisphere; !: warned of", rows)
    misses = {name: draws(other_seed, seeds[::3], name)["miss"] for name in SPIKES}
    rows = {
        name: {"Median": x.median(), "Worst": x.max()} for name, x in misses.items()
    }
    show("The joint fit with other seeds (mm)", rows, 0)
    show("Scalp seizures with their artefacts", {"": _scalp_seizures().sum()}, 0)
