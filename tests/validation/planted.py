"""Networks planted in real background, so that the truth is known."""

from functools import cache
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from tests.scoring import data_folder

#: Each network's start and stop in seconds, range of frequencies, and followers.
PLAN = ((10, 20, (20, 35), 4), (18, 30, (6, 10), 8))


class Planted(NamedTuple):
    start: float
    stop: float
    frequency: float
    members: np.ndarray  # the driver first


@cache
def _pieces():
    epochs = mne.read_epochs(
        data_folder() / "ecog-background" / "background-epo.fif", verbose="error"
    )
    data = signal.detrend(epochs.get_data(), type="constant")
    return data / data.std(axis=2, keepdims=True), epochs.info


def background(rng, n_copies=1):
    """Join three pieces of 10 s; further copies add channels from other pieces."""
    pieces, info = _pieces()
    order = rng.permutation(len(pieces))
    data = np.vstack([np.hstack(pieces[order[3 * k :][:3]]) for k in range(n_copies)])
    raw = mne.io.RawArray(
        5e-5 * data, mne.create_info(len(data), info["sfreq"], "ecog")
    )
    return raw.set_annotations(mne.Annotations(10, 0, "onset"))


def plant(raw, rng, size=1.5, is_quiet=False, plan=PLAN, truth=None):
    """Add rhythms 3 Hz wide, which reach followers 2 to 7 samples later."""
    data, sfreq, found = raw.get_data(), raw.info["sfreq"], []
    level, order = size * np.median(data.std(axis=1)), rng.permutation(len(data))
    for k, (start, stop, band, n_followers) in enumerate(plan):
        own = Planted(
            start, stop, rng.uniform(*band), order[10 * k :][: n_followers + 1]
        )
        own = truth[k] if truth else own
        sections = signal.butter(
            2, own.frequency + np.array([-1.5, 1.5]), "bandpass", fs=sfreq, output="sos"
        )
        rhythm = signal.sosfiltfilt(sections, rng.standard_normal(raw.n_times))
        rhythm *= level / rhythm.std() * ((raw.times >= start) & (raw.times < stop))
        gains = rng.uniform(*((1.1, 1.6) if is_quiet else (0.6, 1.3)), n_followers)
        lags = rng.integers(2, 8, n_followers)
        for row, gain, lag in zip(
            own.members, [0.8 if is_quiet else 1, *gains], [0, *lags], strict=True
        ):
            data[row, lag:] += gain * rhythm[: raw.n_times - lag]
        found.append(own)
    return mne.io.RawArray(data, raw.info).set_annotations(raw.annotations), found


def score(result, truth, names):
    """Tell whether a network is found, with its frequency too, and its driver too."""
    active = (result.times >= truth.start) & (result.times < truth.stop)
    best = np.zeros(3)
    for network, course, spectrum in zip(
        result.networks, result.temporal, result.spectral, strict=True
    ):
        graph, members = network.get_data("dense"), np.array(names)[truth.members]
        is_member = np.isin(network.names, members)
        steps = [
            np.corrcoef(np.nan_to_num(course), active)[0, 1] >= 0.8
            and roc_auc_score(is_member, graph.sum(axis=0) + graph.sum(axis=1)) >= 0.9,
            abs(result.freqs[spectrum.argmax()] / truth.frequency - 1) <= 0.25,
            network.names[graph.sum(axis=1).argmax()] == members[0],
        ]
        best = np.maximum(best, np.cumprod(steps))
    return best
