"""A spike's tensors and its separated sources, for use without a head model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..containers.details import Details, plain
from ..io.results import Result
from ..numerics.sources.subspace import count_sources
from ..recordings.channels.info import Picks
from ..recordings.channels.positions import channel_positions
from ..recordings.sensors import SpikeInstance
from ..support.checks import check_memory, check_option, is_auto
from ..support.messages import Verbose, counted, with_verbose
from ..viz.sources import plot_components, plot_magnitude
from .choices import NSources
from .focus import announce
from .separation import StfSeparator, StwvSeparator
from .source_model import Share, Spikes, prepare_spikes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTensor(Result):
    """A spike's STF or STWV tensor, from :func:`spike_tensor`.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_times, n_freqs or n_wave_vectors)
        Real for STF and complex for STWV.
    names : list of str
        The channels; for STWV, those on which a window is centred.
    times : ndarray, shape (n_times,)
        Times in seconds.
    freqs : ndarray, shape (n_freqs,) | None
        For STF, the wavelets' frequencies in Hz.
    wave_vectors : ndarray, shape (n_wave_vectors, 3) | None
        For STWV, the wave vectors in rad/m.
    """

    data: np.ndarray
    names: list[str]
    times: np.ndarray
    freqs: np.ndarray | None
    wave_vectors: np.ndarray | None

    def __repr__(self) -> str:
        """Summarise the tensor."""
        kind = "STWV" if self.freqs is None else "STF"
        return f"<SpikeTensor | {kind}, shape {self.data.shape}>"

    def plot(self, *, axes: "Axes | None" = None, show: bool = True) -> "Figure":
        """Plot the magnitude over channels, by time and frequency or wave number.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        power = np.sum(np.abs(self.data) ** 2, axis=0)
        if self.freqs is not None:
            return plot_magnitude(
                self.times, self.freqs, power, "Frequency (Hz)", axes, show
            )
        numbers = np.linalg.norm(np.asarray(self.wave_vectors), axis=1).round(6)
        return plot_magnitude(
            self.times, numbers, power, "Wave number (rad/m)", axes, show
        )


