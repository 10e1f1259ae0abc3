"""Separating a spike's sources by the CP decomposition of a tensor."""

import mne
import numpy as np

from ..containers.details import Details
from ..numerics.sources.stf import default_freqs, morlet_tensor
from ..numerics.sources.stwv import WaveVectorTransform, wave_vector_transform
from ..numerics.tensors.diag import diag_cp, polish
from ..recordings.channels.positions import channel_positions, unplaced
from ..support.checks import check_freqs, check_number
from ..support.messages import listing
from .source_model import Spikes

_ALS_ITERATIONS = 10
_ENOUGH_SENSORS = 16


class StwvSeparator:
    """Space-time-wave-vector analysis, on one type of sensor and without whitening."""

    def __init__(self, spikes: Spikes, radius: float | None) -> None:
        self.rows, self.kind = _separating_sensors(spikes.info)
        names = [spikes.info.ch_names[row] for row in self.rows]
        positions = channel_positions(spikes.info, names)
        if missing := unplaced(names, positions):
            raise ValueError(
                f"STWV needs the sensors' positions, and {listing(missing)} have "
                "none. Call set_montage on the data."
            )
        if radius is not None:
            radius = check_number("radius", radius, other="None")
        self.transform: WaveVectorTransform = wave_vector_transform(positions, radius)
        self.names = [names[k] for k in self.transform.centres]
        self.axes = (None, self.transform.wave_vectors)

    @property
    def details(self) -> Details:
        """The choices that were made."""
        return {"separated_on": self.kind, "radius": self.transform.radius}

    def tensor(self, data: np.ndarray) -> np.ndarray:
        """Compute the tensor, (n_centres, n_times, n_wave_vectors)."""
        return self.transform(data[self.rows])

    def __call__(self, data: np.ndarray, count: int) -> np.ndarray:
        """Estimate topographies on all channels, from the temporal factor.

        This is Eq. 11 of Becker et al. (2014).
        """
        # The transform is linear, so principal time courses lose nothing.
        left, values, basis = np.linalg.svd(data[self.rows], full_matrices=False)
        kept = max(np.sum(values > 1e-10 * values[0]), count)
        tensor = self.transform((left * values / values[0])[:, :kept])
        courses = _decompose(tensor, count)[1].T @ basis[:kept]
        return data @ np.linalg.pinv(courses)


class StfSeparator:
    """Space-time-frequency analysis, which needs no geometry and so is whitened."""

    def __init__(self, spikes: Spikes, freqs: object) -> None:
        self.spikes, sfreq = spikes, spikes.info["sfreq"]
        self.freqs = default_freqs(spikes.data.shape[2], sfreq)
        if freqs is not None:
            self.freqs = check_freqs("freqs", freqs, sfreq)
            if not self.freqs[0]:
                raise ValueError("freqs must be above 0 Hz for a wavelet. Leave out 0.")
        self.names, self.axes = spikes.info.ch_names, (self.freqs, None)

    @property
    def details(self) -> Details:
        """The choices that were made."""
        return {"freqs": self.freqs}

    def tensor(self, data: np.ndarray) -> np.ndarray:
        """Compute the tensor, (n_channels, n_times, n_freqs)."""
        return morlet_tensor(data, self.freqs * self.spikes.tstep)

    def __call__(self, data: np.ndarray, count: int) -> np.ndarray:
        """Estimate topographies, which are the spatial factor."""
        whitened = self.spikes.whitener @ data
        topographies = _decompose(
            self.tensor(whitened / np.linalg.norm(whitened)), count
        )[0]
        # They lie in the span of the data, so the same mixture undoes the whitening.
        return data @ np.linalg.lstsq(whitened, topographies, rcond=1e-10)[0]


def _decompose(tensor: np.ndarray, count: int) -> list[np.ndarray]:
    if count > (limit := min(sorted(tensor.shape)[1], tensor.shape[1])):
        raise ValueError(
            f"n_sources={count} is more than a tensor of shape {tensor.shape} can "
            f"separate. Use at most {limit}."
        )
    return polish(tensor, diag_cp(tensor, count), 1, _ALS_ITERATIONS)


def _separating_sensors(info: mne.Info) -> tuple[np.ndarray, str]:
    """Prefer sensors that sample one scalar field, and of those the most numerous."""
    types = np.array(info.get_channel_types())
    counts = {kind: np.sum(types == kind) for kind in ("eeg", "mag", "grad")}
    kind = max(
        counts, key=lambda k: (k != "grad" and counts[k] >= _ENOUGH_SENSORS, counts[k])
    )
    return np.flatnonzero(types == kind), kind
