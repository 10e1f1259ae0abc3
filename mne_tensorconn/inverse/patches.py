"""The result of localising a spike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
from scipy.spatial import KDTree

from ..anatomy.mesh import HEMISPHERES, Mesh
from ..io.checks import check_memory, check_option
from ..io.details import Details, plain
from ..io.messages import counted, warn
from ..io.results import Result
from ..numerics.delays import relative_delays
from ..viz.cortex import plot_labels, plot_source_map
from ..viz.scene import Scene
from ..viz.sources import plot_courses
from ..viz.style import color
from .source_model import SourceModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: About twice the log of the number of patches that could fit a field by chance.
_CHANCE_LEVEL = 30.0


@dataclass(frozen=True, eq=False, repr=False)
class Patches(Result):
    """Cortical patches that explain a spike, from :func:`localize_patches`.

    Attributes
    ----------
    labels : list of mne.Label
        One for each connected piece: source by source, the strongest source and its
        largest piece first.
    areas_cm2 : ndarray, shape (n_labels,)
        The area of each label.
    label_sources : ndarray of int, shape (n_labels,)
        The source that each label belongs to.
    area_intervals_cm2 : ndarray, shape (n_sources, 2) | None
        From the joint fit, a 90% interval for each source's area: the posterior's,
        widened to hold about that often in simulations. It often falls short of a
        patch of 10 cm² or more.
    time_courses : ndarray, shape (n_sources, n_times)
        Each source's total moment in Am.
    stc : mne.SourceEstimate
        Each vertex's equal share of its source's moment, and zero elsewhere.
    scores : list of mne.SourceEstimate
        One sample over all the Forward's vertices, larger where a source is likelier.
        There is one a source where the method separates them, and otherwise one in all.
        From the joint fit, they are each vertex's probability of lying in the patch.
    residual : float
        The norm of the whitened data that the patches leave, over that of all of them.
    method : str
        The method.
    mesh : object
        The cortex, so that the result plots without its Forward.
    details : dict
        The settings, the automatic choices and the channels used. The joint fit adds
        its ``"chain_agreement"``, ``"head_error"`` and ``"log_bayes_factors"``.
    """

    labels: list[mne.Label]
    areas_cm2: np.ndarray
    label_sources: np.ndarray
    area_intervals_cm2: np.ndarray | None
    time_courses: np.ndarray
    stc: mne.SourceEstimate
    scores: list[mne.SourceEstimate]
    residual: float
    method: str
    mesh: Mesh
    details: Details

    @property
    def delays(self) -> np.ndarray:
        """Seconds by which each source follows the earliest, from cross-correlation."""
        return relative_delays(self.time_courses) * self.stc.tstep

    def __repr__(self) -> str:
        """Summarise the patches."""
        return (
            f"<Patches | {self.method}, {counted(len(self.time_courses), 'source')} in "
            f"{counted(len(self.labels), 'piece')}, {self.areas_cm2.sum():.1f} cm², "
            f"residual {self.residual:.2f}>"
        )

    def plot(
        self, *, kind: str = "patches", surface: str = "inflated", show: bool = True
    ) -> Scene:
        """Draw the result on the cortex, from six sides.

        Parameters
        ----------
        kind : "patches" | "scores" | "activity"
            A colour for each source; each vertex's best score or probability; or the
            magnitude of ``stc``, with a slider for time.
        surface : "inflated" | "white"
            The Forward's own surface, or a smoothed copy that opens the sulci.
        show : bool
            Whether to open a window. Otherwise the scene is off screen, and its
            ``screenshot`` method saves it.

        Returns
        -------
        scene : mne_tensorconn.viz.Scene
            The scene.
        """
        check_option("kind", kind, ("patches", "scores", "activity"))
        if kind == "patches":
            return plot_labels(
                self.mesh, self.labels, self.label_sources, surface, show
            )
        stc, label = self.stc * 1e9, "Moment of a vertex (nAm)"
        if kind == "scores":
            best = np.max(
                [each.data[:, 0] for each in self.scores] or [np.zeros(len(stc.data))],
                axis=0,
            )
            stc = self.mesh.to_stc(best, 0, 1)
            label = "Probability" if self.method == "joint" else "Score"
        return plot_source_map(stc, self, label=label, surface=surface, show=show)

    def plot_time_courses(
        self, *, axes: "Axes | None" = None, show: bool = True
    ) -> "Figure":
        """Draw each source's moment over time, in the colours of :meth:`plot`.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return plot_courses(
            self.stc.times, 1e9 * self.time_courses, "Total moment (nAm)", axes, show
        )

    def add_to_brain(self, brain: "mne.viz.Brain") -> None:
        """Add the patches to one of MNE's brains, in the colours of :meth:`plot`.

        Parameters
        ----------
        brain : mne.viz.Brain
            A view of the Forward's subject. Patches in a hemisphere that it lacks are
            left out.
        """
        for label, source in zip(self.labels, self.label_sources, strict=True):
            if label.hemi in brain.geo:
                surface, hemi = brain.geo[label.hemi], HEMISPHERES.index(label.hemi)
                # Each vertex of the full surface goes with the nearest one of the mesh.
                known = self.mesh.vertno[self.mesh.hemis == hemi]
                nearest = known[KDTree(surface.coords[known]).query(surface.coords)[1]]
                filled = mne.Label(
                    np.flatnonzero(np.isin(nearest, label.vertices)),
                    hemi=label.hemi,
                    name=label.name,
                )
                brain.add_label(filled, color=color(source))