@dataclass(frozen=True, eq=False, repr=False)
class SeparatedSources(Result):
    """Topographies and time courses, from :func:`separate_sources`.

    Their product approximates the projected, average-referenced data.

    Attributes
    ----------
    topographies : ndarray, shape (n_channels, n_sources)
        Each source's topography at its peak, in the data's units, strongest first.
    time_courses : ndarray, shape (n_sources, n_times)
        Each source's time course, scaled to a peak of 1.
    names : list of str
        The channels.
    times : ndarray, shape (n_times,)
        Times in seconds.
    details : dict
        The settings used, and the channels' ``"types"`` and ``"positions"``.
    """

    topographies: np.ndarray
    time_courses: np.ndarray
    names: list[str]
    times: np.ndarray
    details: Details

    def __repr__(self) -> str:
        """Summarise the sources."""
        sources = counted(len(self.time_courses), "source")
        return f"<SeparatedSources | {sources} on {len(self.names)} channels>"

    def plot(
        self, *, axes: "Sequence[Axes] | np.ndarray | None" = None, show: bool = True
    ) -> "Figure":
        """Plot each topography, on one sensor type, and the time courses.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            One for each topography, then one for the time courses; by default a new
            figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        types = np.array(self.details["types"])
        kind = next(kind for kind in ("eeg", "mag", "grad") if kind in types)
        positions = np.array(self.details["positions"], dtype=float)[types == kind]
        return plot_components(
            self.topographies[types == kind],
            positions,
            kind,
            self.times,
            self.time_courses,
            axes,
            show,
        )


@with_verbose
def spike_tensor(
    inst: SpikeInstance,
    *,
    method: str,
    freqs: ArrayLike | None = None,
    radius: float | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> SpikeTensor | list[SpikeTensor]:
    r"""Compute a spike's space-time-frequency or space-time-wave-vector tensor.

    For real Morlet wavelets :math:`\psi`, and a spherical window :math:`w` over the
    sensors' positions :math:`r`,

    .. math::
        \mathrm{STF}(r, t, f) = \sum_\tau x(r, \tau) \, \psi_f(\tau - t), \quad
        \mathrm{STWV}(r, t, k) = \sum_{r'} w(r' - r) \, x(r', t) \, e^{i k^T r'}.

    Parameters
    ----------
    inst : mne.Evoked | mne.Epochs | mne.io.Raw
        The spike. Projectors and the average reference are applied.
    method : "stf" | "stwv"
        The transform. STWV uses one sensor type, preferring EEG or magnetometers.
    freqs : array-like | None
        For STF, as in :func:`stf_da`.
    radius : float | None
        For STWV, as in :func:`stwv_da`.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels.
    tmin, tmax : float | None
        The time window in seconds, on the axis of ``inst.times``; by default all the
        data.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    tensor : SpikeTensor | list of SpikeTensor
        The tensor; a list for Epochs.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Sections 2.2.2 and 2.2.3.
    """
    spikes = prepare_spikes(inst, None, None, picks, tmin, tmax)
    separator = _separator(spikes, method, freqs, radius)
    check_memory((*spikes.data.shape, 128), "Choose the spike with tmin and tmax.")
    return spikes.each(
        lambda data: SpikeTensor(
            separator.tensor(data), separator.names, spikes.times, *separator.axes
        )
    )


@with_verbose
def separate_sources(
    inst: SpikeInstance,
    noise_cov: mne.Covariance | None = None,
    *,
    method: str,
    n_sources: NSources = "auto",
    shrinkage: Share = "auto",
    freqs: ArrayLike | None = None,
    radius: float | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> SeparatedSources | list[SeparatedSources]:
    r"""Separate a spike's sources by the CP decomposition of its tensor.

    This is the first step of :func:`stf_da` and :func:`stwv_da`. It gives
    :math:`X \approx H S`, with topographies :math:`H` and time courses :math:`S`.

    Parameters
    ----------
    inst : mne.Evoked | mne.Epochs | mne.io.Raw
        The spike. Projectors and the average reference are applied.
    noise_cov : mne.Covariance | None
        Noise covariance of the background activity. With None, the noise is assumed to
        be white, at MNE's ad hoc level for each sensor type.
    method : "stf" | "stwv"
        The tensor, as in :func:`spike_tensor`.
    n_sources : int | "auto"
        Number of sources. By default, the number of principal components of the
        whitened data that stand out from the others.
    shrinkage : float | "auto"
        How far to shrink the covariance towards its diagonal, from 0 to 1. By default
        it is 0 with 30 or more samples per channel, and approaches 1 with few.
    freqs : array-like | None
        For STF, as in :func:`stf_da`.
    radius : float | None
        For STWV, as in :func:`stwv_da`.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels.
    tmin, tmax : float | None
        The time window in seconds, on the axis of ``inst.times``; by default all the
        data.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    sources : SeparatedSources | list of SeparatedSources
        The sources; a list for Epochs.

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Section 2.2.
    """
    spikes = prepare_spikes(inst, None, noise_cov, picks, tmin, tmax, shrinkage)
    separator, names = _separator(spikes, method, freqs, radius), spikes.info.ch_names
    details = plain(
        {
            **separator.details,
            "method": method,
            "shrinkage": spikes.shrinkage,
            "types": spikes.info.get_channel_types(),
            "positions": channel_positions(spikes.info, names),
        }
    )

    def separate(data: np.ndarray) -> SeparatedSources:
        fields = separator(data, _count(spikes, data, n_sources))
        whitened = spikes.whitener @ fields
        courses = np.linalg.lstsq(whitened, spikes.whitener @ data)[0]
        peaks = courses[np.arange(len(courses)), np.abs(courses).argmax(axis=1)]
        order = np.argsort(
            -np.linalg.norm(whitened, axis=0) * np.linalg.norm(courses, axis=1)
        )
        return SeparatedSources(
            (fields * peaks)[:, order],
            (courses / peaks[:, None])[order],
            names,
            spikes.times,
            details,
        )

    return spikes.each(separate)


def _count(spikes: Spikes, data: np.ndarray, n_sources: NSources) -> int:
    if not is_auto(n_sources):
        return spikes.check_count(n_sources, slice(None))
    count = max(count_sources(spikes.whitener @ data), 1)
    announce(spikes, count, count)
    return count


def _separator(
    spikes: Spikes, method: str, freqs: ArrayLike | None, radius: float | None
) -> StfSeparator | StwvSeparator:
    check_option("method", method, ("stf", "stwv"))
    if (radius if method == "stf" else freqs) is not None:
        raise ValueError(
            "freqs applies only to method='stf', and radius only to method='stwv'. "
            "Leave out the one that does not apply."
        )
    return (
        StfSeparator(spikes, freqs)
        if method == "stf"
        else StwvSeparator(spikes, radius)
    )
