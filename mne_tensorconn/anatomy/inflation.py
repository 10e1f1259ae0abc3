"""Opening the sulci of a mesh, for display."""

import numpy as np
from scipy import sparse

from .mesh import Mesh


def inflate(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Return smoothed points, and whether each lay in a sulcus."""
    links = (mesh.edges > 0) + sparse.eye_array(len(mesh.points))
    average = sparse.diags_array(1 / links.sum(axis=1)) @ links
    # Smoothing spreads as the root of its steps, so a finer mesh needs more of them.
    steps = int(np.clip(6e-4 / mesh.areas.mean(), 3, 300))
    points = mesh.points
    for step in range(steps):
        points = average @ points
        if step == steps // 4:
            sulcal = (
                np.vecdot(mesh.points - points, vertex_normals(points, mesh.triangles))
                < 0
            )
    return points, sulcal


def vertex_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Give each point's outward normal of unit length, or zero if it has no face."""
    a, b, c = points[triangles.T]
    normals = np.zeros(points.shape)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
