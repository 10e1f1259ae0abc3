"""The result of localising a spike or a seizure."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..anatomy.atlas import SubjectsDir
from ..anatomy.mesh import HEMISPHERES, Mesh
from ..containers.details import Details
from ..io.results import Result
from ..numerics.sources.delays import relative_delays
from ..recordings.marks.annotations import Mark
from ..support.checks import check_option
from ..support.messages import counted
from ..viz.cortex import plot_patches
from ..viz.scene import Scene
from ..viz.source_arrows import plot_source_arrows
from ..viz.sources import plot_courses
from ..viz.style import color, paled
from .table import SourceRow, source_raw, source_table
from .verdict import UNJUDGED, in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FRAME = 0.5  # seconds of a seizure, for each step of the slider


@dataclass(frozen=True, eq=False, repr=False)
class Patches(Result):
    """Cortical patches from :func:`localize_patches` or :func:`localize_seizure`.

    A spike's sources are ordered by amplitude, and a seizure's by recruitment time.

    Attributes
    ----------
    labels : list of mne.Label
        One for each connected piece: source by source, the largest piece first.
    areas_cm2 : ndarray, shape (n_labels,)
        The area of each label.
    label_sources : ndarray of int, shape (n_labels,)
        The source that each label belongs to.
    area_intervals_cm2 : ndarray, shape (n_sources, 2) | None
        For the joint fit, the central 90% posterior interval of each source's area.
    time_courses : ndarray, shape (n_sources, n_times)
        Each source's total dipole moment in Am.
    stc : mne.SourceEstimate
        Each source's moment, divided equally among its vertices, and zero elsewhere.
        For a seizure it holds only the patches' vertices, and its times are relative to
        the marked onset.
    scores : list of mne.SourceEstimate
        Maps over all the Forward's vertices, larger where a source is more likely.
        There is one map per source if the method separates the sources, and otherwise a
        single map. For the joint fit, the values are each vertex's posterior
        probability of lying in the patch.
    residual : float
        The norm of the whitened residual divided by that of the whitened data, within
        the fitted time window.
    method : str
        The method.
    mesh : object
        The cortical mesh, kept so that the result can be plotted without its Forward.
    details : dict
        The settings, given or chosen automatically, under the names of their arguments.
        ``"channels"`` and ``"positions"`` describe the channels used, and
        ``"topographies"`` holds each source's topography for a unit moment.
        ``"sources"`` holds the measurements behind each verdict, and
        ``"second_opinion"`` the peak of a plain sLORETA for the first source. The
        joint fit adds ``"chain_agreement"`` and ``"side_probability"`` (the lowest over
        the sources), ``"smooth_error"``, ``"fold_error"`` in radians and, if it
        estimated the number of sources, ``"log_bayes_factors"``. For a seizure, the
        settings are those of its first source.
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
        """Each source's delay after the earliest in seconds, by cross-correlation."""
        return relative_delays(self.time_courses) * self.stc.tstep

    def __repr__(self) -> str:
        """Summarise the patches."""
        return (
            f"<Patches | {self.method}, {counted(len(self.time_courses), 'source')} in "
            f"{counted(len(self.labels), 'piece')}, {self.areas_cm2.sum():.1f} cm², "
            f"residual {self.residual:.2f}>"
        )

    def to_data_frame(self, *, subjects_dir: SubjectsDir = None) -> pd.DataFrame:
        """Tabulate the sources, with their anatomical locations and verdicts.

        Regions are those of Desikan et al. (2006). The surface of the hippocampus and
        amygdala, which that atlas leaves out, is ``"mesialtemporal"``. A source is
        described by its largest connected piece: the lobe that holds most of that
        piece, and the region that holds most of it within that lobe.

        Parameters
        ----------
        subjects_dir : path-like | None
            A FreeSurfer folder with the subject's ``aparc``. By default the one given
            to :func:`localize_patches`, or else MNE's ``SUBJECTS_DIR``. The template
            and fsaverage need none. With no atlas, a warning says so.

        Returns
        -------
        table : pandas.DataFrame
            A row for each source: ``hemisphere``, ``"left"`` or ``"right"``; ``lobe``;
            ``region``; its centre ``x``, ``y``, ``z`` in metres in MRI surface
            coordinates; ``area_cm2``; ``peak_time`` in seconds and ``peak_moment`` in
            Am, within the fitted time window; and ``delay`` in seconds. The joint fit
            also fills ``area_low_cm2`` and ``area_high_cm2``, the area's 90% interval,
            and ``lobe_probability``, the expected fraction of the patch in that lobe.
            The verdict is in ``reliable`` and in ``doubt``, which gives the reasons why
            a source is unreliable. Do not use the location or the area of such a
            source. A seizure's sources also have ``start``, their recruitment time, and
            ``frequency``.
        """
        used = self.details.get("subjects_dir")
        if subjects_dir is None and used is not None and Path(used).is_dir():
            subjects_dir = used
        rows = [self._row(source) for source in range(len(self.time_courses))]
        return source_table(rows, self.mesh, subjects_dir)

    def _row(self, source: int) -> SourceRow:
        pieces = np.flatnonzero(self.label_sources == source)
        times, moment = self.stc.times, self.time_courses[source]
        record = self.details | self._record(source)
        start, stop = record.get("span", times[[0, -1]])
        margin = self.stc.tstep / 2
        is_inside = (times > start - margin) & (times < stop + margin)
        peak = np.argmax(np.where(is_inside, np.abs(moment), -1))
        doubts = record.get("doubts", UNJUDGED)
        measures: Details = {
            key: record[key] for key in ("start", "frequency") if key in record
        }
        measures |= {
            "area_cm2": self.areas_cm2[pieces].sum(),
            "delay": self.delays[source],
            "peak_time": times[peak],
            "peak_moment": moment[peak],
            "reliable": not doubts,
            "doubt": in_words(doubts),
        }
        if self.area_intervals_cm2 is not None:
            low, high = self.area_intervals_cm2[source]
            measures |= {"area_low_cm2": low, "area_high_cm2": high}
        chances = self.scores[source].data[:, 0] if self.method == "joint" else None
        return SourceRow(self.mesh.members(self.labels[pieces[0]]), chances, measures)

    def to_raw(self, *, subjects_dir: SubjectsDir = None) -> mne.io.RawArray:
        """Return the sources' time courses as a Raw, for connectivity analysis.

        Sources leak into each other at zero lag. This inflates PLV, and can reverse the
        direction of PDC; :func:`net_direction` withstands it.

        Parameters
        ----------
        subjects_dir : path-like | None
            As in :meth:`to_data_frame`.

        Returns
        -------
        raw : mne.io.Raw
            A channel for each source, in the table's order, named after its region and
            placed at its centre. The channel type is sEEG, so that filters and
            connectivity measures accept it, but the values are dipole moments in Am, of
            arbitrary sign. Time 0 corresponds to ``stc.tmin``. For a seizure, the
            marked onset is annotated as ``"onset"``, and BAD annotations are kept.
        """
        if not len(self.time_courses):
            raise ValueError(
                "No source was found, so there is no time course. Pass n_sources to "
                "localize_patches to force a fit."
            )
        table = self.to_data_frame(subjects_dir=subjects_dir)
        marks = [
            Mark(start - self.stc.tmin, stop - start, "BAD_span")
            for start, stop in self.details.get("bad_spans", ())
        ]
        if self.details.get("has_mark"):
            marks.append(Mark(-self.stc.tmin, 0.0, "onset"))
        return source_raw(table, self.time_courses, self.stc.sfreq, self.mesh, marks)

    @property
    def _is_ictal(self) -> bool:
        return "seizures" in self.details

    def _record(self, source: int) -> Details:
        """Return one source's details, which are empty in older files."""
        return self.details["sources"][source] if "sources" in self.details else {}

    def _legend(self) -> dict[str, str]:
        legend = {}
        for k in range(len(self.time_courses)):
            name = self._record(k).get("name", f"Source {k + 1}")
            if self._record(k).get("doubts"):
                legend[f"{name}, in doubt"] = paled(color(k))
            else:
                legend[name] = color(k)
        return legend

    def plot(
        self, *, kind: str = "patches", surface: str = "inflated", show: bool = True
    ) -> Scene:
        """Draw the result on the cortex, in six views.

        In a notebook or a web page the view can be rotated, and ``kind`` and
        ``surface`` can be switched.

        Parameters
        ----------
        kind : "patches" | "scores" | "activity"
            ``"patches"`` gives each source a colour, pale if it is in doubt; a
            seizure's patches appear on a time slider as they are recruited.
            ``"scores"`` shows each vertex's highest score or probability.
            ``"activity"`` shows the magnitude of ``stc``, with a time slider.
        surface : "inflated" | "white"
            ``"white"`` is the Forward's own surface, and ``"inflated"`` a smoothed copy
            that opens the sulci.
        show : bool
            Whether to show it, in a window or in the notebook. The scene's ``save``
            writes it as a web page.

        Returns
        -------
        scene : mne_tensorconn.viz.Scene
            The scene.
        """
        check_option("kind", kind, ("patches", "scores", "activity"))
        sources = np.full((self.mesh.n_sources, 1), -1)
        for label, source in zip(
            self.labels[::-1], self.label_sources[::-1], strict=True
        ):
            sources[self.mesh.members(label)] = source
        best = np.max([0 * sources, *(x.data for x in self.scores)], axis=0)
        activity = self.stc
        if self._is_ictal:
            activity = _envelope(self.stc, self.mesh)
            starts = np.array([each["start"] for each in self.details["sources"]])
            sources = np.where(starts[sources] <= activity.times, sources, -1)
        maps = {
            "scores": (
                self.mesh.to_stc(best, 0, 1),
                "Probability" if self.method == "joint" else "Score",
            ),
            "activity": (activity * 1e9, "Moment of a vertex (nAm)"),
        }
        folder = self.details.get("subjects_dir")
        folder = folder if folder and Path(folder).is_dir() else None
        return plot_patches(
            self.mesh, sources, self._legend(), maps, kind, surface, folder, show
        )

    def plot_time_courses(
        self, *, axes: "Axes | None" = None, show: bool = True
    ) -> "Figure":
        """Draw each source's moment over time, in the colours of :meth:`plot`.

        For a seizure, an arrow runs from a source to one that it is shown to lead.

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
            self.stc.times,
            1e9 * self.time_courses,
            "Total moment (nAm)",
            axes,
            show,
            self._legend(),
            self.details.get("arrows", ()),
        )

    def plot_direction(self, *, show: bool = True) -> Scene:
        """Draw which of a seizure's sources leads which, inside a translucent cortex.

        Two sources are joined by an arrow if ``details["arrows"]`` has one, and
        otherwise by a line.

        Parameters
        ----------
        show : bool
            As in :meth:`plot`.

        Returns
        -------
        scene : mne_tensorconn.viz.Scene
            The scene.
        """
        if "arrows" not in self.details:
            raise ValueError(
                "These patches hold no test of direction. Run localize_seizure, or "
                "pass to_raw() to net_direction."
            )
        centres = self.to_data_frame()[["x", "y", "z"]].to_numpy()
        arrows = [(each["seed"], each["target"]) for each in self.details["arrows"]]
        return plot_source_arrows(self.mesh, centres, self._legend(), arrows, show)

    def add_to_brain(self, brain: "mne.viz.Brain") -> None:
        """Add the patches to an MNE Brain, in the colours of :meth:`plot`.

        Parameters
        ----------
        brain : mne.viz.Brain
            A view of the Forward's subject. Patches in a hemisphere that it does not
            show are left out.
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
                brain.add_label(filled, color=[*self._legend().values()][source])


def _envelope(stc: mne.SourceEstimate, mesh: Mesh) -> mne.SourceEstimate:
    """Take a seizure's root mean square in short frames, on all of the cortex."""
    size = max(min(round(_FRAME * stc.sfreq), len(stc.times)), 1)
    frames = stc.data[:, : len(stc.times) // size * size].reshape(
        len(stc.data), -1, size
    )
    is_used = [np.isin(*pair) for pair in zip(mesh.vertices, stc.vertices, strict=True)]
    values = np.zeros((mesh.n_sources, frames.shape[1]))
    values[np.concatenate(is_used)] = np.linalg.norm(frames, axis=2) / np.sqrt(size)
    return mesh.to_stc(values, stc.tmin + size * stc.tstep / 2, size * stc.tstep)
