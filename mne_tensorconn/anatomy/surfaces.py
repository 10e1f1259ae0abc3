"""The template's surfaces, written as a FreeSurfer subject."""

import shutil
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.spatial import ConvexHull

from ..recordings.channels.positions import FSAVERAGE
from ..support.bundled import bundled_with

SUBJECT = "fsaverage5"

_LAYER_VERTICES, _COARSE_VERTICES = 642, 2562
_MAX_SKULL_THICKNESS = 6.0  # mm
_SURFACES = {
    "white": "white",
    "pial": "pial",
    "inflated": "infl",
    "sphere": "sphere",
    "sphere.reg": "sphere",
}


def template_data(name: str, side: str) -> Any:
    """Read a surface or a map of fsaverage5, which nilearn holds with no download."""
    import nibabel

    with bundled_with("nilearn", "The fsaverage5 cortex"):
        from nilearn.datasets import fetch_surf_fsaverage

        path = fetch_surf_fsaverage("fsaverage5")[f"{name}_{side}"]
        return nibabel.load(path).agg_data()


def coarse_pial() -> list[tuple[np.ndarray, np.ndarray]]:
    """Thin the template's outer surfaces: points in metres, and triangles."""
    triangles = _outward_triangles(
        template_data("sphere", "left")[0][:_COARSE_VERTICES]
    )
    return [
        (template_data("pial", side)[0][:_COARSE_VERTICES] / 1000, triangles)
        for side in ("left", "right")
    ]


def write_subject(folder: Path) -> None:
    """Write the cortex, the three layers of the head and the coregistration."""
    import nibabel

    (folder / "surf").mkdir(parents=True)
    (folder / "bem").mkdir()
    (folder / "label").mkdir()
    for hemi, side in (("lh", "left"), ("rh", "right")):
        for name, key in _SURFACES.items():
            surface = template_data(key, side)
            mne.write_surface(folder / "surf" / f"{hemi}.{name}", *surface)
        for name in ("curv", "sulc"):
            values = template_data(name, side)
            nibabel.freesurfer.write_morph_data(
                folder / "surf" / f"{hemi}.{name}", values
            )
    # The first 642 vertices of an icosahedral sphere are themselves evenly spread.
    sphere = template_data("sphere", "left")[0][:_LAYER_VERTICES]
    _write_layers(
        folder / "bem", sphere / np.linalg.norm(sphere, axis=1, keepdims=True)
    )
    for kind in ("head", "trans", "fiducials"):
        shutil.copyfile(
            FSAVERAGE / f"fsaverage-{kind}.fif",
            folder / "bem" / f"{SUBJECT}-{kind}.fif",
        )


def _write_layers(folder: Path, rays: np.ndarray) -> None:
    """Sample skull and scalp along the same rays, so that they cannot cross."""
    inner, scalp = (
        mne.read_bem_surfaces(FSAVERAGE / f"fsaverage-{name}.fif", verbose="error")[0]
        for name in ("inner_skull-bem", "head")
    )
    centre = 1000 * inner["rr"].mean(axis=0)
    to_inner, to_scalp = (
        _cast(rays, (1000 * surface["rr"] - centre)[surface["tris"]])
        for surface in (inner, scalp)
    )
    # MNE ships no outer skull: it is put halfway to the scalp, up to a usual thickness.
    to_outer = to_inner + np.minimum((to_scalp - to_inner) / 2, _MAX_SKULL_THICKNESS)
    triangles = _outward_triangles(rays)
    layers = {"inner_skull": to_inner, "outer_skull": to_outer, "outer_skin": to_scalp}
    for name, radii in layers.items():
        mne.write_surface(
            folder / f"{name}.surf", centre + radii[:, None] * rays, triangles
        )


def _cast(rays: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Measure how far rays from the origin travel before they meet a triangle."""
    # A ray meets a triangle where it is a non-negative mixture of the corners.
    unmix = np.linalg.inv(corners.mT)
    distances = np.empty(len(rays))
    for k, ray in enumerate(rays):
        mixture = unmix @ ray
        distances[k] = 1 / mixture[(mixture >= -1e-9).all(axis=1)].sum(axis=1).max()
    return distances


def _outward_triangles(directions: np.ndarray) -> np.ndarray:
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return triangles
