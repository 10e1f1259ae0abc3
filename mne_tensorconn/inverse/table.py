"""A result's sources as a table and as channels, with their anatomical names."""

from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ..anatomy.atlas import TEMPLATES, Atlas, SubjectsDir, read_atlas
from ..anatomy.mesh import SIDES, Mesh
from ..recordings.channels.positions import MRI, Layout, set_layout
from ..recordings.marks.annotations import Mark, annotate
from ..support.messages import warn

_COLUMNS = {
    "hemisphere": object,
    "lobe": object,
    "region": object,
    **dict.fromkeys(
        ("x", "y", "z", "area_cm2", "area_low_cm2", "area_high_cm2"), float
    ),
    **dict.fromkeys(("lobe_probability", "peak_time", "peak_moment", "delay"), float),
    "reliable": bool,
    "doubt": object,
}
_OF_SEIZURES = ("start", "frequency")


class SourceRow(NamedTuple):
    """A source's largest piece, its vertices' probabilities, and its other columns."""

    members: np.ndarray
    probabilities: np.ndarray | None
    measures: dict[str, float | str]


def source_table(
    sources: list[SourceRow], mesh: Mesh, subjects_dir: SubjectsDir
) -> pd.DataFrame:
    """Describe each source; warn if no atlas names its place."""
    atlas = read_atlas(mesh, subjects_dir)
    if atlas is None:
        warn(
            f"There is no atlas for subject {mesh.subject!r}, so lobe and region are "
            "empty. Give subjects_dir, with label/lh.aparc.annot and rh.aparc.annot in "
            "the subject's folder."
        )
    rows = [_place(each, mesh, atlas) | each.measures for each in sources]
    columns = _COLUMNS | {x: float for x in _OF_SEIZURES if rows and x in rows[0]}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def source_raw(
    table: pd.DataFrame,
    moments: np.ndarray,
    sfreq: float,
    mesh: Mesh,
    marks: list[Mark],
) -> mne.io.RawArray:
    """Make a channel of each source in a table."""
    places = table["hemisphere"] + " " + table["region"].fillna("source")
    counts = places.groupby(places).cumcount() + 1
    names = [x + f" {k}" * (k > 1) for x, k in zip(places, counts, strict=True)]
    info = mne.create_info(names, sfreq, "seeg")
    positions = dict(zip(names, table[["x", "y", "z"]].to_numpy(), strict=True))
    space = "fsaverage" if mesh.subject in TEMPLATES else MRI
    info["description"] = set_layout(info, Layout(positions, space, {}, {}))
    return annotate(mne.io.RawArray(moments.copy(), info, verbose="error"), marks)


def _place(source: SourceRow, mesh: Mesh, atlas: Atlas | None) -> dict:
    members = source.members
    row = {
        "hemisphere": SIDES[mesh.hemis[members[0]]],
        **dict(zip("xyz", mesh.points[members].mean(axis=0), strict=True)),
    }
    if atlas is None:
        return row | {"lobe": None, "region": None}
    row["lobe"] = _commonest(atlas.lobes[members], mesh.areas[members])
    in_lobe = members[atlas.lobes[members] == row["lobe"]]
    row["region"] = _commonest(atlas.regions[in_lobe], mesh.areas[in_lobe])
    if source.probabilities is not None:
        weights = source.probabilities * mesh.areas[: mesh.n_sources]
        is_side = mesh.hemis[: mesh.n_sources] == mesh.hemis[members[0]]
        row["lobe_probability"] = np.average(
            is_side & (atlas.lobes == row["lobe"]), weights=weights
        )
    return row


def _commonest(names: np.ndarray, areas: np.ndarray) -> str:
    kinds, index = np.unique(names, return_inverse=True)
    return str(kinds[np.argmax(np.bincount(index, areas))])
