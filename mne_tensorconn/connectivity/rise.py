"""A connectivity tensor of the increases in power above the baseline."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from ..numerics.signals import rise
from ..recordings.channels.info import Picks
from ..recordings.signals.baseline import Baseline, describe_baseline
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import channel_sides
from ..support.checks import check_freqs
from ..support.messages import Verbose, warn, with_verbose
from .changes import settle_baseline
from .levels import Levels, resting_levels
from .mapping import Estimate, Measure, Out, Run, Windowed, map_windows
from .windows import Step, Window, make_windows

_RANGE = (3.0, 250.0)  # Hz
_SCALP_TOP = 30.0  # Hz; above it, scalp EEG is dominated by muscle
_N_FREQS = 20
_WINDOW = 2.0  # seconds
_MIN_SAMPLES = 32


@with_verbose
def coherent_rise(
    inst: Instance,
    *,
    baseline: Baseline = "auto",
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    freqs: ArrayLike | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    out: Out = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    r"""Measure in short windows which channels rise above their baseline together.

    Let :math:`r_i`, the *rise*, be the band power of channel :math:`i` divided by its
    baseline power, and :math:`c_{ij}` the magnitude of the coherence. The edge from
    :math:`i` to :math:`j` is

    .. math::

        g_i \frac{w_{ij}}{\sqrt{1 + \sum_k w_{ik}^2}}, \quad
        g_i = \left[(r_i / 2)^{1/5} - 1\right]_+, \quad w_{ij} = c_{ij} [1 - 2 / r_j]_+.

    A seed's rise is thus shared among the targets that rise with it, and resting
    coupling gives no edge. **The channel that rises more is the stronger seed: the
    asymmetry reflects amplitude, not causality.** No model is fitted, so more channels
    do not need a longer window. With eight or more intracranial contacts, a rise is
    ignored if two thirds of the power is a common-mode signal (the channels' median).
    The measure is our own.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        A span in seconds, or another recording. By default, up to a minute before the
        marked onset, which is time 0 of Epochs or a Raw's onset annotation. Onsets are
        often marked late, so the baseline ends early: by 5 s or by a fifth of the data
        before the onset, whichever is shorter. On intracranial contacts it also ends
        before the first ictal change. With no baseline, each channel's lowest-power
        windows are used instead.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Non-brain, noisy or
        saturated channels are left out with a warning, unless picked by name.
    window : float | "auto" | None
        Window length in seconds; by default 2 s, or less for a brief recording.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    freqs : array-like | None
        The bands' centres in Hz. By default 20 in geometric steps from 3 to 250 Hz, or
        to 30 Hz on the scalp, as far as the window and the filters allow.
    tmin, tmax : float | None
        The span in seconds; by default all the data. The baseline may lie outside it.
    out : path-like | None
        An HDF5 file to write to, as in :func:`partial_directed_coherence`.
    overwrite : bool
        Whether to start ``out`` afresh, whatever it holds.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : SpectroTemporalConnectivity | EpochSpectroTemporalConnectivity
        Of dense shape ([n_epochs,] n_seeds, n_targets, n_freqs, n_times). The diagonal
        holds :math:`r_i`. Windows that are missing or touch a BAD span are NaN.

    See Also
    --------
    seizure_networks : This tensor decomposed, tested, and given a direction.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_seizure(rng=0)
    >>> mtc.constrained_cpd(mtc.coherent_rise(raw)).rank
    2
    """
    recording = open_recording(inst, picks, tmin, tmax, amplitudes=True)
    rest = settle_baseline(recording, baseline)
    run = Run(n_jobs, out, overwrite)
    return windowed_rise(recording, rest, window, step, freqs, run)[0].to_container()


def windowed_rise(
    recording: Recording,
    baseline: Recording | None,
    window: Window,
    step: Step,
    freqs: ArrayLike | None,
    run: Run,
    max_size: float = np.inf,
) -> tuple[Windowed, Levels]:
    """Compute the tensor of an open recording, and its baseline levels.

    If it would exceed ``max_size`` values, each seed keeps only two per window and
    band: its power relative to baseline, and the norm of its edges.
    """
    if baseline is None:
        warn(
            "There is no baseline, so each channel is compared with its own "
            "lowest-power windows, and resting rhythms may be mistaken for networks. "
            "Include data from before an annotated onset, or pass `baseline` in Python."
        )
    sfreq = recording.sfreq
    room = min(recording.shortest // 4, baseline.longest // 2 if baseline else np.inf)
    size = max(int(min(round(_WINDOW * sfreq), room)), round(sfreq / 2), _MIN_SAMPLES)
    # A rate such as 999.41 Hz would often give a prime length, and so a slow FFT.
    windows = make_windows(recording, window, step, next_fast_len(size))
    if windows.least < _MIN_SAMPLES:
        raise ValueError(
            f"A window of {windows.least} samples is too short for a spectrum, which "
            f"needs {_MIN_SAMPLES}. Use a longer window."
        )
    centres = (
        _usual_freqs(recording, windows.least)
        if freqs is None
        else check_freqs("freqs", freqs, sfreq)
    )
    # On the scalp, what most electrodes share may well be the seizure's own field.
    less_common = channel_sides(recording) is None
    levels = resting_levels(recording, baseline, windows.least, centres)
    parameters = {
        "baseline": describe_baseline(recording, baseline),
        "baseline_digest": hashlib.sha256(levels.powers.tobytes()).hexdigest()[:16],
        "onset": recording.onset,
        "less_common_mode": less_common,
    }
    n_cells = recording.n_epochs * len(windows.starts) * len(centres)
    is_whole = n_cells * len(recording.names) ** 2 <= max_size
    estimate = rise.coherent_rise if is_whole else rise.seed_rise
    parameters |= {} if is_whole else {"decomposed": "seeds"}
    measure = Measure(
        partial(_measure, estimate, centres, sfreq, less_common),
        "coherent rise",
        parameters,
        centres,
        by_epoch=levels.powers,
        n_targets=None if is_whole else 2,
    )
    return map_windows(windows, measure, run), levels


def _usual_freqs(recording: Recording, size: int) -> np.ndarray:
    highpass, lowpass = recording.passband
    top = _RANGE[1] if channel_sides(recording) is None else _SCALP_TOP
    high = min(top, 0.4 * recording.sfreq, lowpass)
    low = min(max(_RANGE[0], 3 * recording.sfreq / size, highpass), high / 2)
    return np.geomspace(low, high, _N_FREQS)


def _measure(
    estimate: Callable[..., np.ndarray],
    freqs: np.ndarray,
    sfreq: float,
    less_common: bool,
    level: np.ndarray,
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    weights = rise.band_weights(freqs, spans[0].stop - spans[0].start, sfreq)
    for span in spans:
        yield estimate(block[:, span], weights, level, less_common), {}