def assemble_patches(
    model: SourceModel,
    data: np.ndarray,
    members: Sequence[np.ndarray],
    scores: Sequence[np.ndarray],
    method: str,
    details: Details,
    intervals: np.ndarray | None = None,
) -> Patches:
    """Fit the time courses of given patches, and sort them strongest first."""
    mesh, whitened = model.mesh, model.whiten(data)
    fields = np.reshape(
        [model.gain[:, m].mean(axis=1) for m in members], (len(members), len(whitened))
    ).T
    moments = np.linalg.pinv(fields) @ whitened
    residual = float(
        np.linalg.norm(whitened - fields @ moments) / np.linalg.norm(whitened)
    )
    if members:
        _warn_of_chance(whitened, fields @ moments, len(members))
    order = np.argsort(
        -np.linalg.norm(fields, axis=0) * np.linalg.norm(moments, axis=1)
    )
    members, moments = [members[k] for k in order], moments[order]
    if len(scores) == len(order):
        scores = [scores[k] for k in order]
    pieces = [
        (k, piece) for k, each in enumerate(members) for piece in mesh.pieces(each)
    ]
    return Patches(
        labels=[
            mesh.to_label(p, f"source{k + 1}_piece{n + 1}")
            for n, (k, p) in enumerate(pieces)
        ],
        areas_cm2=np.array([mesh.area_cm2(piece) for _, piece in pieces]),
        label_sources=np.array([k for k, _ in pieces], dtype=int),
        area_intervals_cm2=None if intervals is None else intervals[order],
        time_courses=moments,
        stc=model.to_stc(spread_moments(mesh, members, moments)),
        scores=[model.to_stc(values) for values in scores],
        residual=residual,
        method=method,
        mesh=mesh,
        details=plain(
            {
                **details,
                "n_sources": len(members),
                "channels": model.spikes.info.ch_names,
            }
        ),
    )


def _warn_of_chance(whitened: np.ndarray, fitted: np.ndarray, count: int) -> None:
    """Compare the fit with that of the best patches to fields drawn at random."""
    leading = np.linalg.svd(whitened, compute_uv=False)[:count]
    share = np.sum(fitted**2) / np.sum(leading**2)
    if share < -np.expm1(-_CHANCE_LEVEL / len(whitened)):
        warn(
            f"The patches explain {share:.0%} of the data's main components, which "
            "noise could match. Check the span, the baseline and the head model, or "
            "average more spikes."
        )


def spread_moments(
    mesh: Mesh, members: Sequence[np.ndarray], moments: np.ndarray
) -> np.ndarray:
    """Share each source's moment equally among its vertices."""
    shape = (mesh.n_sources, moments.shape[1])
    check_memory(shape, "Choose the spike with tmin and tmax.")
    values = np.zeros(shape)
    for vertices, moment in zip(members, moments, strict=True):
        values[vertices] += moment / len(vertices)
    return values
