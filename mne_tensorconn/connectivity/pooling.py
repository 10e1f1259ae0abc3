"""The trials of each window, for one model across epochs (Ding et al. 2000)."""

from collections.abc import Iterator

import numpy as np

from ..numerics.autoregression.lagged import remove_offsets
from ..recordings.signals.recording import Recording
from ..recordings.signals.trials import clean_runs, read_trials, whole_trials
from ..support.checks import check_type
from .windows import Windows


def check_pool(pool: object, recording: Recording) -> bool:
    """Refuse to pool what is not several epochs."""
    check_type("pool", pool, bool | np.bool_, "True or False")
    if pool and recording.n_epochs < 2:
        raise ValueError(
            "pool=True fits one model across epochs, and needs two or more. Pass "
            "Epochs or a list of seizures, or use pool=False."
        )
    return bool(pool)


def pooled_windows(
    windows: Windows, numbers: list[int]
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield some windows' clean trials, free of the evoked mean.

    A window is passed over if it keeps under half of the samples that its order was
    chosen for.
    """
    trials = read_trials(windows.recording)
    remove_offsets([x for x in clean_runs(trials) if x.shape[1] > 1])
    for number in numbers:
        start = windows.starts[number]
        whole = whole_trials(trials[..., start : start + windows.size])
        if 2 * (len(whole) - 1) >= len(windows.sizes):
            yield number, _contrasts(np.array(whole))


def _contrasts(trials: np.ndarray) -> np.ndarray:
    """Turn n trials into n - 1 orthogonal contrasts, by a Householder reflection.

    They have the products of the trials less their mean. Unlike those, they are
    independent, so that tests and criteria count the right number of samples.
    """
    root = np.sqrt(len(trials))
    return trials[1:] - (trials[0] + root * trials.mean(axis=0)) / (1 + root)
