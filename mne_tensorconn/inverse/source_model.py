"""The sensors and the lead field that every localiser works on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import mne
import numpy as np

from ..anatomy.mesh import Mesh, read_mesh
from ..io.checks import check_count, check_type, is_auto
from ..io.messages import logger, progress_bar, warn
from ..io.parallel import count_workers, run_tasks
from ..io.recording import settle_epochs
from ..io.sensors import (
    NOISE_LEVELS,
    SpikeInstance,
    cortical_gain,
    covariance_matrix,
    match_channels,
    read_spikes,
    removed_directions,
)
from ..numerics.subspace import count_sources, projector_without, whitener

_Output = TypeVar("_Output")


@dataclass(frozen=True, eq=False)
class Spikes:
    """Projected, average-referenced data (n_spikes, n_channels, n_times).

    ``whitener``, of shape (rank, n_channels), includes the projection.
    """

    data: np.ndarray
    info: mne.Info
    projector: np.ndarray
    whitener: np.ndarray
    tmin: float
    is_epoched: bool
    has_covariance: bool
    n_jobs: int | None = None

    @property
    def tstep(self) -> float:
        """Seconds between samples."""
        return 1 / self.info["sfreq"]

    @property
    def times(self) -> np.ndarray:
        """Time of each sample in seconds."""
        return self.tmin + self.tstep * np.arange(self.data.shape[2])

    @property
    def max_sources(self) -> int:
        """The most sources that the data's rank and length can separate."""
        return min(len(self.whitener) - 1, self.data.shape[2])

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

    def announce(self, count: int) -> int:
        """Report a number of sources that was found from the data, and return it."""
        logger.info("Using %d source(s)", count)
        if count > 1 and not self.has_covariance:
            warn(
                "Several sources were found, but with no noise_cov the background's "
                "own patterns pass for sources. Give noise_cov, or n_sources."
            )
        return count

    def n_sources(self, data: np.ndarray, n_sources: Any) -> int:
        """Check a number of sources, or find it."""
        if is_auto(n_sources):
            # With none, one is fitted all the same, and warned of if it fits by chance.
            return self.announce(max(count_sources(self.whitener @ data), 1))
        count = check_count("n_sources", n_sources, other="'auto'")
        if count > (limit := self.max_sources):
            raise ValueError(
                f"n_sources={count} is more than data of rank {len(self.whitener)} and "
                f"{data.shape[1]} samples can separate. Use at most {limit}."
            )
        return count


@dataclass(frozen=True, eq=False)
class SourceModel:
    """Spikes, and the fixed-orientation gain on their channels with its mesh."""

    spikes: Spikes
    sensor_gain: np.ndarray
    mesh: Mesh

    @cached_property
    def gain(self) -> np.ndarray:
        """The projected and whitened gain, (rank, n_vertices)."""
        return self.spikes.whitener @ self.sensor_gain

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
    picks: Any,
    tmin: float | None,
    tmax: float | None,
) -> Spikes:
    """Pick, project, reference and whiten."""
    check_type("inst", inst, SpikeInstance, "an mne.Evoked, mne.Epochs or mne.io.Raw")
    inst = settle_epochs(inst)
    names = match_channels(inst.info, picks, forward, noise_cov)
    data, names, first_time = read_spikes(inst, names, tmin, tmax)
    info = mne.pick_info(
        inst.info, [inst.ch_names.index(n) for n in names], verbose="error"
    )
    projector = projector_without(removed_directions(info, noise_cov, names))
    types = np.array(info.get_channel_types())
    if noise_cov is None:
        logger.info(
            "No noise_cov: assuming white noise, at MNE's ad hoc level for each type"
        )
        covariance = np.diag([NOISE_LEVELS[kind] ** 2 for kind in types])
    else:
        covariance = covariance_matrix(noise_cov, names)
    covariance /= max(getattr(inst, "nave", 1), 1)
    scales = np.sqrt([np.diag(covariance)[types == kind].mean() for kind in types])
    white = whitener(projector @ covariance @ projector, scales) @ projector
    if len(white) < 3:
        raise ValueError(
            f"The {len(names)} usable channels have rank {len(white)}, too little to "
            "localise. Pick more channels, or estimate noise_cov from more data."
        )
    return Spikes(
        projector @ data,
        info,
        projector,
        white,
        first_time,
        isinstance(inst, mne.BaseEpochs),
        noise_cov is not None,
    )


def prepare_model(
    inst: SpikeInstance,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    picks: Any,
    tmin: float | None,
    tmax: float | None,
    n_jobs: int | None = None,
) -> SourceModel:
    """Prepare the spikes, and the head once for all of them."""
    mesh = read_mesh(forward)
    spikes = replace(
        prepare_spikes(inst, forward, noise_cov, picks, tmin, tmax), n_jobs=n_jobs
    )
    return SourceModel(spikes, cortical_gain(forward, spikes.info.ch_names), mesh)


def _apply(
    function: Callable[[np.ndarray], _Output], spikes: np.ndarray
) -> list[_Output]:
    return [function(data) for data in spikes]
