"""The tensor behind a seizure's networks, in full or reduced to its seeds."""

from dataclasses import dataclass

import numpy as np

from ..connectivity.levels import Levels
from ..connectivity.mapping import Windowed
from ..containers.edges import EdgeTensor, read_edges
from ..numerics.signals.ridge import Ridge
from ..numerics.signals.rise import band_edges, band_weights, excess, window_spectrum
from ..support.workers import map_threads

#: The most values, of 8 bytes, that are kept whole: a seizure of 30 s on 120 channels.
MAX_SIZE = 2**24


@dataclass(frozen=True)
class Rises:
    """The coherent rise of every edge, and the resting levels that it is against."""

    tensor: Windowed
    levels: Levels

    @property
    def n_channels(self) -> int:
        """Number of channels."""
        return len(self.tensor.windows.recording.names)

    @property
    def ratios(self) -> np.ndarray:
        """Power over the baseline's, (n_epochs, n_windows, n_channels, n_freqs)."""
        return self.tensor.values[:, :, :: self.n_channels + 1]

    def edges(self) -> EdgeTensor:
        """Give what the CPD decomposes."""
        return read_edges(self.tensor.to_container())

    def graph(self, component: np.ndarray) -> np.ndarray:
        """Turn the matrix of one of its components into a [seed, target] graph."""
        return component

    def along(self, epoch: int, ridge: Ridge) -> np.ndarray:
        """Take each edge's median along a ridge, [seed, target]."""
        cells = self.tensor.values[epoch, ridge.windows, :, ridge.bands]
        graph = np.median(cells, axis=0).reshape(self.n_channels, -1)
        return graph * (1 - np.eye(self.n_channels))

    def loads(self, graph: np.ndarray) -> np.ndarray:
        """Project the tensor on a graph, (n_epochs, n_windows, n_freqs)."""
        return graph.ravel() @ self.tensor.values


class SeedRises(Rises):
    """The same for a large implantation, with each seed's edges reduced to their norm.

    This preserves the tensor's energy, and a rank-one component stays rank-one. The CPD
    therefore finds the same seeds, times and frequencies, and memory grows with the
    number of channels instead of its square. Edges are recomputed along each ridge.
    """

    @property
    def ratios(self) -> np.ndarray:
        """Power over the baseline's, (n_epochs, n_windows, n_channels, n_freqs)."""
        return self.tensor.values[:, :, ::2]

    def edges(self) -> EdgeTensor:
        """Give each seed's norm as its edge to itself."""
        header, seeds = self.tensor.header, np.arange(self.n_channels)
        norms = self.tensor.values[:, :, 1::2].transpose(2, 0, 3, 1)
        is_epoched = self.tensor.windows.recording.is_epoched
        return EdgeTensor(
            source=norms if is_epoched else norms[:, 0],
            rows=seeds,
            axes=("epochs",) * is_epoched + ("freqs", "times"),
            seeds=seeds,
            targets=seeds,
            names=header["names"],
            times=header["times"],
            freqs=header["freqs"],
            limits=(np.nanmin(norms), np.nanmax(norms)),
            method=header["method"],
            details=header["details"],
        )

    def graph(self, component: np.ndarray) -> np.ndarray:
        """Distribute each seed's norm over the other seeds, in proportion to theirs."""
        norms = component.diagonal()
        shares = norms * (1 - np.eye(len(norms)))
        sizes = np.linalg.norm(shares, axis=1, keepdims=True)
        # A lone seed still has edges, to channels that rise by chance.
        shares = np.where(sizes > 0, shares, 1 - np.eye(len(norms)))
        return shares * (norms / np.linalg.norm(shares, axis=1))[:, None]

    def along(self, epoch: int, ridge: Ridge) -> np.ndarray:
        """Compute the edges along a ridge, and take each one's median."""
        windows, ratios = self.tensor.windows, self.ratios[epoch]
        weights = band_weights(
            self.tensor.header["freqs"], windows.least, windows.recording.sfreq
        )
        has_risen = excess(ratios[ridge.windows, :, ridge.bands]) > 0
        rows = np.flatnonzero(has_risen.mean(axis=0) >= 0.5)  # the rest's median is 0

        def edges_at(k: int) -> np.ndarray:
            window, band = ridge.windows[k], ridge.bands[k]
            risen, first = (
                np.flatnonzero(has_risen[k]),
                windows.bounds[epoch, window, 0],
            )
            graph = np.zeros((self.n_channels,) * 2, np.float32)
            if len(risen) > 1:
                data = windows.recording.read(epoch, first, first + windows.least)[
                    risen
                ]
                graph[np.ix_(risen, risen)] = band_edges(
                    window_spectrum(data),
                    np.arange(len(risen)),
                    weights[band],
                    ratios[window, risen, band],
                )
            return graph[np.ix_(rows, rows)]

        share = map_threads if windows.recording.is_loaded else map
        graph = np.zeros((self.n_channels,) * 2)
        graph[np.ix_(rows, rows)] = np.median(
            [*share(edges_at, range(len(has_risen)))], 0
        )
        return graph

    def loads(self, graph: np.ndarray) -> np.ndarray:
        """Project the seeds' norms on a graph's."""
        return np.linalg.norm(graph, axis=1) @ self.tensor.values[:, :, 1::2]
