"""A recording's spectrum, from a bounded sample of it."""

import numpy as np
from scipy import fft, signal

from .recording import Recording

_MAX_PIECES = 30


def sample_spectrum(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Average the spectra of pieces of up to 2 s, spread over the clean data."""
    stretches = list(recording.stretches())
    longest = max(stop - start for _, start, stop in stretches)
    size = max(min(round(2 * recording.sfreq), longest // 2), 2)
    pieces = [
        (epoch, first, first + size)
        for epoch, start, stop in stretches
        for first in range(start, stop - size + 1, size // 2)
    ]
    data = np.array(
        [recording.read(*p) for p in pieces[:: len(pieces) // _MAX_PIECES + 1]]
    )
    data -= data.mean(axis=2, keepdims=True)
    spectra = fft.rfft(data * signal.get_window("hann", size))
    return fft.rfftfreq(size, 1 / recording.sfreq), np.mean(
        np.abs(spectra) ** 2, axis=0
    )
