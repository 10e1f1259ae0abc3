"""Networks between contacts, in 3D."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from ..anatomy.contacts import (
    contact_positions,
    placed_contacts,
    read_pial,
    with_standard_places,
)
from ..anatomy.spaces import Trans, subject_folder
from ..containers.arrows import read_arrows
from ..containers.edges import EdgeTensor, check_strengths
from ..containers.kinds import Container
from .graph import are_arrows, chosen_edges, drawn_edges
from .onset import score_name
from .scene import Scene
from .style import GREY, ROLE_COLORS
from .views import Bar, Graph, NetworkView

_MAX_TIMES = 1000  # a slider has no more places; further windows are averaged


class _Offer(NamedTuple):
    """A graph's title, its strengths over time, their course, and its nodes."""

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

    Edges are arrows from seed to target, and their thickness shows their strength;
    those with no direction are lines, as in :func:`plot_graph`. Scalp channels with no
    positions are drawn at their standard positions, over the template. Other channels
    with no positions are arranged in a circle.

    Parameters
    ----------
    con : mne-connectivity container
        The connectivity to draw. A time axis gets a slider, and other axes are
        averaged.
    nodes : pandas.DataFrame | None
        What colours the contacts: the ``score`` of
        :func:`~mne_tensorconn.rank_onset_channels`, or else the ``role`` of
        :func:`~mne_tensorconn.node_roles`. As the time slider moves, a contact stays
        pale until its recruitment time, the ranking's ``start``.
    max_edges : int
        The most edges to draw, strongest first.
    info : mne.Info | None
        Channel positions, to use in place of those that the result carries.
    subject : str | None
        The FreeSurfer subject whose cortex to draw. ``"fsaverage"`` needs no files.
        With None, no cortex is drawn.
    subjects_dir : path-like | None
        The FreeSurfer subjects directory.
    trans : mne.transforms.Transform | path-like | "fsaverage" | "identity" | None
        The head-to-MRI transform. It is needed to draw a cortex, unless the positions
        are already in the MRI frame. ``"identity"`` says that they are, as for MNI
        positions on fsaverage whose frame was lost.
    show : bool
        Whether to show it, in a window or in the notebook. The scene's ``save`` writes
        it as a web page.

    Returns
    -------
    scene : Scene
        The scene, at the time when the edges are strongest.
    """
    edges = drawn_edges(con)
    check_strengths(edges, "plot_network_3d", signed=True)
    levels = edges.binned(1, _MAX_TIMES)[:, 0]
    times = np.empty(0)
    if edges.times is not None:
        bins = np.arange(len(edges.times)) * levels.shape[1] // len(edges.times)
        times = np.bincount(bins, edges.times) / np.bincount(bins)
    network = _Offer("", edges, levels, np.ones(1), nodes)
    first = int(np.argmax(np.nansum(levels**2, axis=0)))
    return _scene(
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
        edges = drawn_edges(graphs[title])
        networks.append(_Offer(title, edges, edges.means()[:, None], course, table))
    return _scene(
        networks,
        np.empty(0) if times is None else times,
        int(np.nanargmax(courses[0])),
        show,
        **options,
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
    """Add contacts and their edges to an ``mne.viz.Brain``.

    Parameters
    ----------
    brain : mne.viz.Brain
        Best made with ``surf="pial"`` and an ``alpha`` below 1. Contacts cannot be
        drawn on an inflated surface.
    con : mne-connectivity container
        The connectivity to draw, such as one network of a decomposition. It is averaged
        over any epochs, times and frequencies.
    nodes : pandas.DataFrame | None
        As in :func:`plot_network_3d`.
    max_edges : int
        The most edges to draw, strongest first.
    info : mne.Info | None
        Channel positions, to use in place of those that the result carries.
    trans : mne.transforms.Transform | path-like | "fsaverage" | "identity" | None
        As in :func:`plot_network_3d`.
    """
    edges, surface = drawn_edges(con), next(iter(brain.geo.values()))
    check_strengths(edges, "add_network_to_brain", signed=True)
    if surface.surf not in ("pial", "white"):
        raise ValueError(
            f"Contacts cannot be drawn on the {surface.surf} surface. Make the Brain "
            "with surf='pial'."
        )
    from .desktop import add_network

    folder = Path(surface.data_path)
    points = placed_contacts(edges.names, edges.details, info, trans, folder)
    offer = _Offer("", edges, edges.means()[:, None], np.ones(1), nodes)
    view, scale = _view([offer], points, max_edges), 1e3 if surface.units == "mm" else 1
    for row, column in np.ndindex(*brain.plotter.shape):
        brain.plotter.subplot(row, column)
        add_network(brain.plotter, view, 0, 0, f"network {id(con)}", scale)


def _scene(
    offers: Sequence[_Offer],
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
    names, details = offers[0].edges.names, offers[0].edges.details
    if np.sum(~np.isnan(contact_positions(names, details, info)).any(axis=1)) < 2:
        details, info, trans = with_standard_places(names), None, "fsaverage"
        subject, subjects_dir = ("fsaverage" if details else None), None
    if "positions" in details or info is not None:
        folder = None if subject is None else subject_folder(subject, subjects_dir)
        points = placed_contacts(names, details, info, trans, folder)
        view = _view(offers, points, max_edges)
    else:
        angles = 2 * np.pi * np.arange(len(names)) / len(names)
        circle = 0.07 * np.transpose([np.sin(angles), np.cos(angles), 0 * angles])
        view = replace(_view(offers, circle, max_edges), is_flat=True)
    brain = [] if subject is None else read_pial(subject, subjects_dir)
    return Scene(replace(view, brain=brain, times=times, first=first), show)


def _view(offers: Sequence[_Offer], points: np.ndarray, max_edges: int) -> NetworkView:
    placed, edges = ~np.isnan(points).any(axis=1), offers[0].edges
    names = np.array(edges.names)[placed].tolist()
    graphs = [_graph(offer, placed, names, max_edges) for offer in offers]
    way = _outward(points[placed])
    return NetworkView(names, points[placed], graphs, [], way, max_edges, np.empty(0))


def _graph(
    offer: _Offer, placed: np.ndarray, names: list[str], max_edges: int
) -> Graph:
    """Keep the edges between placed contacts that are ever among the strongest."""
    edges, strengths = offer.edges, _relative(offer.strengths)
    strengths *= (placed[edges.seeds] & placed[edges.targets])[:, None]
    arrows = are_arrows(edges)
    kept = np.unique(
        np.concatenate([chosen_edges(x, arrows, max_edges) for x in strengths.T])
    )
    pairs = (np.cumsum(placed) - 1)[np.transpose([edges.seeds, edges.targets])[kept]]
    graph = Graph(
        offer.title,
        pairs,
        strengths[kept],
        _relative(offer.course),
        np.empty(0),
        [],
        arrows[kept],
    )
    graph = replace(graph, **_node_style(offer.nodes, names))
    return replace(graph, notes=_with_arrows(graph.notes, edges, placed))


def _with_arrows(notes: list[str], edges: EdgeTensor, placed: np.ndarray) -> list[str]:
    """Add to the contacts' notes how many of a network's arrows each has."""
    if (arrows := read_arrows(edges.details, edges.names)) is None:
        return notes
    counts = np.transpose([arrows.sum(axis=1), arrows.sum(axis=0)])[placed]
    return [
        f"{note}{'; ' * bool(note)}leads {sent}, follows {received}"
        if sent or received
        else note
        for note, (sent, received) in zip(notes, counts, strict=True)
    ]


def _relative(values: np.ndarray) -> np.ndarray:
    """Take magnitudes over their peak; unknown is zero."""
    sizes = np.nan_to_num(np.abs(values))
    return sizes / (sizes.max() or 1)


def _node_style(nodes: pd.DataFrame | None, names: list[str]) -> dict[str, Any]:
    from matplotlib import colormaps, colors

    columns = getattr(nodes, "columns", ())
    if nodes is None:
        return {
            "colors": colors.to_rgba_array([GREY] * len(names))[:, :3],
            "notes": [""] * len(names),
        }
    if "score" in columns:
        scores = nodes["score"].reindex(names).to_numpy(float)
        bar = Bar(
            score_name(nodes), "viridis", nodes["score"].min(), nodes["score"].max()
        )
        shades = colormaps[bar.colormap](colors.Normalize(bar.low, bar.high)(scores))
        return {
            "colors": shades[:, :3],
            "notes": [f"Score: {x:.2f}" for x in scores],
            "bar": bar,
            "starts": _starts(nodes, names),
        }
    if "role" not in columns:
        raise ValueError(
            "nodes must be the table of node_roles or rank_onset_channels."
        )
    table = nodes.reindex(index=names, columns=["role", "outflow"])
    shades = colors.to_rgba_array(
        [ROLE_COLORS.get(role, GREY) for role in table["role"]]
    )
    notes = [f"Role: {role}, outflow {flow:.3g}" for role, flow in table.to_numpy()]
    return {"colors": shades[:, :3], "notes": notes, "legend": ROLE_COLORS}


def _starts(ranking: pd.DataFrame, names: list[str]) -> np.ndarray | None:
    """Put a ranking's starts on the input's time axis, if it has any."""
    if "start" not in ranking or ranking["start"].isna().all():
        return None
    onset = ranking.attrs.get("parameters", {}).get("onset") or 0
    return ranking["start"].reindex(names).fillna(np.inf).to_numpy() + onset


def _outward(points: np.ndarray) -> np.ndarray:
    """Face the contacts from outside the head, or from above if they surround it."""
    centre = points.mean(axis=0)
    normal = np.linalg.svd(points - centre)[2][-1]
    is_lateral = abs(centre[0]) > 0.015 and abs(normal[2]) < 0.9
    return normal * np.sign(normal @ centre or 1) if is_lateral else np.eye(3)[2]
