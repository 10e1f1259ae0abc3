"""Arrows between a seizure's sources, inside their cortex."""

from itertools import combinations

import numpy as np

from ..anatomy.mesh import Mesh
from .scene import Scene
from .views import Graph, NetworkView

_RADIUS = 0.006  # metres, of the ball that stands for a patch


def plot_source_arrows(
    mesh: Mesh,
    centres: np.ndarray,
    legend: dict[str, str],
    arrows: list[tuple[int, int]],
    show: bool,
) -> Scene:
    """Join each two sources: by an arrow if they have one, and otherwise by a line."""
    from matplotlib.colors import to_rgba_array

    pairs = [
        pair[::-1] if pair[::-1] in arrows else pair
        for pair in combinations(range(len(centres)), 2)
    ]
    is_arrow = np.array([pair in arrows for pair in pairs], bool)
    graph = Graph(
        title="",
        pairs=np.array(pairs, int).reshape(-1, 2),
        strengths=np.where(is_arrow, 1, 0.2)[:, None],
        course=np.ones(1),
        colors=to_rgba_array(list(legend.values()))[:, :3],
        notes=[""] * len(centres),
        arrows=is_arrow,
    )
    is_one_side = np.abs(np.sign(centres[:, 0]).sum()) == len(centres)
    view = NetworkView(
        names=list(legend),
        points=centres,
        graphs=[graph],
        brain=[(mesh.points, mesh.triangles)],
        direction=np.eye(3)[0] * np.sign(centres[0, 0])
        if is_one_side
        else np.eye(3)[2],
        max_edges=max(len(pairs), 1),
        times=np.empty(0),
        least_radius=_RADIUS,
    )
    return Scene(view, show)
