"""Virtual patients: a seizure with a known onset zone and spread, in real ECoG."""

from functools import cache

import mne
import numpy as np
from scipy import fft, ndimage, signal

from tests.scoring import data_folder

from .discharges import PATTERNS, cycles, ramp, sawtooth, spike_train

SFREQ = 400
TIMES = np.arange(-10 * SFREQ, 20 * SFREQ) / SFREQ  # from the mark


@cache
def _pieces():
    """Give eight pieces one smooth spectrum, lest a join between days be an onset."""
    path = data_folder() / "ecog-background" / "background-epo.fif"
    pieces = mne.read_epochs(path, verbose="error").get_data()
    spectra = fft.dct(signal.detrend(pieces), norm="ortho")
    levels = ndimage.gaussian_filter1d(np.log(spectra**2 + 1e-40), 30)
    return fft.idct(spectra * np.exp((levels.mean(axis=0) - levels) / 2), norm="ortho")


@cache
def _second_patient():
    path = data_folder() / "ecog-onset" / "pt01-84ch-baseline_ieeg.fif"
    raw = mne.io.read_raw(path, preload=True, verbose="error").crop(0, 14.2)
    return signal.detrend(raw.resample(SFREQ, verbose="error").get_data())


def background(rng, patient=1):
    """Cross-fade pieces of one patient, or run the other's 14 s to and fro."""
    if patient == 2:
        data = np.hstack([_second_patient(), _second_patient()[:, ::-1]] * 2)
        return data[:, rng.integers(data.shape[1] // 2 - 2000) :][
            :, : len(TIMES)
        ].copy()
    data, *others = rng.permutation(_pieces())[:4]
    angles = np.linspace(0, np.pi / 2, SFREQ)
    for piece in others:
        join = data[:, -SFREQ:] * np.cos(angles) + piece[:, :SFREQ] * np.sin(angles)
        data = np.hstack([data[:, :-SFREQ], join, piece[:, SFREQ:]])
    return data[:, rng.integers(data.shape[1] - len(TIMES)) :][:, : len(TIMES)]


def patient(
    pattern,
    rng,
    *,
    n_zone=None,
    n_spread=16,
    first=None,
    size=1.0,
    lasts=np.inf,
    trouble=None,
    source=1,
):
    """Return a Raw, each contact's start from the mark or NaN, and the onset zone.

    The zone starts within 0.4 s, from 4 s before the mark to 6 s after. The spread
    joins 2.5 to 7 s later, and is mostly louder. Three contacts have interictal spikes.
    Half of the draws have an average reference. With no ``pattern`` there is no
    seizure.
    """
    rest = background(rng, source)
    data, levels = rest.copy(), rest.std(axis=1, keepdims=True)
    order, starts = rng.permutation(len(data)), np.full(len(data), np.nan)
    zone = order[: (n_zone or rng.integers(3, 8)) if pattern else 0]
    first, pace = rng.uniform(-4, 6) if first is None else first, rng.uniform()
    seed = rng.integers(2**31)
    for row in zone:
        starts[row] = first + rng.uniform(0, 0.4)
        age = TIMES - starts[row]
        wave, stays = PATTERNS[pattern](age, pace, np.random.default_rng(seed))
        gain = size * levels[row] * rng.uniform(0.7, 1.3) * rng.choice([-1, 1])
        data[row] = stays * data[row] + gain * wave
    loudness = rng.choice([1, 3, 3, 3])
    for rows in np.array_split(order[len(zone) :][: n_spread * bool(pattern)], 3):
        joins, hertz = first + rng.uniform(2.5, 6), rng.uniform(4, 11)
        turns = cycles(TIMES - joins, hertz, 0.7 * hertz, rng)
        for row in rows:
            starts[row] = joins + rng.uniform()
            gain = loudness * levels[row] * rng.uniform(0.8, 1.3)
            wave = sawtooth(turns - rng.uniform(0, 0.2))
            data[row] += gain * wave * ramp(TIMES - starts[row], 1)
    data += (rest - data) * ramp(TIMES - first - lasts, 0.5)
    data[order[-3:]] += (
        7 * levels[order[-3:]] * spike_train(TIMES, rng.uniform(-10, 20, 9))
    )
    if trouble:
        TROUBLES[trouble](data, order[-6:-3], np.median(levels), first, rng)
    if rng.integers(2) and trouble != "reference":
        data -= data.mean(axis=0)
    info = mne.create_info([f"E{k + 1}" for k in range(len(data))], SFREQ, "ecog")
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_annotations(mne.Annotations(10, 0, "onset"))
    return raw, starts, np.isin(np.arange(len(data)), zone)


def _pops(data, rows, level, first, rng):
    """Electrode pops, and a second of muscle on a third of the contacts."""
    for row in rows:
        age = np.maximum(TIMES - first + rng.uniform(1, 4), 0)
        data[row] += 30 * level * (age > 0) * np.exp(-age / 0.4)
    burst = np.abs(TIMES - first + 2.5) < 0.5
    data[::3] += level * burst * rng.standard_normal(data[::3].shape)


def _cable(data, rows, level, first, rng):
    """Three contacts are eight times as loud for 3 s, until 2 s before the seizure."""
    data[rows] *= 1 + 7 * (np.abs(TIMES - first + 3.5) < 1.5)


def _loose(data, rows, level, first, rng):
    """One contact turns to white noise and another to mains, 2 s before the seizure."""
    data[rows[0]] += level * (first - 2 < TIMES) * rng.standard_normal(len(TIMES))
    data[rows[1]] += 5 * level * (first - 2 < TIMES) * np.sin(120 * np.pi * TIMES)


def _reference(data, rows, level, first, rng):
    """The reference picks up a rhythm and muscle, 2 s before the seizure."""
    noise = 2 * np.sin(14 * np.pi * TIMES) + 0.3 * rng.standard_normal(len(TIMES))
    data += level * noise * (first - 2 < TIMES)


TROUBLES = {"pops": _pops, "cable": _cable, "loose": _loose, "reference": _reference}
