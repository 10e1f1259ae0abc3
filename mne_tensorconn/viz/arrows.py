"""The shapes of edges in 3D."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pyvista

_N_POINTS = 12


def edge_shapes(
    ends: np.ndarray, weights: np.ndarray, radius: float, directed: bool
) -> "pyvista.PolyData":
    """Join (2, n_edges, 3) ends of balls by arcs, as thick as their weights."""
    import pyvista

    spans = ends[1] - ends[0]
    lengths = np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-6 * radius)
    # Arcs rise off a grid of contacts, and opposite ones bend apart.
    outward = ends.mean(axis=0) + 1e-3 * radius
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    bulges = 0.12 * (np.cross(spans, outward) + lengths * outward)
    widths = radius * (0.08 + (0.3 if directed else 0.15) * weights[:, None])
    heads = np.minimum(radius + 3 * widths, lengths / 3) * directed

    def along(shares: np.ndarray) -> np.ndarray:
        shares = shares[..., None]
        return (
            ends[0, :, None]
            + shares * spans[:, None]
            + 4 * shares * (1 - shares) * bulges[:, None]
        )

    tips = 1 - np.minimum(0.8 * radius / lengths, 0.3) * directed
    stops = tips - heads / lengths
    cells = np.arange(len(weights) * _N_POINTS).reshape(-1, _N_POINTS)
    arcs = pyvista.PolyData(
        along(stops * np.linspace(0, 1, _N_POINTS)).reshape(-1, 3),
        lines=np.insert(cells, 0, _N_POINTS, axis=1).ravel(),
    )
    arcs["width"] = widths.repeat(_N_POINTS)
    tubes = arcs.tube(scalars="width", absolute=True, n_sides=10)
    if not directed:
        return tubes
    bases = pyvista.PolyData(along(stops)[:, 0])
    bases["way"], bases["size"] = along(tips)[:, 0] - bases.points, heads[:, 0]
    cone = pyvista.Cone(center=(0.5, 0, 0), radius=0.38, resolution=12)
    return tubes.append_polydata(bases.glyph(orient="way", scale="size", geom=cone))
