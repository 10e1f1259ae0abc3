"""A result's sources as a table, with the names of their places."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..anatomy.atlas import Atlas, SubjectsDir, read_atlas
from ..anatomy.mesh import SIDES
from ..support.messages import warn

if TYPE_CHECKING:
    from .patches import Patches

_COLUMNS = {
    "hemisphere": object,
    "lobe": object,
    "region": object,
    **dict.fromkeys(
        ("x", "y", "z", "area_cm2", "area_low_cm2", "area_high_cm2"), float
    ),
    **dict.fromkeys(("lobe_probability", "peak_time", "peak_moment", "delay"), float),
}


def source_table(patches: "Patches", subjects_dir: SubjectsDir) -> pd.DataFrame:
    """Describe each source; warn if no atlas names its place."""
    used = patches.details.get("subjects_dir")
    if subjects_dir is None and used is not None and Path(used).is_dir():
        subjects_dir = used
    atlas = read_atlas(patches.mesh, subjects_dir)
    if atlas is None:
        warn(
            f"There is no atlas for subject {patches.mesh.subject!r}, so lobe and "
            "region are empty. Give subjects_dir, with label/lh.aparc.annot and "
            "rh.aparc.annot in the subject's folder."
        )
    rows = [_row(patches, atlas, k) for k in range(len(patches.time_courses))]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _row(patches: "Patches", atlas: Atlas | None, source: int) -> dict:
    mesh, pieces = patches.mesh, np.flatnonzero(patches.label_sources == source)
    members = mesh.members(patches.labels[pieces[0]])
    row = {
        "hemisphere": SIDES[mesh.hemis[members[0]]],
        **dict(zip("xyz", mesh.points[members].mean(axis=0), strict=True)),
        "area_cm2": patches.areas_cm2[pieces].sum(),
        "delay": patches.delays[source],
        **_peak(patches, source),
    }
    if patches.area_intervals_cm2 is not None:
        row["area_low_cm2"], row["area_high_cm2"] = patches.area_intervals_cm2[source]
    if atlas is None:
        return row | {"lobe": None, "region": None}
    row["lobe"] = _commonest(atlas.lobes[members], mesh.areas[members])
    in_lobe = members[atlas.lobes[members] == row["lobe"]]
    row["region"] = _commonest(atlas.regions[in_lobe], mesh.areas[in_lobe])
    if patches.method == "joint":
        weights = patches.scores[source].data[:, 0] * mesh.areas[: mesh.n_sources]
        is_side = mesh.hemis[: mesh.n_sources] == mesh.hemis[members[0]]
        row["lobe_probability"] = np.average(
            is_side & (atlas.lobes == row["lobe"]), weights=weights
        )
    return row


def _peak(patches: "Patches", source: int) -> dict:
    """Find a source's peak within the span that was localised."""
    times, moment = patches.stc.times, patches.time_courses[source]
    start, stop = patches.details.get("span", times[[0, -1]])
    margin = patches.stc.tstep / 2
    is_inside = (times > start - margin) & (times < stop + margin)
    peak = np.argmax(np.where(is_inside, np.abs(moment), -1))
    return {"peak_time": times[peak], "peak_moment": moment[peak]}


def _commonest(names: np.ndarray, areas: np.ndarray) -> str:
    kinds, index = np.unique(names, return_inverse=True)
    return str(kinds[np.argmax(np.bincount(index, areas))])
