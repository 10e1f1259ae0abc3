"""Competing explanations of a topography: the eyes, or any one cortical dipole."""

import numpy as np
from scipy import linalg

#: An eye's centre in metres in head coordinates: its distance from the midline, behind
#: the frontal poles, and above the plane of the fiducials.
_EYE = (0.032, 0.012, -0.005)
_HALF_BASELINE = 0.0084  # metres, of a planar gradiometer


def eye_positions(cortex: np.ndarray) -> np.ndarray:
    """Place both eyes under the front of a cortex, (n_vertices, 3)."""
    across, behind, up = _EYE
    front = cortex[:, 1].max() - behind
    return np.array([[-across, front, up], [across, front, up]])


def eye_potentials(eyes: np.ndarray, electrodes: np.ndarray) -> np.ndarray:
    """Give three dipoles' potentials in each eye, (n_electrodes, 6), in no unit.

    The eyes are outside the skull, so an unbounded conductor describes them well.
    """
    return np.hstack([_falling(electrodes - eye) for eye in eyes])


def eye_fluxes(
    eyes: np.ndarray, coils: np.ndarray, is_planar: np.ndarray
) -> np.ndarray:
    """Give the same dipoles' magnetic fields, by the law of Biot and Savart.

    ``coils`` is (n_sensors, 4, 3): each coil's centre, its gradiometer axis, the other
    in-plane axis, and its normal.
    """
    centres, along, _, normals = coils.swapaxes(0, 1)

    def flux(shift: float) -> np.ndarray:
        gaps = [centres + shift * along - eye for eye in eyes]
        return np.hstack([np.cross(_falling(gap), normals) for gap in gaps])

    # A planar gradiometer measures the difference in flux across its baseline.
    slopes = (flux(_HALF_BASELINE) - flux(-_HALF_BASELINE)) / (2 * _HALF_BASELINE)
    return np.where(is_planar[:, None], slopes, flux(0))


def _falling(gaps: np.ndarray) -> np.ndarray:
    """Compute r / |r|³, the spatial factor of a dipole's field."""
    return gaps / np.linalg.norm(gaps, axis=1, keepdims=True) ** 3


def share_in_span(field: np.ndarray, columns: np.ndarray) -> float:
    """Find the fraction of a topography's energy in the span of some columns."""
    sizes = np.linalg.norm(columns, axis=0)
    if not (used := sizes > 0).any():
        return 0.0
    basis = linalg.orth(columns[:, used] / sizes[used], 1e-6)
    return float(np.sum((field @ basis) ** 2) / (field @ field))


def best_share(field: np.ndarray, gains: np.ndarray) -> float:
    """Find the goodness of fit of the best single dipole.

    ``gains`` is (n_sites, n_axes, n_channels).
    """
    gram, products = gains @ gains.mT, gains @ field
    floor = 1e-4 * np.trace(gram, axis1=1, axis2=2) + 1e-300  # MEG has a silent axis
    gram += floor[:, None, None] * np.eye(gram.shape[1])
    weights = np.linalg.solve(gram, products[..., None])[..., 0]
    return float(np.vecdot(weights, products).max() / (field @ field))
