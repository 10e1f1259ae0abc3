"""The sensors and the lead field that every localiser works on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import mne
import numpy as np

from ..anatomy.mesh import Mesh, read_mesh
from ..numerics.sources.background import (
    cleaned_directions,
    shrinkage_for,
    shrunk,
    whitener,
)
from ..numerics.sources.subspace import projector_without
from ..recordings.channels.info import Picks, pick_names
from ..recordings.placing import fill_from_forward
from ..recordings.sensors import (
    BETWEEN_SPIKES,
    NOISE_LEVELS,
    SpikeInstance,
    covariance_matrix,
    match_channels,
    read_spikes,
    removed_directions,
    renamed_covariance,
    renamed_forward,
)
from ..recordings.signals.pieces import settle_epochs
from ..support.checks import check_count, check_share, check_type, is_auto
from ..support.messages import logger, progress_bar
from ..support.workers import count_workers, run_tasks
from .gain import cortical_gain, free_gain

Share = float | Literal["auto"]
_Output = TypeVar("_Output")


@dataclass(frozen=True, eq=False)
class Spikes:
    """Projected, average-referenced data (n_spikes, n_channels, n_times).

    ``covariance`` is the noise covariance, on the scale of `sensors`. ``shrinkage`` is
    None if no covariance was given. ``is_cut`` says that the user gave tmin or tmax.
    ``may_hold_discharges`` says that the covariance is to be checked for discharges, as
    it is when shrinkage is automatic. ``is_marked`` says that it came from between
    marked spikes: it then needs no such check, and time 0 is a spike marker.
    """

    data: np.ndarray
    info: mne.Info
    projector: np.ndarray
    scales: np.ndarray
    covariance: np.ndarray
    shrinkage: float | None
    tmin: float
    is_epoched: bool
    is_cut: bool
    may_hold_discharges: bool
    is_marked: bool
    n_jobs: int | None = None

    @cached_property
    def sensors(self) -> np.ndarray:
        """The matrix that projects the channels, and puts their types on one scale."""
        return self.projector / self.scales[:, None]

    @cached_property
    def whitener(self) -> np.ndarray:
        """The whitener, (rank, n_channels), which includes the projection."""
        return whitener(self.covariance) @ self.sensors

    @cached_property
    def kinds(self) -> np.ndarray:
        """Each channel's type."""
        return np.array(self.info.get_channel_types())

    @property
    def tstep(self) -> float:
        """Seconds between samples."""
        return 1 / self.info["sfreq"]

    @property
    def times(self) -> np.ndarray:
        """Time of each sample in seconds."""
        return self.tmin + self.tstep * np.arange(self.data.shape[2])

    def max_sources(self, span: slice) -> int:
        """Find the most sources that the rank and a span's length can separate."""
        return min(len(self.whitener) - 1, len(self.times[span]))

    def each(
        self, function: Callable[[np.ndarray], _Output]
    ) -> _Output | list[_Output]:
        """Apply a function to the spike, or to each of several."""
        n_workers = count_workers(self.n_jobs)
        if not self.is_epoched:
            return function(self.data[0])
        # Each task carries the head model, so workers get only a few of them.
        n_tasks = (
            len(self.data) if n_workers == 1 else min(len(self.data), 2 * n_workers)
        )
        tasks = (
            partial(_apply, function, part)
            for part in np.array_split(self.data, n_tasks)
        )
        results: list[_Output] = []
        with progress_bar("Spikes", len(self.data), "spike") as bar:
            for done in run_tasks(tasks, self.n_jobs):
                results += done
                bar.update(len(done))
        return results

    def check_count(self, n_sources: Any, span: slice) -> int:
        """Check a number of sources that the user gave."""
        count = check_count("n_sources", n_sources, other="'auto'")
        if count > (limit := self.max_sources(span)):
            raise ValueError(
                f"n_sources={count} is more than data of rank {len(self.whitener)} and "
                f"{len(self.times[span])} samples can separate. Use at most {limit}."
            )
        return count


@dataclass(frozen=True, eq=False)
class SourceModel:
    """Spikes, and the fixed-orientation gain on their channels with its mesh.

    The Forward is large, so it is dropped before the model goes to a worker.
    """

    spikes: Spikes
    sensor_gain: np.ndarray
    mesh: Mesh
    forward: mne.Forward | None

    @cached_property
    def gain(self) -> np.ndarray:
        """The projected and whitened gain, (rank, n_vertices)."""
        return self.spikes.whitener @ self.sensor_gain

    @cached_property
    def gram(self) -> np.ndarray:
        """The sensor covariance of independent unit sources, scaled as ``sensors``."""
        sensors = self.spikes.sensors
        return sensors @ (self.sensor_gain @ self.sensor_gain.T) @ sensors.T

    def free_gain(self) -> np.ndarray:
        """Read the gain along three axes, (n_channels, n_vertices, 3)."""
        return free_gain(self.forward, self.spikes.info.ch_names)

    def topographies(self, members: list[np.ndarray]) -> np.ndarray:
        """Give each patch's topography for a unit moment, (n_channels, n_patches)."""
        means = [self.sensor_gain[:, each].mean(axis=1) for each in members]
        return self.spikes.projector @ np.reshape(means, (-1, len(self.sensor_gain))).T

    def whiten(self, data: np.ndarray) -> np.ndarray:
        """Bring sensor data to the space of ``gain``."""
        return self.spikes.whitener @ data

    def to_stc(self, values: np.ndarray) -> mne.SourceEstimate:
        """Wrap values on the vertices, starting at the spikes' first sample."""
        return self.mesh.to_stc(values, self.spikes.tmin, self.spikes.tstep)


