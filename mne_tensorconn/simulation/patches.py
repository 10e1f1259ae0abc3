"""Patches of cortex with a given area."""

import heapq
from collections.abc import Iterator

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..anatomy.mesh import Mesh, read_mesh
from ..support.checks import Rng, check_number, check_option


def simulate_patch(
    forward: mne.Forward,
    center: ArrayLike | None = None,
    *,
    area_cm2: float = 5.0,
    shape: str = "irregular",
    rng: Rng = None,
) -> mne.Label:
    """Grow a connected patch on a Forward's cortex.

    Parameters
    ----------
    forward : mne.Forward
        A forward solution on a surface source space.
    center : array-like, shape (3,) | None
        A position in metres in the MRI's surface frame; the patch starts at the nearest
        vertex. By default it starts at a random one.
    area_cm2 : float
        The patch's area, to the nearest vertex.
    shape : "irregular" | "round"
        ``"irregular"`` grows by adding a random vertex on the border, and ``"round"``
        by adding the vertex nearest to the centre along the mesh.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    label : mne.Label
        The patch.
    """
    check_option("shape", shape, ("irregular", "round"))
    mesh, rng = read_mesh(forward), np.random.default_rng(rng)
    if center is None:
        start = int(rng.integers(mesh.n_sources))
    elif np.shape(center) != (3,) or not np.linalg.norm(np.array(center)) < 1:
        raise ValueError(f"center must be three coordinates in metres; got {center!r}.")
    else:
        offsets = mesh.points[: mesh.n_sources] - np.array(center)
        start = int(np.argmin(np.linalg.norm(offsets, axis=1)))
    order = growth_order(mesh, start, rng if shape == "irregular" else None)
    members: list[int] = []
    left = check_number("area_cm2", area_cm2) * 1e-4
    for vertex in order:
        if members and left < mesh.areas[vertex] / 2:
            return mesh.to_label(np.array(members), "patch")
        members.append(vertex)
        left -= mesh.areas[vertex]
    raise ValueError(
        f"area_cm2={area_cm2} exceeds the area of the cortex that is connected to "
        "center. Lower it."
    )


def growth_order(
    mesh: Mesh, start: int, rng: np.random.Generator | None
) -> Iterator[int]:
    """Yield vertices by distance along the mesh or, with ``rng``, in random growth."""
    adjacency, border, seen = mesh.adjacency, [(0.0, start)], {start}
    done = set()
    while border:
        distance, vertex = heapq.heappop(border)
        if vertex in done:
            continue
        done.add(vertex)
        yield vertex
        edges = slice(*adjacency.indptr[vertex : vertex + 2])
        neighbours, lengths = adjacency.indices[edges], adjacency.data[edges]
        for other, length in zip(neighbours, lengths, strict=True):
            if rng is None:
                heapq.heappush(border, (distance + length, int(other)))
            elif other not in seen:
                # Memoryless waiting times give every border vertex the same chance.
                seen.add(other)
                heapq.heappush(border, (distance + rng.exponential(), int(other)))
