"""The Jansen-Rit model of a cortical column (Biol. Cybern. 73, 357-366, 1995)."""

import numpy as np

_EXCITATION, _INHIBITION = 3.25, 22.0  # mV
_RATES = np.array([[100.0], [100.0], [50.0]])  # 1/s
_CONTACTS = 135.0


def _firing(potential: np.ndarray) -> np.ndarray:
    return 5 / (1 + np.exp(0.56 * (6 - potential)))


def jansen_rit(drive: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the pyramidal potential in mV for input in pulses a second.

    Both have shape (n_times, n_columns). The columns start from zero, and take about
    half a second to settle.
    """
    substeps = int(np.ceil(500 / sfreq))
    dt = 1 / (sfreq * substeps)
    gains = _RATES * np.array([[_EXCITATION], [_EXCITATION], [_INHIBITION]])
    y, speed, inputs = np.zeros((3, 3, drive.shape[1]))
    output = np.empty(drive.shape)
    for t, pulses in enumerate(drive):
        for _ in range(substeps):
            inputs[0] = _firing(y[1] - y[2])
            inputs[1] = pulses + 0.8 * _CONTACTS * _firing(_CONTACTS * y[0])
            inputs[2] = 0.25 * _CONTACTS * _firing(0.25 * _CONTACTS * y[0])
            speed += dt * (gains * inputs - 2 * _RATES * speed - _RATES**2 * y)
            y += dt * speed
        output[t] = y[1] - y[2]
    return output
