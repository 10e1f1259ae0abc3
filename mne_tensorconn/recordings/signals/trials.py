"""All epochs side by side in memory, for a model that pools them window by window."""

from itertools import pairwise

import numpy as np
from scipy import signal

from ...support.checks import check_memory
from .recording import BLOCK_SIZE, Recording

_ROUNDING = 1e-12
_REACH = 10  # decimated samples, of resample_poly's filter on each side


def read_trials(recording: Recording, decim: int = 1) -> np.ndarray:
    """Read (n_epochs, n_channels, n_times), low-passed and keeping one in ``decim``.

    BAD spans are NaN, and so are the times that a seizure does not reach.
    """
    shape = recording.n_epochs, len(recording.names), -(-recording.n_times // decim)
    check_memory(shape, "Choose a span with tmin and tmax, or pick fewer channels.")
    trials = np.full(shape, np.nan)
    size = max(BLOCK_SIZE // (shape[1] * decim), 10 * _REACH)
    for epoch, start, stop in recording.stretches():
        first, last = -(-start // decim), -(-stop // decim)
        for a, b in pairwise([*range(first, last, size), last]):
            begin = max(a - _REACH, first)
            data = recording.read(epoch, begin * decim, min((b + _REACH) * decim, stop))
            trials[epoch, :, a:b] = decimate(data, decim)[:, a - begin : b - begin]
    return trials


def decimate(data: np.ndarray, decim: int) -> np.ndarray:
    """Decimate (n_channels, n_times) by one zero-phase filter, which adds no delay."""
    if decim == 1 or data.shape[1] < 2:
        return data
    return signal.resample_poly(data, 1, decim, axis=1, padtype="line")


def subtract_evoked(trials: np.ndarray, least: int) -> None:
    """Take the mean over epochs from each, in place; it is NaN of under ``least``.

    Offsets go first, or the mean would step wherever an epoch drops out.
    """
    is_clean = ~np.isnan(trials[:, :1])
    lengths = np.maximum(is_clean.sum(axis=2, keepdims=True), 1)
    trials -= np.nansum(trials, axis=2, keepdims=True) / lengths
    counts = is_clean.sum(axis=0)
    evoked = np.nansum(trials, axis=0) / np.where(counts < least, np.nan, counts)
    trials -= evoked
    trials[np.abs(trials) < _ROUNDING * np.abs(evoked)] = 0  # of identical epochs


def clean_runs(trials: np.ndarray) -> list[np.ndarray]:
    """List views of the stretches that hold no NaN."""
    return [
        trial[:, start:stop]
        for trial in trials
        for start, stop in np.flatnonzero(
            np.diff(np.isnan(trial[0]), prepend=True, append=True)
        ).reshape(-1, 2)
    ]


def whole_trials(trials: np.ndarray) -> list[np.ndarray]:
    """List views of the epochs that hold no NaN."""
    return [trial for trial in trials if not np.isnan(trial[0]).any()]
