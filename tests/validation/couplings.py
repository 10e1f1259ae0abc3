"""Channels with a known direction, and what misleads a measure of it."""

import mne
import numpy as np
from scipy import signal, stats

SFREQ, N_TIMES = 400, 12000
_LONGEST = 16  # samples of delay, which is 40 ms


def as_raw(data, sfreq=SFREQ):
    info = mne.create_info([f"C{k + 1}" for k in range(len(data))], sfreq, "ecog")
    return mne.io.RawArray(data, info, verbose="error")


def falling_noise(rng, count=24):
    """Stand in for real background where there are no recordings."""
    return signal.lfilter([1], [1, -0.95], rng.standard_normal((count, N_TIMES)))


def _resonances(hertz, count, rng):
    """Draw independent rhythms some 5 Hz wide, each within a tenth of a frequency."""
    peaks = hertz * rng.uniform(0.9, 1.1, count)
    noise = rng.standard_normal((count, N_TIMES))
    rhythms = [
        signal.lfilter([1], signal.iirpeak(peak, peak / 5, SFREQ)[1], x)
        for peak, x in zip(peaks, noise, strict=True)
    ]
    return stats.zscore(rhythms, axis=1)


def _following(own, driver, rng):
    """Make half of a rhythm's power that of a driver, 10 to 40 ms earlier."""
    return (own + np.roll(driver, rng.integers(4, _LONGEST + 1))) / np.sqrt(2)


def pair(rest, rng, is_coupled, *confounds):
    """Give a Raw of 30 s in which C1 may lead C2, and the rhythm's band.

    ``rest`` is background on three or more channels. Whatever is unequal is unequal
    against C1.
    """
    hertz = rng.uniform(10, 30)
    first, second, third = _resonances(hertz, 3, rng)
    rows = rng.choice(len(rest), 3, replace=False)
    noise = [np.roll(rest[row], k * N_TIMES // 3) for k, row in enumerate(rows)]
    noise = stats.zscore(noise, axis=1)
    if is_coupled:
        second = _following(second, first, rng)
    elif "Unequal background" in confounds:  # one source, seen better on C2
        second = first
    levels = [[2], [0.5]] if "Unequal background" in confounds else 1
    data = np.array([first, second]) + levels * noise[:2]
    if "A hidden driver, at once" in confounds:
        data += third
    if "A hidden driver, C1 first" in confounds:
        data += [third, np.roll(third, rng.integers(4, _LONGEST + 1))]
    if "A reference" in confounds:
        data -= third + noise[2]
    if "Leakage" in confounds:
        data = (np.eye(2) + np.fliplr(np.diag(rng.uniform(0.2, 0.7, 2)))) @ data
    if "White noise" in confounds:
        data += data.std() * rng.normal(0, [[1], [0.15]], data.shape)
    if "Artefacts" in confounds:  # four jumps, which reach C2 first
        for start in rng.integers(N_TIMES - 100, size=4):
            data[1, start : start + 40] += 40
            data[0, start + 8 : start + 48] += 40
    if "Gains" in confounds:
        data[1] *= 10
    raw = as_raw(1e-5 * data)
    if "A band-pass filter" in confounds:
        raw.filter(hertz - 6, hertz + 6, verbose="error")
    return raw, (hertz - 6, hertz + 6)


def implant(rest, rng):
    """Give 20 leaky contacts in an average reference, the band, and four true edges."""
    hertz, true = rng.uniform(10, 30), np.zeros((20, 20), bool)
    data = _resonances(hertz, 20, rng)
    seeds, targets = rng.choice(20, (2, 4), replace=False)
    true[seeds, targets] = True
    for seed, target in zip(seeds, targets, strict=True):
        data[target] = _following(data[target], data[seed], rng)
    data += stats.zscore(rest[rng.choice(len(rest), 20, replace=False)], axis=1)
    data = signal.convolve(data, [[0.3], [1], [0.3]], "same")
    return as_raw(1e-5 * (data - data.mean(axis=0))), (hertz - 6, hertz + 6), true


def beats(rng, seconds=30):
    """Give a Raw at 125 Hz: sharp beats on C1, and a smooth wave 0.2 to 0.35 s later.

    The wave comes so late that, over a few lags, it seems to announce the next beat.
    """
    n_times, times = 125 * (seconds + 4), np.arange(90) / 125
    starts = np.cumsum(rng.normal(90, 4, n_times // 70)).astype(int)
    train = np.bincount(starts[starts < n_times], minlength=n_times)
    sharp = np.convolve(train, np.exp(-(((times - 0.04) / 0.012) ** 2)))
    late = np.roll(train, rng.integers(25, 45))
    smooth = np.convolve(late, times**3 * np.exp(-times / 0.04))
    data = stats.zscore([sharp, smooth], axis=1)[:, 250:][:, : 125 * seconds]
    return as_raw(data + rng.normal(0, [[0.1], [0.003]], data.shape), 125)


def trials(rng, count=150):
    """Give Epochs of 0.4 s: C1 drives C2 before time 0, and C3 drives C4 after it.

    All five channels also have an evoked wave, each at a latency of its own.
    """
    times = np.arange(-80, 40) / 200
    data = rng.standard_normal((count, 5, len(times)))
    for seed, is_on in (0, times < 0), (2, times >= 0):
        driver = signal.lfilter([1], [1, -0.8, 0.4], data[:, seed])
        data[:, seed + 1] += 0.6 * is_on * np.roll(driver, 2, axis=1)
    data = signal.lfilter([1], [1, -0.8, 0.4], data)
    data += 4 * np.exp(-(((times - rng.uniform(0.06, 0.12, (5, 1))) / 0.02) ** 2))
    info = as_raw(data[0], 200).info
    return mne.EpochsArray(1e-5 * data[..., 40:], info, tmin=-0.2, verbose="error")
