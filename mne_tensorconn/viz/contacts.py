"""Networks between contacts, in 3D."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from ..anatomy.contacts import Trans, placed_contacts, read_pial
from ..containers.edges import EdgeTensor, check_strengths, read_edges
from ..containers.kinds import Container
from .arrows import edge_shapes
from .scene import Scene, add_legend, aim, bar_options
from .style import GREY, ROLE_COLORS, strongest_edges

if TYPE_CHECKING:
    import pyvista

_EDGE_COLOR = "#5a5a5a"
_LABELS: dict[str, Any] = {
    "font_size": 14,
    "text_color": "black",
    "bold": False,
    "shape_color": "white",
    "shape_opacity": 0.7,
    "margin": 1,
    "justification_horizontal": "center",
    "show_points": False,
    "always_visible": True,
}
_MAX_TIMES = 1000  # a slider has no more places; further windows are averaged


@dataclass(frozen=True)
class Network:
    """A graph to offer: its edges' strengths, and its table of nodes.

    ``strengths``, of shape (n_edges, n_times) or (n_edges, 1), multiply ``course``.
    """

    title: str
    edges: EdgeTensor
    strengths: np.ndarray
    course: np.ndarray
    nodes: pd.DataFrame | None


def plot_network_3d(
    con: Container,
    *,
    nodes: pd.DataFrame | None = None,
    max_edges: int = 40,
    info: mne.Info | None = None,
    subject: str | None = None,
    subjects_dir: str | Path | None = None,
    trans: Trans = None,
    show: bool = True,
) -> Scene:
    """Draw connectivity between contacts, inside a translucent cortex.

    Edges are arrows from seed to target, as thick as they are strong.

    Parameters
    ----------
    con : mne-connectivity container
        The strengths. A time axis gets a slider, and other axes are averaged.
    nodes : pandas.DataFrame | None
        What colours the contacts: the ``score`` of
        :func:`~mne_tensorconn.rank_onset_channels`, or else the ``role`` of
        :func:`~mne_tensorconn.node_roles`.
    max_edges : int
        The most edges to draw, strongest first.
    info : mne.Info | None
        Channel positions, to use in place of those that the result carries.
    subject : str | None
        The FreeSurfer subject whose cortex to draw. With None, the contacts are alone.
    subjects_dir : path-like | None
        The folder of subjects, as in MNE.
    trans : mne.transforms.Transform | path-like | "fsaverage" | "identity" | None
        From the head's frame to the MRI's. It is needed with a cortex, unless the
        positions are in the MRI's frame already. ``"identity"`` says that they are,
        as for MNI positions on fsaverage whose frame was lost.
    show : bool
        Whether to open a window. Otherwise the scene is off screen, and its
        ``screenshot`` method saves it.

    Returns
    -------
    scene : Scene
        The scene, at the time when the edges are strongest.
    """
    edges = read_edges(con)
    check_strengths(edges, "plot_network_3d", signed=True)
    levels = edges.binned(1, _MAX_TIMES)[:, 0]
    times = np.empty(0)
    if edges.times is not None:
        bins = np.arange(len(edges.times)) * levels.shape[1] // len(edges.times)
        times = np.bincount(bins, edges.times) / np.bincount(bins)
    network = Network("", edges, levels, np.ones(1), nodes)
    first = int(np.argmax(np.nansum(levels**2, axis=0)))
    return draw_networks(
        [network],
        times,
        first,
        show,
        max_edges=max_edges,
        info=info,
        subject=subject,
        subjects_dir=subjects_dir,
        trans=trans,
    )


def plot_components_3d(
    graphs: dict[str, Container],
    times: np.ndarray | None,
    courses: np.ndarray | None,
    nodes: Sequence[pd.DataFrame | None],
    show: bool,
    options: dict[str, Any],
) -> Scene:
    """Offer graphs by name, each scaled over time by its course."""
    networks = []
    courses = np.ones((len(graphs), 1)) if courses is None else np.abs(courses)
    for title, course, table in zip(graphs, courses, nodes, strict=True):
        edges = read_edges(graphs[title])
        networks.append(Network(title, edges, edges.means()[:, None], course, table))
    return draw_networks(
        networks,
        np.empty(0) if times is None else times,
        int(np.nanargmax(courses[0])),
        show,
        **options,
    )


def draw_networks(
    networks: Sequence[Network],
    times: np.ndarray,
    first: int,
    show: bool,
    *,
    max_edges: int = 40,
    info: mne.Info | None = None,
    subject: str | None = None,
    subjects_dir: str | Path | None = None,
    trans: Trans = None,
) -> Scene:
    """Make the scene, with a slider for time and one for the network."""
    edges = networks[0].edges
    points = placed_contacts(
        edges.names, edges.details, info, trans, subject is not None
    )
    surfaces = [] if subject is None else read_pial(subject, subjects_dir)
    import pyvista

    scene = Scene((1, 1), (1000, 800), show)
    known = points[~np.isnan(points).any(axis=1)]
    for surface in surfaces:
        scene.plotter.add_mesh(
            pyvista.PolyData.from_regular_faces(*surface, deep=True),
            color="#d8d8d8",
            opacity=0.12,
            smooth_shading=True,
        )
    everything = np.vstack([known, *(surface[0] for surface in surfaces)])

    def draw(index: int, choice: int) -> None:
        _add_network(
            scene.plotter, networks[choice], index, points, max_edges, 1.0, "network"
        )

    scene.plotter.add_axes(
        xlabel="R", ylabel="A", zlabel="S", color="black", viewport=(0, 0.8, 0.16, 1)
    )
    aim(scene.plotter, everything, _outward(known), 0.56 if surfaces else 0.7)
    return scene._start(
        draw, times, first, [each.title for each in networks if each.title]
    )


def add_network_to_brain(
    brain: "mne.viz.Brain",
    con: Container,
    *,
    nodes: pd.DataFrame | None = None,
    max_edges: int = 40,
    info: mne.Info | None = None,
    trans: Trans = None,
) -> None:
    """Add contacts and their edges to one of MNE's brains.

    Parameters
    ----------
    brain : mne.viz.Brain
        Best made with ``surf="pial"`` and an ``alpha`` below 1. Contacts have no place
        on an inflated surface.
    con : mne-connectivity container
        The strengths, such as one of a decomposition's networks. Other axes than the
        edges are averaged.
    nodes : pandas.DataFrame | None
        As in :func:`plot_network_3d`.
    max_edges : int
        The most edges to draw, strongest first.
    info : mne.Info | None
        Channel positions, to use in place of those that the result carries.
    trans : mne.transforms.Transform | path-like | "fsaverage" | "identity" | None
        As in :func:`plot_network_3d`.
    """
    edges, surface = read_edges(con), next(iter(brain.geo.values()))
    check_strengths(edges, "add_network_to_brain", signed=True)
    if surface.surf not in ("pial", "white"):
        raise ValueError(
            f"Contacts have no place on a {surface.surf} surface. Make the Brain with "
            "surf='pial'."
        )
    points = placed_contacts(edges.names, edges.details, info, trans, True)
    means = edges.means()
    network = Network("", edges, means[:, None], np.ones(1), nodes)
    for row, column in np.ndindex(*brain.plotter.shape):
        brain.plotter.subplot(row, column)
        _add_network(
            brain.plotter,
            network,
            0,
            points,
            max_edges,
            1e3 if surface.units == "mm" else 1,
            f"network {id(con)}",
        )


def _relative(values: np.ndarray, index: int) -> np.ndarray:
    """Take magnitudes at one time, over the peak at all times; unknown is zero."""
    peak = max(np.nanmax(values), -np.nanmin(values)) or 1
    return np.nan_to_num(np.abs(values.take(index, axis=-1, mode="clip"))) / peak


def _outward(points: np.ndarray) -> np.ndarray:
    """Face the contacts from outside the head, or from above if they surround it."""
    centre = points.mean(axis=0)
    normal = np.linalg.svd(points - centre)[2][-1]
    return (
        normal * np.sign(normal @ centre or 1)
        if abs(centre[0]) > 0.015
        else np.array([0, 0, 1])
    )


def _add_network(
    plotter: "pyvista.Plotter",
    network: Network,
    index: int,
    points: np.ndarray,
    max_edges: int,
    scale: float,
    name: str,
) -> None:
    """Draw a network at one time, replacing what was drawn under that name."""
    edges, placed = network.edges, ~np.isnan(points).any(axis=1)
    weights = _relative(network.strengths, index) * _relative(network.course, index)
    weights *= placed[edges.seeds] & placed[edges.targets]
    drawn = strongest_edges(weights * (weights > 0.02), max_edges)
    pairs, points = np.array([edges.seeds[drawn], edges.targets[drawn]]), scale * points
    radius = max(np.ptp(points[placed], axis=0).max() / 75, 0.0016 * scale)
    quiet = {"reset_camera": False, "render": False}
    plotter.remove_actor([f"{name} edges", f"{name} names"], **quiet)
    if len(drawn):
        shapes = edge_shapes(points[pairs], weights[drawn], radius, edges.directed)
        plotter.add_mesh(
            shapes, color=_EDGE_COLOR, ambient=0.3, name=f"{name} edges", **quiet
        )
        linked = np.unique(pairs)
        names = [edges.names[k] for k in linked]
        above = points[linked] + (0, 0, 1.3 * radius)
        plotter.add_point_labels(above, names, name=f"{name} names", **_LABELS, **quiet)
    contacts, options = (
        np.array(edges.names)[placed],
        {"name": f"{name} contacts", **quiet},
    )
    _add_nodes(plotter, network.nodes, contacts, points[placed], radius, options)


def _add_nodes(
    plotter: "pyvista.Plotter",
    nodes: pd.DataFrame | None,
    names: np.ndarray,
    points: np.ndarray,
    radius: float,
    options: dict[str, Any],
) -> None:
    import pyvista
    from matplotlib.colors import to_rgba_array

    cloud = pyvista.PolyData(points)
    style: dict[str, Any] = {"color": GREY}
    if nodes is not None and "score" in getattr(nodes, "columns", ()):
        cloud["score"] = nodes["score"].reindex(names).to_numpy()
        bar = bar_options(
            "Onset score", position_x=0.68, position_y=0.9, width=0.28, height=0.07
        )
        style = {"scalars": "score", "cmap": "viridis", "scalar_bar_args": bar}
    elif nodes is not None and "role" in getattr(nodes, "columns", ()):
        cloud["role"] = to_rgba_array(
            [ROLE_COLORS.get(role, GREY) for role in nodes["role"].reindex(names)]
        )[:, :3]
        style = {"scalars": "role", "rgb": True}
        add_legend(plotter, ROLE_COLORS)
    elif nodes is not None:
        raise ValueError(
            "nodes must be the table of node_roles or rank_onset_channels."
        )
    balls = cloud.glyph(
        geom=pyvista.Sphere(radius=radius, theta_resolution=14, phi_resolution=14),
        scale=False,
        orient=False,
    )
    plotter.add_mesh(balls, ambient=0.3, smooth_shading=True, **style, **options)
