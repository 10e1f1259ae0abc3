"""What a 3D scene holds. The window, the web page and the still are drawn from this."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ..anatomy.atlas import SubjectsDir
from ..anatomy.mesh import Mesh
from .style import strongest_edges

EDGE_COLOR, BRAIN_COLOR, BRAIN_OPACITY = "#5a5a5a", "#d8d8d8", 0.15
IDLE_COLOR = (0.93, 0.93, 0.93)  # of a contact that has not joined the seizure
#: Edges under this share of their network's peak are never drawn.
FAINTEST = 0.02
_N_POINTS = 12


class Bar(NamedTuple):
    """A colour bar."""

    title: str
    colormap: str
    low: float
    high: float


class Panel(NamedTuple):
    """A view of some hemispheres of one estimate, from a direction."""

    title: str
    sides: tuple[int, ...]
    direction: np.ndarray
    estimate: int = 0


@dataclass(frozen=True)
class Layer:
    """Colours on cortex: ``codes``, (n_estimates, n_sources, n_times), pick RGBA."""

    name: str
    codes: np.ndarray
    palette: np.ndarray
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    first: int = 0
    bar: Bar | None = None
    legend: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class CortexView:
    """A cortex and its layers, of which only a web page offers more than the first.

    ``titles`` name the estimates, and ``readout`` is the layer shown under the pointer.
    """

    mesh: Mesh
    surfaces: dict[str, np.ndarray]
    greys: np.ndarray
    panels: list[Panel]
    titles: list[str]
    layers: list[Layer]
    readout: int = 0
    subjects_dir: SubjectsDir = None

    @property
    def points(self) -> np.ndarray:
        """The surface that is shown first."""
        return next(iter(self.surfaces.values()))

    @property
    def times(self) -> np.ndarray:
        """The times of the first layer."""
        return self.layers[0].times

    @property
    def first(self) -> int:
        """The time that is shown first."""
        return self.layers[0].first

    @property
    def choices(self) -> list[str]:
        """Nothing: estimates stand side by side."""
        return []

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of panels."""
        n_rows = -(-len(self.panels) // 3)
        return n_rows, -(-len(self.panels) // n_rows)

    def triangles(self, sides: tuple[int, ...]) -> np.ndarray:
        """Select some hemispheres' triangles."""
        every = self.mesh.triangles
        return every[np.isin(self.mesh.hemis[every[:, 0]], sides)]

    def colors(self, estimate: int, time: int) -> np.ndarray:
        """Lay the first layer over the grey, (n_points, 3)."""
        layer, colors = self.layers[0], self.greys[:, None] * np.ones(3)
        paint = layer.palette[layer.codes[estimate, :, time]]
        colors[: len(paint)] += paint[:, 3:] * (paint[:, :3] - colors[: len(paint)])
        return colors


@dataclass(frozen=True)
class Graph:
    """A network to offer. ``strengths``, (n_edges, n_times or 1), multiply ``course``.

    Both peak at 1. Each node has a colour, and a note for under the pointer. If it has
    a time in ``starts``, it is pale until then, and infinity is never. The edges
    that are not ``arrows`` are lines.
    """

    title: str
    pairs: np.ndarray
    strengths: np.ndarray
    course: np.ndarray
    colors: np.ndarray
    notes: list[str]
    arrows: np.ndarray
    starts: np.ndarray | None = None
    bar: Bar | None = None
    legend: dict[str, str] = field(default_factory=dict)

    @property
    def directed(self) -> bool:
        """Whether any edge is an arrow."""
        return bool(self.arrows.any())

    def weights(self, time: int) -> np.ndarray:
        """Give each edge's share of the peak at one time."""
        return self.strengths.take(time, axis=1, mode="clip") * self.course.take(
            time, mode="clip"
        )


@dataclass(frozen=True)
class NetworkView:
    """Contacts, their graphs, and any surfaces of the brain around them."""

    names: list[str]
    points: np.ndarray
    graphs: list[Graph]
    brain: list[tuple[np.ndarray, np.ndarray]]
    direction: np.ndarray
    max_edges: int
    times: np.ndarray
    first: int = 0
    is_flat: bool = False
    least_radius: float = 0.0013

    @property
    def choices(self) -> list[str]:
        """The graphs' titles."""
        return [graph.title for graph in self.graphs if graph.title]

    @cached_property
    def radius(self) -> float:
        """The radius of a contact."""
        return max(np.ptp(self.points, axis=0).max() / 75, self.least_radius)

    @property
    def everything(self) -> np.ndarray:
        """All points that a camera should see."""
        return np.vstack([self.points, *(points for points, _ in self.brain)])

    @property
    def sides(self) -> np.ndarray:
        """Where to write L and R beside the brain."""
        points = self.everything
        ends = np.tile((points.min(axis=0) + points.max(axis=0)) / 2, (2, 1))
        ends[:, 0] = points[:, 0].min() - 0.008, points[:, 0].max() + 0.008
        return ends

    def widths(self, graph: Graph) -> np.ndarray:
        """Give each edge's radius at no weight, and what full weight adds, (n, 2)."""
        return self.radius * np.where(graph.arrows[:, None], (0.08, 0.3), (0.08, 0.15))

    def profiles(self, graph: Graph) -> np.ndarray:
        """Say how each edge's radius varies along its path: an arrow ends in a cone."""
        ends = np.where(graph.arrows[:, None], (2.6, 0.01), 1)
        return np.hstack([np.ones((len(ends), _N_POINTS - 2)), ends])

    def colors(self, choice: int, time: int) -> np.ndarray:
        """Colour the contacts that have joined the seizure by a time."""
        graph = self.graphs[choice]
        if graph.starts is None or len(self.times) < 2:
            return graph.colors
        return np.where(
            graph.starts[:, None] <= self.times[time], graph.colors, IDLE_COLOR
        )

    def drawn(self, choice: int, time: int) -> tuple[np.ndarray, np.ndarray]:
        """Choose the edges to draw: their numbers, and their weights."""
        weights = self.graphs[choice].weights(time)
        kept = strongest_edges(weights * (weights > FAINTEST), self.max_edges)
        return kept, weights[kept]

    def paths(self, graph: Graph, kept: np.ndarray | slice) -> np.ndarray:
        """Give the arcs of some of a graph's edges, (n_edges, n_points, 3)."""
        starts, stops = self.points[graph.pairs[kept].T]
        spans = stops - starts
        lengths = np.maximum(
            np.linalg.norm(spans, axis=1, keepdims=True), 1e-6 * self.radius
        )
        # Arcs rise off a grid of contacts, and opposite ones bend apart.
        outward = (
            self.direction
            if self.is_flat
            else (starts + stops) / 2 + 1e-3 * self.radius
        )
        outward = outward / np.linalg.norm(outward, axis=-1, keepdims=True)
        bulges = 0.12 * (np.cross(spans, outward) + lengths * outward)
        tips = 1 - np.minimum(0.8 * self.radius / lengths, 0.3)
        necks = tips - np.minimum(2 * self.radius / lengths, 1 / 3)
        headed = np.hstack([necks * np.linspace(0, 0.995, _N_POINTS - 2), necks, tips])
        plain = np.linspace(0, 1, _N_POINTS)
        shares = np.where(graph.arrows[kept, None], headed, plain)[..., None]
        return starts[:, None] + shares * (
            spans[:, None] + 4 * (1 - shares) * bulges[:, None]
        )


View: TypeAlias = CortexView | NetworkView


def camera_frame(direction: np.ndarray) -> np.ndarray:
    """Give the rows right, up and towards the eye, with the head or the nose up."""
    toward = direction / np.linalg.norm(direction)
    right = np.cross(np.eye(3)[1 if abs(toward[2]) > 0.9 else 2], toward)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(toward, right), toward])


def time_label(time: float) -> str:
    """Write a slider's time."""
    return f"Time: {round(time, 3) + 0:.10g} s"
