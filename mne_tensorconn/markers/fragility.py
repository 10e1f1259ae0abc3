"""Neural fragility, the usual marker of the onset zone in intracranial EEG."""

from functools import partial

import numpy as np
import pandas as pd

from ..connectivity.windows import make_windows
from ..numerics.autoregression.fragility import fragility
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.messages import Verbose, progress_bar, warn, with_verbose
from ..support.workers import run_tasks

#: A channel's mean, in standard deviations, is taken for a DC offset above the first
#: value for the median channel, or above the second for any channel.
_USUAL_OFFSET, _ANY_OFFSET = 2.0, 10.0


@with_verbose
def neural_fragility(
    inst: Instance,
    *,
    picks: Picks = None,
    window: float = 0.25,
    step: float = 0.125,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    r"""Measure how small a change to each channel's outputs makes the network unstable.

    Each window is fitted with a stable model :math:`x(t + 1) = A x(t)`. Let
    :math:`\gamma_k` be the norm of the smallest real perturbation of column :math:`k`
    that puts an eigenvalue of :math:`A` on the unit circle. The fragility of channel
    :math:`k` is

    .. math:: 1 - \gamma_k / \max_m \gamma_m.

    The marker is meant for high-pass filtered intracranial EEG in an average reference,
    sampled at about 1,000 Hz. DC offsets far larger than the signals are removed.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Several seizures are averaged, aligned at their onsets.
    picks : str | array-like | slice | None
        Channels, as in :func:`rank_onset_channels`.
    window, step : float
        The windows' length, and the time between them, in seconds.
    tmin, tmax : float | None
        The span in seconds; by default all the data.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    fragility : pandas.DataFrame
        From 0 to 1, with a row for each channel and a column for each window's centre
        in seconds. Windows that touch a BAD span are NaN.

    References
    ----------
    Li et al. (2021), Nat. Neurosci. 24, 1465-1474.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_seizure(rng=0)
    >>> mtc.neural_fragility(raw, tmin=10, tmax=11).shape
    (32, 7)
    """
    recording = open_recording(inst, picks, tmin, tmax, amplitudes=True)
    windows, n_channels = make_windows(recording, window, step, 0), len(recording.names)
    if windows.size <= n_channels:
        warn(
            f"A window of {windows.size} samples cannot determine the fragility of "
            f"{n_channels} channels. Use a longer window."
        )
    starts, size = windows.starts, windows.size
    places = [
        (epoch, k)
        for epoch, first, stop in recording.stretches()
        for k in np.flatnonzero((starts >= first) & (starts + size <= stop))
    ]
    offsets = _offsets(np.hstack(list(recording.sample())))
    tasks = (
        partial(fragility, recording.read(e, starts[k], starts[k] + size) - offsets)
        for e, k in places
    )
    sums, counts = np.zeros((n_channels, len(starts))), np.zeros(len(starts))
    with progress_bar("Fragility", len(places), "window") as bar:
        for values, (_, k) in zip(
            run_tasks(tasks, n_jobs, small=True), places, strict=True
        ):
            sums[:, k], counts[k] = sums[:, k] + values, counts[k] + 1
            bar.update()
    return pd.DataFrame(
        sums / np.where(counts > 0, counts, np.nan),
        pd.Index(recording.names, name="channel"),
        pd.Index(windows.times, name="time"),
    )


def _offsets(data: np.ndarray) -> np.ndarray:
    """Return the channels' means if they are DC offsets, and zeros if slow waves."""
    means = data.mean(axis=1, keepdims=True)
    ratios = np.abs(means) / data.std(axis=1, keepdims=True)
    return means * (np.median(ratios) > _USUAL_OFFSET or ratios.max() > _ANY_OFFSET)
