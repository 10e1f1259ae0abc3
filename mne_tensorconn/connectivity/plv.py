"""The phase-locking value."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import ArrayLike

from ..numerics.signals import phase
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..recordings.signals.recording import Recording
from ..support.checks import check_option
from ..support.messages import Verbose, warn, with_verbose
from .diagnostics import warn_of_mains
from .mapping import Estimate, Measure, Out, Run, map_windows
from .windows import Step, Window, make_windows

_VARIANTS = {"plv": phase.plv, "ciplv": phase.corrected_imaginary_plv}
_BANDS = np.array([(4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 80.0)])
#: The least and the default window, in units of `phase.time_scale`.
_LEAST_WINDOW, _AUTO_WINDOW = 2, 16


@with_verbose
def phase_locking_value(
    inst: Instance,
    *,
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    bands: ArrayLike | Mapping[str, ArrayLike] | None = None,
    variant: str = "plv",
    tmin: float | None = None,
    tmax: float | None = None,
    out: Out = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    r"""Compute the phase-locking value (PLV) over time, in sliding windows.

    For the phases :math:`\phi` of the band-passed signals,

    .. math:: c_{ij} = \langle e^{i (\phi_i(t) - \phi_j(t))} \rangle_t, \quad
        \mathrm{PLV}_{ij} = |c_{ij}|.

    Each segment between BAD spans is filtered as a whole. Half a cycle at each end,
    where the filter distorts the phase, is left out of the mean. Independent channels
    give about :math:`1 / \sqrt{\mathrm{bandwidth} \times \mathrm{window}}`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    window : float | "auto" | None
        Window length in seconds; None is one window over all the data. For each band,
        it must span at least two periods of the lower edge or of the bandwidth,
        whichever is longer. The default spans 16 and at least 2 s, but is shortened
        towards a third of a brief recording.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    bands : tuple | list of tuple | dict | None
        One (low, high) pair in Hz, or several. By default 4-8, 8-13, 13-30 and
        30-80 Hz, as far as the sampling rate allows.
    variant : "plv" | "ciplv"
        The corrected imaginary form, :math:`|\Im c| / \sqrt{1 - (\Re c)^2}`, ignores
        locking at zero lag, and with it the volume conduction of scalp data.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    out : path-like | None
        An HDF5 file to write the tensor to as it is computed; the result is then a
        read-only memory map of it, which :func:`read_result` opens again. After an
        interruption, the same call resumes.
    overwrite : bool
        Whether to start ``out`` afresh, whatever it holds.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : SpectroTemporalConnectivity | EpochSpectroTemporalConnectivity
        Symmetric, of dense shape ([n_epochs,] n_nodes, n_nodes, n_bands, n_times). Its
        frequencies are the bands' centres. Windows that touch a BAD span or hold a
        flat channel are NaN.

    See Also
    --------
    hosmr : Networks from this tensor.

    References
    ----------
    Lachaux, Rodriguez, Martinerie and Varela (1999), Hum. Brain Mapp. 8, 194-208.

    Bruña, Maestú and Pereda (2018), J. Neural Eng. 15, 056011.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> mtc.phase_locking_value(raw, bands=[(8, 12), (20, 40)]).freqs
    [10.0, 30.0]
    """
    check_option("variant", variant, _VARIANTS)
    recording = open_recording(inst, picks, tmin, tmax)
    edges = _usual_bands(recording) if bands is None else _check_bands(bands, recording)
    relative = edges / recording.sfreq
    scales = np.array([phase.time_scale(band) for band in relative])
    wanted = max(2 * recording.sfreq, _AUTO_WINDOW * scales.max())
    limit = max(recording.shortest // 3, 2 * _LEAST_WINDOW * scales.max())
    windows = make_windows(recording, window, step, round(min(wanted, limit)))
    if windows.least + 1 < _LEAST_WINDOW * scales.max():
        (low, high), least = edges[np.argmax(scales)], _LEAST_WINDOW * scales.max()
        raise ValueError(
            f"A window of {windows.least / recording.sfreq:g} s is too short for the "
            f"band of {low:g} to {high:g} Hz, whose minimum is "
            f"{least / recording.sfreq:.3g} s. Use a longer window, or a higher and "
            "wider band."
        )
    measure = Measure(
        partial(_measure, relative, _VARIANTS[variant]),
        variant,
        {"bands": edges},
        freqs=edges.mean(axis=1),
        directed=False,
        margin=phase.filter_reach(relative),
    )
    result = map_windows(windows, measure, Run(n_jobs, out, overwrite))
    warn_of_mains(recording, edges, "inflate phase locking")
    return result.to_container()


def _usual_bands(recording: Recording) -> np.ndarray:
    """Keep what the data's filters leave of the classic bands, or else one band."""
    nyquist, (highpass, lowpass) = recording.sfreq / 2, recording.passband
    usual = np.minimum(_BANDS, min(0.9 * nyquist, lowpass))
    lows, highs = usual.T
    if (kept := (highs > 1.25 * lows) & (highs > highpass)).any():
        return usual[kept]
    return np.array([[max(highpass, nyquist / 20), 0.9 * lowpass]])


def _check_bands(bands: Any, recording: Recording) -> np.ndarray:
    nyquist, (highpass, lowpass) = recording.sfreq / 2, recording.passband
    try:
        pairs = list(bands.values()) if isinstance(bands, Mapping) else bands
        edges = np.array(pairs, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.shape[1:] != (2,) or not np.all(np.diff(edges, prepend=0) > 0):
        raise ValueError(
            "bands must be (low, high) pairs in Hz, with 0 < low < high; got "
            f"{bands!r}."
        )
    if edges.max() > nyquist:
        raise ValueError(
            f"bands reach {edges.max():g} Hz, past the Nyquist frequency of "
            f"{nyquist:g} Hz. Lower them."
        )
    if np.any((edges[:, 0] >= lowpass) | (edges[:, 1] <= highpass)):
        warn(
            f"A band lies outside the {highpass:g} to {lowpass:g} Hz "
            "that the data were filtered to, so its phases are noise. Leave it out."
        )
    return edges


def _measure(
    bands: np.ndarray,
    variant: Callable[[np.ndarray], np.ndarray],
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    ends = np.array([(span.start, span.stop) for span in spans])
    reach, n_times = phase.filter_reach(bands), block.shape[1]
    # Only where the stretch ends does the block lack its margin of true samples.
    before, after = np.maximum(reach - np.array([ends.min(), n_times - ends.max()]), 0)
    spectrum = phase.PaddedSpectrum(
        block, before, after, spans[0].stop - spans[0].start
    )
    values = np.empty((len(bands), len(spans), len(block), len(block)))
    for out, band in zip(values, bands, strict=True):
        phasors, stride = spectrum.phasors(band)
        edge = phase.time_scale(band) / 2
        trusted = np.clip(ends, edge, n_times - edge) + before
        kept = np.ceil(trusted / stride).astype(int)
        out[:] = variant(phase.mean_products(phasors, kept))
    for each in values.transpose(1, 2, 3, 0):
        yield each, {}
