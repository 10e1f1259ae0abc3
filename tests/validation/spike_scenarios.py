"""The spike benchmark: heads, scenarios and draws."""

from functools import cache
from itertools import islice

import mne
import numpy as np
from scipy.spatial.distance import cdist

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.recordings.channels.standard import standard_montage
from mne_tensorconn.simulation.patches import growth_order

#: Each scenario's depths, and the range of distances in metres between two patches.
SCENARIOS = {
    "One superficial": (["superficial"], None),
    "One deep": (["deep"], None),
    "Two distant": (["superficial", "superficial"], (0.08, 1)),
    "Two close": (["superficial", "superficial"], (0.04, 0.06)),
    "Superficial and deep": (["superficial", "deep"], (0.04, 1)),
    "Two deep": (["deep", "deep"], (0.04, 1)),
}
_EXTRA = [f"{row}{k}" for row in ("AF", "PO") for k in range(1, 7)]
_EXTRA += ["AF9", "AF10", "TP9", "TP10"]


@cache
def head():
    """Return 86 electrodes over 20,484 vertices."""
    usual = standard_montage("fsaverage_1010").ch_names
    info = mne.create_info(list(dict.fromkeys(usual + _EXTRA)), 256.0, "eeg")
    return mtc.make_template_head(info.set_montage(standard_montage()), spacing="ico5")


@cache
def wrong_forward():
    """Return the lead field for a third more skull conductivity, and moved sensors."""
    return moved_forward(head().info, 0.002, 0.008)


def moved_forward(info, shift, skull):
    """Slide each electrode along the scalp, and set the skull's conductivity."""
    info, rng = info.copy(), np.random.default_rng(0)
    for channel in info["chs"]:
        outward = channel["loc"][:3] - (0, 0, 0.04)
        along = np.cross(outward, rng.standard_normal(3))
        channel["loc"][:3] += shift * along / np.linalg.norm(along)
    return mtc.make_template_head(
        info, spacing="ico5", conductivity=(0.3, skull, 0.3)
    ).forward


@cache
def _cortex():
    mesh, forward = read_mesh(head().forward), head().forward
    electrodes = [channel["loc"][:3] for channel in head().info["chs"]]
    order = np.argsort(cdist(forward["source_rr"], electrodes).min(axis=1))
    share = round(0.3 * len(order))
    return mesh, {"superficial": order[:share], "deep": order[-share:]}


def draw(scenario, seed, *, forward=None, size=60, **options):
    """Simulate patches of ``size`` vertices, grown at random."""
    (mesh, pools), (depths, apart) = _cortex(), SCENARIOS[scenario]
    rng = np.random.default_rng([seed, list(SCENARIOS).index(scenario)])
    while True:
        starts = [rng.choice(pools[depth]) for depth in depths]
        distance = np.linalg.norm(np.ptp(mesh.points[starts], axis=0))
        if apart is None or apart[0] < distance < apart[1]:
            break
    members = [list(islice(growth_order(mesh, start, rng), size)) for start in starts]
    labels = [mesh.to_label(np.array(each), "patch") for each in members]
    spike = simulation.simulate_spike(
        head().info, forward or head().forward, labels, rng=rng, **options
    )
    return *spike, labels


def tpf(truth, scores):
    """Find the true positive fraction at 0.2% false positives."""
    return np.interp(0.002, *simulation.patch_roc(truth, scores))
