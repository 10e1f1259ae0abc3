"""Compiling the joint fit's loops before there is a head to fit."""

import numpy as np
from scipy import sparse

from ..numerics.joint.cortex import Cortex
from ..numerics.joint.free_form import free_patches
from ..numerics.joint.lattice import make_lattice


def compile_loops() -> None:
    """Run each loop on a tetrahedron, with the types that a real cortex gives it."""
    triangles = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])
    lattice = make_lattice(sparse.csr_array(1 - np.eye(4)), triangles, np.ones(4))
    gain = np.ones((4, 3, 2))
    cortex = Cortex(lattice, np.eye(4, 3), gain[:, 0].copy(), gain, np.zeros(4, bool))
    centres, areas = np.zeros(1, int), np.ones(1)
    fields = cortex.disks(centres, areas).fields
    rng = np.random.default_rng(0)
    free_patches(cortex, centres, areas, fields, np.eye(2)[None], 1, rng)
