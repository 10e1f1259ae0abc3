"""Each seizure's baseline spectrum, estimated from the seizure if there is none."""

from typing import NamedTuple

import numpy as np

from ..numerics.signals.rise import band_powers, band_weights, own_baseline
from ..recordings.signals.recording import Recording

_MAX_WINDOWS = 240  # of each seizure


class Levels(NamedTuple):
    """The baseline power, (n_epochs, n_channels, n_freqs), and its fluctuations.

    ``ratios`` holds, for each epoch of the baseline, its windows' power relative to
    that level, (n_windows, n_channels, n_freqs).
    """

    powers: np.ndarray
    ratios: list[np.ndarray]


def resting_levels(
    recording: Recording, baseline: Recording | None, size: int, freqs: np.ndarray
) -> Levels:
    """Take the median over windows of ``size`` samples; with no baseline, a guess."""
    source = baseline or recording
    size = min(size, source.longest)
    step = max(size // 4, source.n_times // _MAX_WINDOWS, 1)
    weights = band_weights(freqs, size, source.sfreq)
    found = source.measure_windows(lambda x: band_powers(x, weights), size, step)
    if not found:
        raise ValueError(
            "A channel is flat throughout the "
            f"{'baseline' if baseline else 'windows'}. Add it to info['bads'], or "
            "choose another baseline."
        )
    windows = {epoch: np.array(list(rows.values())) for epoch, rows in found.items()}
    levels = {
        k: np.median(x, axis=0) if baseline else own_baseline(x)
        for k, x in windows.items()
    }
    # A seizure that has no baseline of its own borrows the others'.
    usual = np.median(list(levels.values()), axis=0)
    powers = np.array([levels.get(epoch, usual) for epoch in range(recording.n_epochs)])
    return Levels(powers, [windows[k] / levels[k] for k in windows] if baseline else [])
