"""The Jansen-Rit model of a cortical column (Biol. Cybern. 73, 357-366, 1995)."""

import numpy as np

_EXCITATION, _INHIBITION = 3.25, 22.0  # mV
_RATES = np.array([[100.0], [100.0], [50.0]])  # 1/s
_CONTACTS = 135.0
#: For the pyramidal cells and the excitatory and inhibitory interneurons: what each
#: receives of the three synaptic potentials, and the weight of its firing.
_POTENTIALS = np.array([[0, 1, -1], [_CONTACTS, 0, 0], [0.25 * _CONTACTS, 0, 0]])
_OUTPUTS = np.array([[1], [0.8 * _CONTACTS], [0.25 * _CONTACTS]])


def _firing(potential: np.ndarray) -> np.ndarray:
    """Convert a mean membrane potential in mV to a firing rate, by a sigmoid."""
    return 5 / (1 + np.exp(0.56 * (6 - potential)))


def jansen_rit(drive: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the pyramidal potential in mV for input in pulses a second.

    Both have shape (n_times, n_columns). The columns start from zero, and take about
    half a second to settle.
    """
    substeps = int(np.ceil(500 / sfreq))
    dt = 1 / (sfreq * substeps)
    gains = _RATES * np.array([[_EXCITATION], [_EXCITATION], [_INHIBITION]])
    y, speed = np.zeros((2, 3, drive.shape[1]))
    output = np.empty(drive.shape)
    for t, pulses in enumerate(drive):
        for _ in range(substeps):
            inputs = _OUTPUTS * _firing(_POTENTIALS @ y)
            inputs[1] += pulses
            # Each synapse is a critically damped second-order filter, integrated by
            # semi-implicit Euler steps of at most 2 ms.
            speed += dt * (gains * inputs - 2 * _RATES * speed - _RATES**2 * y)
            y += dt * speed
        # The pyramidal cells' excitatory minus inhibitory postsynaptic potential.
        output[t] = y[1] - y[2]
    return output
