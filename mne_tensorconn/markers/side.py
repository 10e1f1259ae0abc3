"""The lasting rhythm of each channel in a band, and the side that it favours."""

import numpy as np
from scipy.fft import next_fast_len

from ..numerics.signals.rise import window_spectrum
from ..recordings.signals.recording import Recording

_WINDOW = 2.0  # seconds
#: The least difference between the sides' amplitudes, over their sum, to name one.
MIN_ASYMMETRY = 0.05
_FEW_ELECTRODES = 16  # on a side, among which one that is missing matters


def lasting_power(
    recording: Recording, edges: np.ndarray, to_average: bool
) -> np.ndarray:
    """Take each epoch's median power between edges, (n_epochs, n_channels, n_bands).

    Blinks and bursts of muscle fill few windows, and so hardly move a median. An epoch
    with no clean window is NaN.
    """
    size = min(next_fast_len(round(_WINDOW * recording.sfreq)), recording.longest)
    freqs = np.fft.rfftfreq(size, 1 / recording.sfreq)
    gaps = np.abs(freqs - np.clip(freqs, edges[:-1, None], edges[1:, None]))
    bands = gaps == gaps.min(axis=1, keepdims=True)
    powers: list[list[np.ndarray]] = [[] for _ in range(recording.n_epochs)]
    for epoch, _, data in recording.segments(
        size, max(size // 2, recording.n_times // 500)
    ):
        spectrum = window_spectrum(data - to_average * data.mean(axis=0))
        powers[epoch].append(np.abs(spectrum) ** 2 @ bands.T / bands.sum(axis=1))
    unknown = np.full((len(recording.names), len(bands)), np.nan)
    return np.array([np.median(rows, axis=0) if rows else unknown for rows in powers])


def asymmetries(scores: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Compare the sides of (n_seizures, n_channels) scores: above zero is the right."""
    if not {-1, 1} <= set(sides):
        return np.zeros(len(scores))
    left, right = (scores[:, sides == side].mean(axis=1) for side in (-1, 1))
    return (right - left) / (right + left)


def choose_side(values: np.ndarray, sides: np.ndarray) -> tuple[str | None, str]:
    """Name the side that seizures' asymmetries favour, or say why none is named."""
    sign = int(np.sign(mean := values.mean()))
    own, other = np.sum(sides == sign), np.sum(sides == -sign)
    if abs(mean) < MIN_ASYMMETRY:
        return None, "the two sides are too alike"
    if np.mean(sign * values < -MIN_ASYMMETRY) > 0.25:
        return None, "the seizures favour different sides"
    if other < min(own, _FEW_ELECTRODES):
        return (
            None,
            "the quieter side lacks an electrode, under which the seizure could be",
        )
    return ("right" if sign > 0 else "left"), ""
