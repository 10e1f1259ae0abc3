"""The Epileptogenicity Index, which SEEG centres use for fast onsets."""

import numpy as np
import pandas as pd

from ..connectivity.windows import make_windows
from ..numerics.signals.energy_ratio import energy_ratio, weigh_discharges
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording, view
from ..recordings.signals.pieces import Instance, align
from ..support.checks import check_number
from ..support.messages import Verbose, warn, with_verbose

_AROUND = (-20.0, 30.0)  # seconds from the onset


@with_verbose
def epileptogenicity_index(
    inst: Instance,
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    slow: tuple[float, float] = (3.5, 12.4),
    fast: tuple[float, float] = (12.4, 97.0),
    window: float = 1.0,
    step: float = 0.25,
    bias: float = 0.5,
    threshold: float = 15.0,
    decay: float = 1.0,
    duration: float = 5.0,
    verbose: Verbose = None,
) -> pd.Series:
    r"""Measure how early and how strongly each channel develops a rapid discharge.

    This is the Epileptogenicity Index. In each window, the energy ratio is
    :math:`ER = (E_\beta + E_\gamma) / (E_\theta + E_\alpha)`. The Page-Hinkley test
    accumulates :math:`ER[n] - \overline{ER}_n - \nu`, where :math:`\overline{ER}_n` is
    the mean so far, and raises an alarm once that sum has risen by :math:`\lambda`. The
    detection time :math:`t_i` of channel :math:`i` is the sum's last minimum before the
    alarm. With :math:`t_0` the earliest detection time,

    .. math:: EI_i = \frac{1}{t_i - t_0 + \tau} \sum_{t_i \le t \le t_i + H} ER(t),

    scaled so that the highest index is 1. **It does not detect slow onsets**, such as
    spikes or a theta rhythm, and then marks whichever channels develop fast activity
    later. It was designed for bipolar SEEG without line noise, with :math:`\nu` and
    :math:`\lambda` adjusted to each seizure.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Several seizures' indices are averaged.
    picks : str | array-like | slice | None
        Channels, as in :func:`rank_onset_channels`.
    tmin, tmax : float | None
        The span in seconds, which should begin before the seizure. By default from 20 s
        before the marked onset to 30 s after; with no onset, all the data.
    slow, fast : tuple of float
        The limits in Hz of the theta-alpha band and of the beta-gamma band.
    window, step : float
        The windows' length, and the time between them, in seconds.
    bias : float
        :math:`\nu`, the rise of the energy ratio that is ignored.
    threshold : float
        :math:`\lambda`. It is a sum over windows, so double it if ``step`` is halved.
    decay, duration : float
        :math:`\tau` and :math:`H`, in seconds.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    index : pandas.Series
        By channel, from 0 to 1. A channel with no alarm has 0.

    See Also
    --------
    rank_onset_channels : For onsets of any pattern.

    References
    ----------
    Bartolomei, Chauvel and Wendling (2008), Brain 131, 1818-1830.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, truth = mtc.simulation.simulate_seizure(rng=0)
    >>> mtc.epileptogenicity_index(raw).idxmax() in truth["members"][0]
    True
    """
    settings = (
        check_number("bias", bias, allow_zero=True),
        check_number("threshold", threshold),
        check_number("decay", decay),
        check_number("duration", duration),
    )
    span = _span(inst, tmin, tmax)
    recording = open_recording(inst, picks, *span, amplitudes=True)
    windows = make_windows(recording, window, step, round(recording.sfreq))
    freqs = np.fft.rfftfreq(windows.size, 1 / recording.sfreq)
    bins = _bins("slow", slow, freqs), _bins("fast", fast, freqs)
    ratios = recording.measure_windows(
        lambda data: energy_ratio(data, *bins), windows.size, windows.step
    )
    if not ratios:
        raise ValueError(
            f"Every window of {window} s touches a BAD span or has a flat channel. "
            "Choose another span with `tmin` and `tmax`."
        )
    indices = [
        weigh_discharges(
            np.transpose(list(own.values())),
            np.array(list(own)) / recording.sfreq,
            *settings,
        )
        for own in ratios.values()
    ]
    if not np.any(indices):
        warn(
            "No channel turns to a rapid discharge, so the Epileptogenicity Index is 0 "
            "for all channels. The index does not detect slow onsets. For a weak fast "
            "onset, lower `threshold`."
        )
    names = pd.Index(recording.names, name="channel")
    return pd.Series(np.mean(indices, axis=0), names, name="epileptogenicity_index")


def _span(
    inst: Instance, tmin: float | None, tmax: float | None
) -> tuple[float | None, float | None]:
    source = align(inst)
    whole = view(source, source.info.ch_names)
    if tmin is not None or tmax is not None or whole.onset is None:
        return tmin, tmax
    low, high = np.clip(np.add(whole.onset, _AROUND), whole.first_time, whole.last_time)
    return (float(low), float(high)) if high > low else (None, None)


def _bins(name: str, band: tuple[float, float], freqs: np.ndarray) -> np.ndarray:
    if np.shape(band) != (2,):
        raise ValueError(f"{name} must be a (low, high) pair in Hz; got {band!r}.")
    if not (bins := (freqs >= band[0]) & (freqs < band[1])).any():
        raise ValueError(
            f"{name}={band} contains none of the window's frequencies, which go up to "
            f"{freqs[-1]:g} Hz in steps of {freqs[1]:g} Hz. Widen the band, or use a "
            "longer window."
        )
    return bins