def prepare_spikes(
    inst: SpikeInstance,
    forward: mne.Forward | None,
    noise_cov: mne.Covariance | None,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    shrinkage: Share = "auto",
) -> Spikes:
    """Pick, project, reference and whiten."""
    check_type("inst", inst, SpikeInstance, "an mne.Evoked, mne.Epochs or mne.io.Raw")
    inst = settle_epochs(inst)
    noise_cov = renamed_covariance(noise_cov, inst.info)
    names = match_channels(inst.info, picks, forward, noise_cov)
    data, names, first_time = read_spikes(inst, names, tmin, tmax)
    info = pick_names(inst.info, names)
    if forward is not None:
        fill_from_forward(info, forward)
    covariance, n_samples = _background(info, noise_cov)
    covariance /= max(getattr(inst, "nave", 1), 1)
    weight = (
        shrinkage_for(len(names), n_samples)
        if is_auto(shrinkage)
        else check_share("shrinkage", shrinkage)
    )
    projector = _projector(info, noise_cov, covariance, n_samples, data)
    covariance = projector @ covariance @ projector
    scales = _scales(info, covariance)
    sensors = projector / scales[:, None]
    is_marked = noise_cov is not None and noise_cov.get("method") == BETWEEN_SPIKES
    spikes = Spikes(
        projector @ data,
        info,
        projector,
        scales,
        sensors @ shrunk(covariance, weight) @ sensors.T,
        None if noise_cov is None else weight,
        first_time,
        is_epoched=isinstance(inst, mne.BaseEpochs),
        is_cut=tmin is not None or tmax is not None,
        may_hold_discharges=is_auto(shrinkage)
        and noise_cov is not None
        and not is_marked,
        is_marked=is_marked,
    )
    if (rank := len(spikes.whitener)) < 3:
        raise ValueError(
            f"The {len(names)} usable channels have rank {rank}, too little to "
            "localise. Pick more channels, or estimate noise_cov from more data."
        )
    return spikes


def _background(
    info: mne.Info, noise_cov: mne.Covariance | None
) -> tuple[np.ndarray, float]:
    """Return the covariance, and the number of samples behind its correlations."""
    if noise_cov is None:
        logger.info(
            "No noise_cov: assuming white noise, at MNE's ad hoc level for each type"
        )
        return np.diag([NOISE_LEVELS[x] ** 2 for x in info.get_channel_types()]), np.inf
    covariance = covariance_matrix(noise_cov, info.ch_names)
    # A covariance that was not estimated from data, like MNE's ad hoc one, needs no
    # shrinkage.
    is_estimated = noise_cov.data.ndim == 2 and noise_cov["nfree"] > 1
    return covariance, noise_cov["nfree"] if is_estimated else np.inf


def _scales(info: mne.Info, covariance: np.ndarray) -> np.ndarray:
    """Give each channel the mean level of its type."""
    kinds = np.array(info.get_channel_types())
    levels = np.sqrt([np.diag(covariance)[kinds == kind].mean() for kind in kinds])
    return np.where(levels > 0, levels, 1.0)


def _projector(
    info: mne.Info,
    noise_cov: mne.Covariance | None,
    covariance: np.ndarray,
    n_samples: float,
    data: np.ndarray,
) -> np.ndarray:
    """Project out the common mode, SSP vectors and dimensions lost to cleaning."""
    scales, samples = _scales(info, covariance), np.hstack(list(data))
    directions = [removed_directions(info, noise_cov, info.ch_names)]
    is_eeg = np.equal(info.get_channel_types(), "eeg")
    # Treat EEG and MEG separately, or rounding errors would mix volts into teslas.
    for rows in filter(np.any, (is_eeg, ~is_eeg)):
        scaling = np.eye(len(rows))[rows] / scales
        emptied = cleaned_directions(
            scaling @ covariance @ scaling.T, n_samples, scaling @ samples
        )
        directions.append(emptied @ scaling)
    return projector_without(np.vstack(directions))


def prepare_model(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    n_jobs: int | None = None,
    shrinkage: Share = "auto",
) -> SourceModel:
    """Prepare the spikes, and the head once for all of them."""
    mesh = read_mesh(forward)
    check_type("inst", inst, SpikeInstance, "an mne.Evoked, mne.Epochs or mne.io.Raw")
    forward = renamed_forward(forward, inst.info)
    spikes = prepare_spikes(inst, forward, noise_cov, picks, tmin, tmax, shrinkage)
    spikes = replace(spikes, n_jobs=n_jobs)
    gain = cortical_gain(forward, spikes.info.ch_names)
    return SourceModel(spikes, gain, mesh, forward)


def _apply(
    function: Callable[[np.ndarray], _Output], spikes: np.ndarray
) -> list[_Output]:
    return [function(data) for data in spikes]
