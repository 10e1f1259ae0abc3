"""The joint fit beside MNE's sparse solvers and invertmeeg's FLEX-MUSIC."""

from importlib.util import find_spec

import mne
import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.mesh import read_mesh

from .spike_scenarios import SCENARIOS, draw, head, tpf
from .tables import draws, show


def _disks_around(positions):
    """Give point estimates an extent: vertices rank by distance along the mesh."""
    mesh = read_mesh(head().forward)
    centres = KDTree(head().forward["source_rr"]).query(positions)[1]
    return mesh.to_stc(
        -np.minimum(csgraph.dijkstra(mesh.edges, indices=centres, min_only=True), 1),
        0,
        1,
    )


def one_draw(scenario, seed):
    evoked, noise_cov, truth, labels = draw(scenario, seed)
    forward, count = head().forward, len(labels)
    row = {
        "Joint": mtc.localize_patches(
            evoked, forward, noise_cov, method="joint", n_sources=count
        ).scores
    }
    evoked.set_eeg_reference(projection=True)
    dipoles = mne.beamformer.rap_music(evoked, forward, noise_cov, n_dipoles=count)
    row["RAP-MUSIC"] = _disks_around([dipole.pos[0] for dipole in dipoles])
    sparse = mne.inverse_sparse.mixed_norm(
        evoked,
        forward,
        noise_cov,
        alpha=30,
        loose=0,
        depth={
            "exp": 1.0,
            "limit": None,
            "limit_depth_chs": "whiten",
            "allow_fixed_depth": True,
        },
        return_as_dipoles=True,
    )
    row["MxNE"] = _disks_around([dipole.pos[0] for dipole in sparse])
    if find_spec("invert"):
        from invert import Solver

        solver = Solver("flex-music")
        solver.make_inverse_operator(
            forward.copy(), evoked, noise_cov=noise_cov, n=count, k=count, n_orders=5
        )
        row["FLEX-MUSIC"] = solver.apply_inverse_operator(evoked)
    return {name: tpf(truth, scores) for name, scores in row.items()}


def run(seeds):
    show(
        "TPF at 0.2% FPF",
        {name: draws(one_draw, seeds, name).mean() for name in list(SCENARIOS)[2:5]},
    )
