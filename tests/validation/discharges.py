"""Ictal waveforms: drawn after the usual patterns, or from two neural models.

Each function takes the seconds since the discharge began, ``age``, and returns a wave
in units of the background's standard deviation, and the share of the background that
stays. ``pace``, from 0 to 1, is the same for all contacts of a seizure.
"""

import numba
import numpy as np
from scipy import ndimage, signal


def ramp(age, seconds):
    return np.clip(age / seconds, 0, 1)


def cycles(age, first, last, rng, wobble=0.05):
    """Count the cycles of a rhythm that glides from one frequency to another."""
    step = age[1] - age[0]
    drift = ndimage.gaussian_filter1d(rng.standard_normal(len(age)), 0.15 / step)
    hertz = (
        first * (last / first) ** ramp(age, 12) * np.exp(wobble * drift / drift.std())
    )
    return np.cumsum(hertz) * step + rng.uniform()


def _unit(wave):
    return (wave - wave.mean()) / wave.std()


def sawtooth(turns):
    return _unit(sum(np.sin(2 * np.pi * k * turns) / k**1.5 for k in range(1, 5)))


def spike_train(age, times, width=0.015):
    """Draw spikes of height one, each with its slow wave."""
    late = (age[:, None] - times) / width
    return np.sum(np.exp(-(late**2) / 2) - 0.3 * np.exp(-((late - 9) ** 2) / 40), 1)


def _spikes(age, rate, rng):
    turns = cycles(age, rate, rate, rng, 0.1)
    return spike_train(age, age[1:][(np.diff(turns // 1) > 0) & (age[1:] > 0)])


def fast(age, pace, rng):
    hertz, on = 55 + 90 * pace, ramp(age, 0.2) - ramp(age - 7, 2)
    wave = 0.35 * on * np.sin(2 * np.pi * cycles(age, hertz, hertz / 2, rng))
    wave += 2 * ramp(age - 7, 3) * sawtooth(cycles(age, 10, 6, rng))
    return wave, 1 - 0.6 * on


def spikes_then_fast(age, pace, rng):
    wave, stays = fast(age - 3, pace, rng)
    return wave + 7 * _spikes(age, 1.5 + pace, rng) * (age < 3), stays


def beta(age, pace, rng):
    size = 0.7 * ramp(age, 0.3) + 2 * ramp(age, 12)
    return size * np.sin(2 * np.pi * cycles(age, 15 + 14 * pace, 12, rng)), 1


def periodic_spikes(age, pace, rng):
    return 7 * _spikes(age, 0.8 + 1.2 * pace, rng), 1


def sharp_theta(age, pace, rng):
    size = 1.3 * ramp(age, 0.7) + ramp(age, 10)
    return size * sawtooth(cycles(age, 5 + 5 * pace, 4, rng)), 1


def spike_and_wave(age, pace, rng):
    return 6 * _spikes(age, 2.5 + 1.5 * pace, rng), 1


def flattening(age, pace, rng):
    wave = 2 * ramp(age - 8, 3) * sawtooth(cycles(age, 8 + 6 * pace, 6, rng))
    return wave, 1 - 0.7 * ramp(age, 0.3)


def slow_build(age, pace, rng):
    hertz = 7 + 8 * pace
    return 3 * ramp(age, 5) * np.sin(2 * np.pi * cycles(age, hertz, hertz / 2, rng)), 1


@numba.njit
def _wendling(slow, quick, drive, step):
    """Integrate the hippocampal model of Wendling et al. (2002) by Euler's rule."""
    y, rate, out = np.zeros(5), np.zeros(5), np.empty(len(drive))
    speeds = np.array([100.0, 100, 50, 500, 50])
    for k in range(len(drive)):
        out[k] = y[1] - y[2] - y[3]
        inputs = np.array([out[k], 135 * y[0], 33.75 * y[0], 40.5 * y[0] - 13.5 * y[4]])
        fire = 5 / (1 + np.exp(0.56 * (6 - inputs)))
        push = np.array(
            [
                5 * fire[0],
                5 * (drive[k] + 108 * fire[1]),
                slow[k] * 33.75 * fire[2],
                quick[k] * 108 * fire[3],
                slow[k] * fire[2],
            ]
        )
        y, rate = y + step * rate, rate + step * speeds * (push - 2 * rate - speeds * y)
    return out


def neural_mass(age, pace, rng):
    """Let slow inhibition fail, into a fast discharge or spikes, and then recover."""
    fine = np.arange(len(age) * 5) * (age[1] - age[0]) / 5 + age[0]
    first = 5.0 if pace < 0.5 else 25.0
    slow = np.interp(fine, [0, 0.2, 6, 9], [50, first, first, 15])
    quick = np.interp(fine, [6, 9], [25, 2])
    drive = np.repeat(rng.normal(90, 30, len(age)), 5)
    wave = _high_passed(_wendling(slow, quick, drive, fine[1] - fine[0])[::5], age)
    size = 0.6 if pace < 0.5 else 1.8
    wave *= size / wave[(age > 1) & (age < 5)].std()
    return 6 * np.tanh(wave / 6) * ramp(age, 0.2), 1 - 0.4 * ramp(age, 0.2)


@numba.njit
def _epileptor(noise, step):
    """Integrate the Epileptor of Jirsa et al. (2014), from just before a seizure."""
    x1, y1, z, x2, y2, g = -1.35, -8.1, 2.9, -0.9, 0.0, -135.0
    out = np.empty((2, len(noise)))
    for k in range(len(noise)):
        f1 = x1**3 - 3 * x1**2 if x1 < 0 else (x2 - 0.6 * (z - 4) ** 2) * x1
        f2 = 0.0 if x2 < -0.25 else 6 * (x2 + 0.25)
        x1, y1, z, x2, y2, g = (
            x1 + step * (y1 - f1 - z + 3.1),
            y1 + step * (1 - 5 * x1**2 - y1),
            z + step * (4 * (x1 + 1.6) - z) / 8000,
            x2
            + step * (x2 - x2**3 - y2 + 0.45 + 0.002 * g - 0.3 * (z - 3.5))
            + noise[k],
            y2 + step * (f2 - y2) / 10,
            g + step * (x1 - 0.01 * g),
        )
        out[:, k] = x2 - x1, x1
    return out


def epileptor(age, pace, rng):
    step = (80 + 80 * pace) * (age[1] - age[0]) / 20
    field, x1 = _epileptor(
        0.01 * np.sqrt(step) * rng.standard_normal(40 * len(age)), step
    )
    first = np.argmax(x1 > 0) / 20 * (age[1] - age[0])
    clock = np.arange(2 * len(age)) * (age[1] - age[0]) - first
    wave = np.interp(age, clock, _high_passed(field[::20], age))
    return 1.2 * wave / wave[(age > 1) & (age < 5)].std() * (age > -0.1), 1


def _high_passed(wave, age):
    sections = signal.butter(1, 1, "high", fs=1 / (age[1] - age[0]), output="sos")
    return signal.sosfilt(sections, wave - wave[0])


PATTERNS = {
    "Low-voltage fast": fast,
    "Spikes, then fast": spikes_then_fast,
    "Beta": beta,
    "Periodic spikes": periodic_spikes,
    "Sharp theta": sharp_theta,
    "Spike and wave": spike_and_wave,
    "Flattening alone": flattening,
    "A slow build": slow_build,
    "Wendling's neural mass": neural_mass,
    "The Epileptor": epileptor,
}
