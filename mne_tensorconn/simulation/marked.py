"""A scalp EEG with marked spikes, as a clinic would export it."""

import mne
import numpy as np
from scipy import signal

from ..anatomy.mesh import read_mesh
from ..anatomy.template import make_template_head
from ..inverse.gain import cortical_gain
from ..support.checks import Rng, check_count, check_number
from .patches import simulate_patch
from .spikes import spike_waves

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_SFREQ = 256.0
_BACKGROUND = 12e-6  # volts


def simulate_marked_spikes(
    *,
    n_spikes: int = 20,
    n_mirrored: int = 0,
    center: tuple[float, float, float] = (-0.062, -0.02, -0.012),
    size: float = 5.0,
    rng: Rng = None,
) -> mne.io.RawArray:
    """Simulate a 19-channel clinical EEG, with a mark near each spike.

    It has names such as ``EEG T3-REF``, no positions, offsets, a common reference and
    an ECG that is typed as EEG. Spikes come about every 3 s from 10 cm² of the
    template's cortex, and marks miss their peaks by up to 60 ms.

    Parameters
    ----------
    n_spikes : int
        Number of spikes from ``center``.
    n_mirrored : int
        Number of further spikes, from the same place in the other hemisphere.
    center : tuple of float
        The patch's centre in metres in the MRI's surface frame; by default left
        temporal.
    size : float
        A spike's peak on its largest channel, over the background's standard deviation.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with annotations ``"Spike"``. Its ``info["temp"]`` holds the true
        ``"peaks"`` in seconds, and which are ``"mirrored"``.
    """
    counts = (
        check_count("n_spikes", n_spikes),
        check_count("n_mirrored", n_mirrored, minimum=0),
    )
    rng, forward = np.random.default_rng(rng), make_template_head().forward
    gain, mesh = cortical_gain(forward, _TEN_TWENTY.split()), read_mesh(forward)
    gain -= gain.mean(axis=0)
    patches = [
        simulate_patch(forward, np.multiply(center, (side, 1, 1)), area_cm2=10, rng=rng)
        for side in (1, -1)
    ]
    fields = np.array([-gain[:, mesh.members(patch)].sum(axis=1) for patch in patches])
    fields *= check_number("size", size) / np.abs(fields).max(axis=1, keepdims=True)
    mirrored = rng.permutation(np.repeat([False, True], counts))
    peaks = 3 * np.arange(1, len(mirrored) + 1) + rng.uniform(-0.5, 0.5, len(mirrored))
    times = np.arange(round((peaks[-1] + 3) * _SFREQ)) / _SFREQ
    data = _background(gain, len(times), rng)
    for k, side in enumerate(mirrored):
        wave = spike_waves(times, peaks[[k]], rng)[0]
        data += rng.uniform(0.7, 1.3) * np.outer(fields[int(side)], wave)
        peaks[k] = times[wave.argmax()]
    data += 0.5 * data[9] + 30 * rng.standard_normal((len(data), 1))
    heart = 60 * np.cos(np.pi * 1.1 * times) ** 400 + rng.standard_normal(len(times))
    names = [f"EEG {_OLD_NAMES.get(x, x).upper()}-REF" for x in _TEN_TWENTY.split()]
    info = mne.create_info([*names, "EEG EKG1-REF"], _SFREQ, "eeg")
    info["temp"] = {"peaks": peaks, "mirrored": mirrored}
    raw = mne.io.RawArray(_BACKGROUND * np.vstack([data, heart]), info, verbose="error")
    return raw.set_annotations(
        mne.Annotations(peaks + rng.uniform(-0.06, 0.06, len(peaks)), 0, "Spike")
    )


def _background(gain: np.ndarray, n_times: int, rng: np.random.Generator) -> np.ndarray:
    """Draw noise of unit variance with a falling spectrum, from all of the cortex."""
    values, vectors = np.linalg.eigh(gain @ gain.T)
    noise = signal.lfilter([1], [1, -0.93], rng.standard_normal((len(gain), n_times)))
    noise = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T @ noise
    return noise / noise.std() + 0.1 * rng.standard_normal(noise.shape)
