"""The cortical mesh of a Forward."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support.checks import check_type
from .decimation import edge_lengths, in_mesh, mesh_triangles, shared_areas

HEMISPHERES = ("lh", "rh")
SIDES = ("left", "right")
_RIGHT = mne.io.constants.FIFF.FIFFV_MNE_SURF_RIGHT_HEMI


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A triangulated cortex, in metres in the MRI's surface frame.

    The first ``n_sources`` points are the Forward's dipoles, in its order. The others
    were dropped from it, and only close the surface. Each point has a hemisphere
    (0 for left), a vertex number in it, and the area in m² that it stands for.
    """

    points: np.ndarray
    triangles: np.ndarray
    hemis: np.ndarray
    vertno: np.ndarray
    areas: np.ndarray
    n_sources: int
    subject: str | None

    def __repr__(self) -> str:
        """Summarise the mesh."""
        return f"<Mesh | {self.n_sources} vertices, subject {self.subject}>"

    @property
    def vertices(self) -> list[np.ndarray]:
        """The sources' vertex numbers in each hemisphere, as in a SourceEstimate."""
        used = slice(self.n_sources)
        return [self.vertno[used][self.hemis[used] == hemi] for hemi in (0, 1)]

    @cached_property
    def edges(self) -> sparse.csr_array:
        """Lengths of the edges between points, as a symmetric matrix."""
        return edge_lengths(self.points, self.triangles)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The edges between sources."""
        return self.edges[: self.n_sources, : self.n_sources]

    def to_stc(self, data: np.ndarray, tmin: float, tstep: float) -> mne.SourceEstimate:
        """Wrap values of shape (n_sources[, n_times])."""
        data = data.reshape(self.n_sources, -1)
        return mne.SourceEstimate(data, self.vertices, tmin, tstep, self.subject)

    def to_label(self, members: np.ndarray, name: str) -> mne.Label:
        """Wrap sources of one hemisphere."""
        members, hemi = np.sort(members), HEMISPHERES[self.hemis[members[0]]]
        return mne.Label(
            self.vertno[members],
            self.points[members],
            hemi=hemi,
            name=f"{name}-{hemi}",
            subject=self.subject,
        )

    def members(self, label: mne.Label) -> np.ndarray:
        """Find the sources that a label holds."""
        inside = (self.hemis == HEMISPHERES.index(label.hemi)) & np.isin(
            self.vertno, label.vertices
        )
        return np.flatnonzero(inside[: self.n_sources])

    def pieces(self, members: np.ndarray) -> list[np.ndarray]:
        """Split sources into connected pieces, largest first."""
        count, labels = csgraph.connected_components(
            self.adjacency[members][:, members]
        )
        pieces = [members[labels == k] for k in range(count)]
        return sorted(pieces, key=self.area_cm2)[::-1]

    def area_cm2(self, members: np.ndarray) -> float:
        """Add up the area of some sources."""
        return float(1e4 * self.areas[members].sum())


def read_mesh(forward: mne.Forward) -> Mesh:
    """Build the mesh of a Forward from its own surfaces."""
    check_type("forward", forward, mne.Forward, "an mne.Forward")
    src = forward["src"]
    if kinds := {space["type"] for space in src} - {"surf"}:
        raise ValueError(
            f"forward has a {src.kind} source space (with {', '.join(sorted(kinds))} "
            "parts), and patches need a cortical surface. Compute it on "
            "mne.setup_source_space."
        )
    parts = [_hemisphere(space) for space in src if space["nuse"]]
    offsets = np.cumsum([0] + [len(part["vertno"]) for part in parts])
    for part, offset in zip(parts, offsets, strict=False):
        part["triangles"] += offset
    whole = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    if forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD:
        to_mri = mne.transforms.invert_transform(forward["mri_head_t"])
        whole["points"] = mne.transforms.apply_trans(to_mri, whole["points"])
    order = np.argsort(~whole["used"], kind="stable")
    return Mesh(
        **{key: whole[key][order] for key in ("points", "hemis", "vertno", "areas")},
        triangles=np.argsort(order)[whole["triangles"]].astype(np.int32),
        n_sources=int(whole["used"].sum()),
        subject=src[0].get("subject_his_id"),
    )


def _hemisphere(space: dict) -> dict[str, np.ndarray]:
    points, used = np.asarray(space["rr"], dtype=float), space["vertno"]
    triangles, owners = mesh_triangles(points, space["tris"], space["use_tris"], used)
    kept = in_mesh(len(points), triangles, used)
    vertno = np.flatnonzero(kept)
    return {
        "points": points[vertno],
        "triangles": (np.cumsum(kept) - 1)[triangles],
        "hemis": np.full(len(vertno), int(space["id"] == _RIGHT)),
        "vertno": vertno,
        "areas": shared_areas(points, space["tris"], owners)[vertno],
        "used": np.isin(vertno, used),
    }
