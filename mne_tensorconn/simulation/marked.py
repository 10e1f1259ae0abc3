"""Scalp EEG with marked spikes, or with a marked seizure."""

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal

from ..anatomy.mesh import read_mesh
from ..anatomy.template import make_template_head
from ..inverse.gain import cortical_gain
from ..support.checks import Rng, check_count, check_number
from .patches import simulate_patch
from .spikes import DRIVES, column_spikes

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_SFREQ = 256.0
_BACKGROUND = 12e-6  # volts
_LEAD = 25.0  # seconds before a seizure's mark, and after it


def simulate_marked_spikes(
    *,
    n_spikes: int = 20,
    n_mirrored: int = 0,
    center: tuple[float, float, float] = (-0.062, -0.02, -0.012),
    size: float = 5.0,
    rng: Rng = None,
) -> mne.io.RawArray:
    """Simulate a 19-channel clinical EEG, with a marker near each spike.

    Like a clinical export, it has channel names such as ``EEG T3-REF``, DC offsets, a
    common reference, an ECG channel typed as EEG, and no electrode positions. Spikes
    occur about every 3 s in 10 cm² of the template's cortex, and the markers miss their
    peaks by up to 60 ms.

    Parameters
    ----------
    n_spikes : int
        Number of spikes from ``center``.
    n_mirrored : int
        Number of additional spikes, from the mirror position in the other hemisphere.
    center : tuple of float
        The patch's centre in metres in the MRI's surface frame; by default left
        temporal.
    size : float
        A spike's peak amplitude on its largest channel, in standard deviations of the
        background.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with annotations ``"Spike"``. ``info["temp"]`` holds the true
        peak times in seconds, ``"peaks"``, and whether each spike is ``"mirrored"``.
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
    least, most = np.c_[DRIVES, (0.7, 1.3)]  # and the height
    drawn = rng.uniform(least, most, (len(peaks), 3))
    for k, shape in enumerate(column_spikes(drawn[:, :2])):
        wave = shape(times - peaks[k])
        data += drawn[k, 2] * np.outer(fields[int(mirrored[k])], wave)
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


def simulate_scalp_seizure(
    *,
    centers: ArrayLike = ((-0.062, -0.02, -0.012), (0.042, 0.03, 0.03)),
    starts: ArrayLike = (2.0, 9.0),
    delay: float = 0.03,
    rng: Rng = None,
) -> tuple[mne.io.RawArray, pd.DataFrame]:
    """Simulate a seizure on 70 electrodes, which starts in one patch and spreads.

    The recording lasts 50 s, with the annotation ``"onset"`` at 25 s. Each patch covers
    10 cm² of the template's cortex. The first has an irregular rhythm that slows from 7
    to 5 Hz. Each later patch has a delayed copy of the previous one's signal, plus an
    independent rhythm.

    Parameters
    ----------
    centers : array-like, shape (n_patches, 3)
        The patches' centres in metres in the MRI's surface frame; by default left
        temporal and right frontal.
    starts : array-like, shape (n_patches,)
        Each patch's recruitment time, in seconds from the marked onset.
    delay : float
        The delay of each patch's signal after the previous one's, in seconds.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with positions.
    truth : pandas.DataFrame
        Each patch's centre ``x``, ``y`` and ``z``, and its ``start``.
    """
    centers, starts = np.array(centers, float), np.array(starts, float)
    if starts.ndim != 1 or centers.shape != (len(starts), 3):
        raise ValueError(
            "centers must have three coordinates for each of starts; got the shapes "
            f"{centers.shape} and {starts.shape}."
        )
    rng, head = np.random.default_rng(rng), make_template_head()
    gain, mesh = (
        cortical_gain(head.forward, head.info.ch_names),
        read_mesh(head.forward),
    )
    gain -= gain.mean(axis=0)
    times = np.arange(-_LEAD * _SFREQ, _LEAD * _SFREQ) / _SFREQ
    data, wave, rows = _background(gain, len(times), rng), _rhythm(times, rng), []
    for k, (center, start) in enumerate(zip(centers, starts, strict=True)):
        patch = simulate_patch(head.forward, center, area_cm2=10, rng=rng)
        field = gain[:, mesh.members(patch)].sum(axis=1)
        height = (3 + 2 * k) * np.clip(times - start, 0, 1) / np.abs(field).max()
        data += np.outer(field, height * wave)
        wave = 0.9 * np.interp(times - delay, times, wave) + 0.4 * _rhythm(times, rng)
        rows.append([*patch.pos.mean(axis=0), start])
    raw = mne.io.RawArray(_BACKGROUND * data, head.info, verbose="error")
    raw.set_annotations(mne.Annotations([_LEAD], [0], ["onset"]))
    return raw, pd.DataFrame(rows, columns=["x", "y", "z", "start"])


def _rhythm(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a slowing rhythm of unit amplitude, whose phase and amplitude drift."""
    phase = 2 * np.pi * np.cumsum(np.interp(times, (0, _LEAD), (7, 5))) / _SFREQ
    noise = rng.standard_normal((len(times), 2)) @ [1, 1j]
    wander = signal.lfilter([1], [1, -0.98], noise)
    return (np.exp(1j * phase) * wander).real / wander.std()


def _background(gain: np.ndarray, n_times: int, rng: np.random.Generator) -> np.ndarray:
    """Draw noise of unit variance with a falling spectrum, from all of the cortex."""
    values, vectors = np.linalg.eigh(gain @ gain.T)
    noise = signal.lfilter([1], [1, -0.93], rng.standard_normal((len(gain), n_times)))
    noise = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T @ noise
    return noise / noise.std() + 0.1 * rng.standard_normal(noise.shape)
