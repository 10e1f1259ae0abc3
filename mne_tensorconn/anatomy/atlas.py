"""The names of a cortex's regions and lobes, and its medial wall."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..support.bundled import desikan_killiany
from .mesh import HEMISPHERES, Mesh
from .surfaces import template_data

SubjectsDir = str | Path | None

#: The part of the surface that closes a hemisphere, over thalamus and corpus callosum.
WALL = "medialwall"
#: The surface of hippocampus and amygdala, which Desikan et al. leave unnamed.
MESIAL_TEMPORAL = "mesialtemporal"

_REGIONS = {
    "frontal": "caudalmiddlefrontal frontalpole lateralorbitofrontal paracentral "
    "medialorbitofrontal parsopercularis parsorbitalis parstriangularis precentral "
    "rostralmiddlefrontal superiorfrontal",
    "parietal": "inferiorparietal postcentral precuneus superiorparietal supramarginal",
    "temporal": "bankssts entorhinal fusiform inferiortemporal middletemporal "
    "parahippocampal superiortemporal temporalpole transversetemporal "
    + MESIAL_TEMPORAL,
    "occipital": "cuneus lateraloccipital lingual pericalcarine",
    "cingulate": "caudalanteriorcingulate isthmuscingulate posteriorcingulate "
    "rostralanteriorcingulate",
    "insula": "insula",
    "not cortex": WALL,
}
LOBES = {name: lobe for lobe, names in _REGIONS.items() for name in names.split()}
_UNNAMED = ("unknown", "corpuscallosum")
TEMPLATES = {"fsaverage", *(f"fsaverage{grade}" for grade in range(3, 7))}
_LEAST_THICKNESS = 0.5  # mm
#: How far hippocampus and amygdala reach from the cortex beside them, in metres.
_MESIAL_REACH = 0.025


@dataclass(frozen=True)
class Atlas:
    """The region and the lobe of each of a mesh's sources."""

    regions: np.ndarray
    lobes: np.ndarray


def read_atlas(mesh: Mesh, subjects_dir: SubjectsDir) -> Atlas | None:
    """Name the sources by the subject's own ``aparc``, or else by the template's."""
    folder = _subject_folder(mesh, subjects_dir)
    if folder is None and mesh.subject not in TEMPLATES:
        return None
    names = np.empty(len(mesh.points), dtype=object)
    thickness = np.empty(len(mesh.points))
    for hemi in np.unique(mesh.hemis):
        side = mesh.hemis == hemi
        names[side], thickness[side] = (
            _template_values(hemi, mesh.vertno[side], mesh.points[side])
            if folder is None
            else _own_values(folder, hemi, mesh.vertno[side])
        )
    regions = _completed(mesh, names.astype(str), thickness)[: mesh.n_sources]
    kinds, index = np.unique(regions, return_inverse=True)
    return Atlas(regions, np.array([LOBES.get(x, "other") for x in kinds])[index])


def medial_wall(mesh: Mesh, subjects_dir: SubjectsDir) -> np.ndarray:
    """Mark the sources that are not cortex; none, if the head has no atlas."""
    atlas = read_atlas(mesh, subjects_dir)
    return np.zeros(mesh.n_sources, bool) if atlas is None else atlas.regions == WALL


def _subject_folder(mesh: Mesh, subjects_dir: SubjectsDir) -> Path | None:
    """Find the subject's FreeSurfer folder, if it holds a parcellation."""
    root = subjects_dir or mne.get_config("SUBJECTS_DIR")
    if root is None:
        return None
    if subjects_dir is not None and not Path(root).expanduser().is_dir():
        raise FileNotFoundError(
            f"subjects_dir={str(root)!r} is not a folder. Give the one that holds "
            f"FreeSurfer's subject {mesh.subject!r}."
        )
    folder = Path(root).expanduser() / str(mesh.subject)
    files = [f"{HEMISPHERES[hemi]}.aparc.annot" for hemi in np.unique(mesh.hemis)]
    return folder if all((folder / "label" / x).is_file() for x in files) else None


def _own_values(
    folder: Path, hemi: int, vertno: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Read names and thickness, which is NaN if the folder lacks it."""
    from nibabel import freesurfer

    path = folder / "label" / f"{HEMISPHERES[hemi]}.aparc.annot"
    index, _, names = freesurfer.read_annot(path)
    if vertno.max() >= len(index):
        raise ValueError(
            f"{path} has {len(index)} vertices, and the Forward uses vertex "
            f"{vertno.max()}. Give the subjects_dir that the Forward was made from."
        )
    names = np.array([*(name.decode() for name in names), _UNNAMED[0]])
    path = folder / "surf" / f"{HEMISPHERES[hemi]}.thickness"
    thickness = freesurfer.read_morph_data(path) if path.is_file() else index + np.nan
    return names[index[vertno]], thickness[vertno]


def _template_values(
    hemi: int, vertno: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Look up fsaverage5, whose vertices are the first of every finer fsaverage."""
    names, thickness, white = _template(int(hemi))
    index, finer = vertno.copy(), vertno >= len(names)
    if finer.any():
        index[finer] = KDTree(white).query(1000 * points[finer])[1]
    return names[index], thickness[index]


@cache
def _template(hemi: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    import nibabel

    image = nibabel.load(desikan_killiany(f"-{HEMISPHERES[hemi]}.label.gii.gz"))
    table, side = image.labeltable.get_labels_as_dict(), ("left", "right")[hemi]
    return (
        np.array([table[key] for key in image.agg_data().tolist()]),
        template_data("thick", side),
        template_data("white", side)[0],
    )


def _completed(mesh: Mesh, names: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    """Name what the atlas leaves unnamed: the wall, mesial temporal cortex, a rim."""
    unnamed = np.isin(names, _UNNAMED)
    beside = np.flatnonzero(np.isin(names, ("entorhinal", "parahippocampal")))
    is_mesial = unnamed & np.isfinite(
        csgraph.dijkstra(mesh.edges, indices=beside, limit=_MESIAL_REACH, min_only=True)
    )
    is_wall = unnamed & np.where(
        np.isnan(thickness), ~is_mesial, thickness < _LEAST_THICKNESS
    )
    regions = names.astype(object)
    if unnamed.any() and not unnamed.all():
        nearest = KDTree(mesh.points[~unnamed]).query(mesh.points[unnamed])[1]
        regions[unnamed] = names[~unnamed][nearest]
    regions[is_mesial], regions[is_wall] = MESIAL_TEMPORAL, WALL
    return regions.astype(str)
