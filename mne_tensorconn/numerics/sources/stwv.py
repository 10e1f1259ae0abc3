"""The space-time-wave-vector transform: a local Fourier transform over sensors."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

_NEIGHBOURS = 9  # the windows of Becker et al. (2014) hold 7 to 12 sensors


@dataclass(frozen=True)
class WaveVectorTransform:
    """Weights of shape (n_centres, n_wave_vectors, n_sensors), and their axes."""

    weights: np.ndarray
    centres: np.ndarray
    wave_vectors: np.ndarray
    radius: float

    def __call__(self, data: np.ndarray) -> np.ndarray:
        """Transform (n_sensors, n_times) to (n_centres, n_times, n_wave_vectors)."""
        return (self.weights @ data).swapaxes(1, 2)


def wave_vector_transform(
    positions: np.ndarray, radius: float | None
) -> WaveVectorTransform:
    """Lay spherical windows over sensors; by default their spacing sets the radius."""
    distances = cdist(positions, positions)
    if radius is None:
        sites = np.unique(positions, axis=0)  # planar gradiometers come in pairs
        nearest = np.sort(cdist(sites, sites), axis=1)
        # The margin keeps equidistant neighbours from being split by rounding.
        radius = 1.001 * float(np.median(nearest[:, min(_NEIGHBOURS, len(sites) // 2)]))
    inside = distances <= radius
    counts = inside.sum(axis=1)
    # Skip windows with too few sensors, as at the edge of the array. Becker et al.
    # (2014) select the centres manually.
    centres = np.flatnonzero(counts >= 0.6 * np.median(counts))
    # One of each opposite pair: a real signal's transform at -k repeats that at k.
    steps = np.array([k for k in product(range(-2, 3), repeat=3) if k >= (0, 0, 0)])
    wave_vectors = steps * 2 / radius
    # Becker et al. (2014), Eq. 9. Phases share one origin: if they were measured from
    # each window's centre, space and wave vector would not separate in the tensor.
    weights = np.exp(1j * wave_vectors @ positions.T) * inside[centres, None]
    return WaveVectorTransform(weights, centres, wave_vectors, radius)
