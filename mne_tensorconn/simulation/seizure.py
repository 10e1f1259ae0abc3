"""An intracranial seizure over a realistic, non-stationary background."""

import mne
import numpy as np
import pandas as pd
from scipy import fft, signal
from scipy.spatial.distance import cdist

from ..recordings.channels.info import FIFF
from ..recordings.channels.positions import describe_positions
from ..support.checks import Rng, check_number, check_option

#: Each depth electrode's deepest contact, in fsaverage's millimetres. All run outward.
_ELECTRODES = {
    "LA": (-22, -4, -20),
    "LH": (-25, -24, -14),
    "LF": (-12, 34, 6),
    "RH": (25, -24, -14),
}
_N_CONTACTS, _PITCH = 8, 5.0
#: The two networks' members, leader first.
_ZONE, _SPREAD = "LH2 LH1 LH3 LA1 LA2", "LA3 LA4 LA5 LH6 LH7 LF2 LF3 LF4"
#: For each network: its start and stop in seconds from the onset, its frequency range,
#: its members, its relative amplitude, and the fraction of their background that
#: remains.
_PATTERNS = {
    "beta": (
        (0.0, 10.0, (20, 30), _ZONE, 1.0, 1.0),
        (8.0, np.inf, (6, 9), _SPREAD, 1.0, 1.0),
    ),
    "fast": (
        (0.0, 12.0, (70, 90), _ZONE, 0.2, 0.35),
        (4.0, np.inf, (6, 9), _SPREAD, 1.6, 1.0),
    ),
}
_SFREQ = 256.0
_BACKGROUND = 5e-5  # volts


def simulate_seizure(
    *,
    onset: float = 10.0,
    duration: float = 30.0,
    size: float = 1.5,
    pattern: str = "beta",
    rng: Rng = None,
) -> tuple[mne.io.RawArray, pd.DataFrame]:
    """Simulate a left temporal seizure on 32 depth contacts, at 256 Hz.

    The background has a power spectrum that falls with frequency, a fluctuating
    amplitude, correlation between neighbouring contacts, a resting rhythm and some
    interictal spikes. At the onset a fast rhythm starts in the hippocampus, and later a
    slow one spreads to the frontal lobe. Each rhythm starts on a leading contact and
    reaches the others 8 to 25 ms later, with a higher amplitude than on the leader.

    Parameters
    ----------
    onset : float
        The seizure's start in seconds, which is annotated ``"onset"``.
    duration : float
        The recording's length in seconds.
    size : float
        The rhythms' amplitude relative to the background's; 0 gives no seizure.
    pattern : "beta" | "fast"
        ``"beta"`` is a high-amplitude beta rhythm that spreads after 8 s. ``"fast"`` is
        flattening with low-voltage fast activity at 70 to 90 Hz, followed after 4 s by
        spread at eight times its amplitude.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with positions in fsaverage's frame.
    truth : pandas.DataFrame
        A row for each network: ``leader``, ``members``, ``start``, ``stop`` and
        ``frequency``.
    """
    size, rng = check_number("size", size, allow_zero=True), np.random.default_rng(rng)
    if not check_number("onset", onset, allow_zero=True) < check_number(
        "duration", duration
    ):
        raise ValueError(f"onset={onset} must be before the end, duration={duration}.")
    check_option("pattern", pattern, tuple(_PATTERNS))
    info, times = _contacts(), np.arange(round(duration * _SFREQ)) / _SFREQ
    data, rows = (
        _background(np.array([ch["loc"][:3] for ch in info["chs"]]), times, rng),
        [],
    )
    for start, stop, band, text, amplitude, remaining in _PATTERNS[pattern]:
        members, frequency = text.split(), rng.uniform(*band)
        start, stop = onset + start, min(onset + stop, duration)
        active = (times >= start) & (times < stop) & (size > 0)
        rhythm = size * amplitude * _narrow(len(times), frequency, rng) * active
        for k, name in enumerate(members):
            lag, gain = (rng.integers(2, 7), rng.uniform(1, 1.4)) if k else (0, 0.8)
            row = info.ch_names.index(name)
            data[row, active] *= remaining
            data[row, lag:] += gain * rhythm[: len(times) - lag]
        rows.append((members[0], members, start, stop, frequency))
    raw = mne.io.RawArray(_BACKGROUND * data, info, verbose="error")
    truth = pd.DataFrame(
        rows, columns=["leader", "members", "start", "stop", "frequency"]
    )
    return raw.set_annotations(mne.Annotations(onset, 0, "onset")), truth[
        truth["start"] < duration
    ]


def _contacts() -> mne.Info:
    places = {
        f"{name}{k + 1}": np.add(tip, (np.sign(tip[0]) * _PITCH * k, 0, k / 2)) / 1000
        for name, tip in _ELECTRODES.items()
        for k in range(_N_CONTACTS)
    }
    info = mne.create_info(list(places), _SFREQ, "seeg")
    for channel, place in zip(info["chs"], places.values(), strict=True):
        channel["loc"][:3], channel["coord_frame"] = place, FIFF.FIFFV_COORD_MRI
    info["description"] = describe_positions(len(places), "fsaverage")
    return info


def _narrow(
    shape: int | tuple[int, int], frequency: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw noise of unit variance, in a band 3 Hz wide."""
    sections = signal.butter(
        2, frequency + np.array([-1.5, 1.5]), "bandpass", fs=_SFREQ, output="sos"
    )
    noise = signal.sosfilt(sections, rng.standard_normal(shape))
    return noise / noise.std()


def _background(
    places: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    shape, freqs = (len(places), len(times)), fft.rfftfreq(len(times), 1 / _SFREQ)
    slopes = rng.uniform(1.0, 1.3, (len(places), 1))
    data = fft.irfft(
        fft.rfft(rng.standard_normal(shape)) / np.hypot(freqs, 2) ** slopes, len(times)
    )
    data = data / data.std(axis=1, keepdims=True) + 0.3 * _narrow(shape, 10, rng)
    data *= np.exp(
        0.2 * np.sin(times * rng.uniform(0.2, 1, (len(places), 1)) + 7 * slopes)
    )
    for time in rng.uniform(0, times[-1], int(times[-1] / 8)):
        late = (times - time) / 0.02
        data[rng.integers(len(places))] += 5 * (1 - late**2) * np.exp(-(late**2) / 2)
    data = np.exp(-cdist(places, places) / 0.006) @ data
    return data / data.std() * rng.uniform(0.7, 1.3, (len(places), 1))
