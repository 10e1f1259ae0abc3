"""How well a cortical dipole, the eyes or a single sensor explain a topography."""

import mne
import numpy as np

from ..containers.details import Details
from ..numerics.sources import rivals
from ..numerics.sources.sampling import thinned
from .source_model import SourceModel, Spikes

_MAX_SITES = 1500


class CompetingFits:
    """Fits unwhitened data: whitening hides artefacts that the background shares."""

    def __init__(self, model: SourceModel, free: np.ndarray) -> None:
        """Take the free gain, (n_channels, n_vertices, n_axes)."""
        spikes, mesh = model.spikes, model.mesh
        self.sensors, self.names = spikes.sensors, spikes.info.ch_names
        sites = thinned(mesh.n_sources, _MAX_SITES)
        self.dipoles = np.tensordot(free[:, sites], self.sensors, (0, 1))
        to_head = model.forward["mri_head_t"] if model.forward else None
        cortex = mne.transforms.apply_trans(to_head, mesh.points)
        self.eyes = self.sensors @ _eye_gain(spikes, rivals.eye_positions(cortex))

    def __call__(self, field: np.ndarray, fitted: np.ndarray) -> Details:
        """Give the energy fraction that each explains, and the eyes' of ``fitted``."""
        field, columns = self.sensors @ field, self.sensors.T
        shares = (columns @ field) ** 2 / np.maximum(
            np.vecdot(columns, columns), 1e-300
        )
        return {
            "dipole_share": rivals.best_share(field, self.dipoles),
            "eye_share": rivals.share_in_span(field, self.eyes),
            "fitted_eye_share": rivals.share_in_span(self.sensors @ fitted, self.eyes),
            "sensor_share": shares.max() / (field @ field),
            "sensor": self.names[shares.argmax()],
        }


def _eye_gain(spikes: Spikes, eyes: np.ndarray) -> np.ndarray:
    """Compute the eyes' lead field, (n_channels, 12); zero if positions are missing."""
    places = np.array([channel["loc"] for channel in spikes.info["chs"]])
    gain, is_eeg = np.zeros((len(places), 12)), spikes.kinds == "eeg"
    gain[is_eeg, :6] = rivals.eye_potentials(eyes, places[is_eeg, :3])
    if not is_eeg.all() and (to_head := spikes.info["dev_head_t"]) is not None:
        to_helmet = mne.transforms.invert_transform(to_head)
        gain[~is_eeg, 6:] = rivals.eye_fluxes(
            mne.transforms.apply_trans(to_helmet, eyes),
            places[~is_eeg].reshape(-1, 4, 3),
            spikes.kinds[~is_eeg] == "grad",
        )
    return np.where(np.isfinite(gain).all(axis=0), gain, 0)
