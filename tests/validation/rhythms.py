"""One network of six contacts in real ECoG, with the traits that mislead."""

from itertools import combinations

import mne
import numpy as np
from scipy import fft, signal

import mne_tensorconn as mtc

from .discharges import cycles, ramp
from .implants import SFREQ, TIMES, background
from .tables import draws, show

#: The frequency is in Hz, the followers' delays in seconds, and offsets in degrees.
CASES = {
    "15 to 35 Hz, delays of 5 to 20 ms": {},
    "It slows fourfold": {"hertz": (20, 60), "falls": 4},
    "It slows fourfold from 10 to 16 Hz": {"hertz": (10, 16), "falls": 4},
    "130 Hz, a third of the amplitude": {"hertz": (130, 130), "size": 0.5},
    "An average reference": {"averaged": True},
    "The same at 8 to 12 Hz": {"averaged": True, "hertz": (8, 12)},
    "The same, at four times the amplitude": {
        "averaged": True,
        "hertz": (8, 12),
        "size": 6,
    },
    "Neighbours at 8 to 12 Hz": {"hertz": (8, 12), "spaced": False},
    "8 Hz, delays of 30 to 100 ms": {"hertz": (8, 8), "delays": (0.03, 0.1)},
    "Delays, and offsets of up to 30°": {"offset": 30},
    "No delay, offsets of up to 30°": {"delays": (0, 0), "offset": 30},
    "The same at 6 to 10 Hz": {"delays": (0, 0), "offset": 30, "hertz": (6, 10)},
    "The same on neighbours": {
        "delays": (0, 0),
        "offset": 30,
        "hertz": (6, 10),
        "spaced": False,
    },
    "The same, slowing twofold": {
        "delays": (0, 0),
        "offset": 30,
        "hertz": (8, 16),
        "falls": 2,
    },
    "The same, a nearly pure tone": {
        "delays": (0, 0),
        "offset": 30,
        "hertz": (6, 30),
        "falls": 1.01,
    },
    "No delay, high amplitude, an average reference": {
        "delays": (0, 0),
        "size": 6,
        "averaged": True,
    },
}


def plant_rhythm(
    data,
    rng,
    hertz=(15, 35),
    falls=1,
    delays=(0.005, 0.02),
    offset=0,
    size=1.5,
    averaged=False,
    spaced=True,
):
    """Add a rhythm for 12 s from the mark; give a Raw and the members, by delay."""
    first, rows = rng.uniform(*hertz), rng.permutation(len(data))[:6]
    if not spaced:  # and so with a background that they share
        rows = rng.integers(len(data) - 6) + rng.permutation(6)
    if falls > 1:
        rhythm = np.sin(2 * np.pi * cycles(TIMES, first, first / falls, rng, 0.03))
    else:
        band = signal.butter(
            2, (first - 1.5, first + 1.5), "band", fs=SFREQ, output="sos"
        )
        rhythm = signal.sosfiltfilt(band, rng.standard_normal(len(TIMES)))
    rhythm *= size * np.median(data.std(axis=1)) / rhythm.std()
    spectrum = fft.rfft(rhythm * (ramp(TIMES, 0.2) - ramp(TIMES - 12, 0.2)))
    lags = np.append(0, rng.uniform(*delays, 5))[:, None]
    turns = rng.uniform(-offset, offset, (6, 1)) / 360
    turns = turns - lags * fft.rfftfreq(len(TIMES), 1 / SFREQ)
    data = data.copy()
    data[rows] += rng.uniform(0.7, 1.3, (6, 1)) * fft.irfft(
        spectrum * np.exp(2j * np.pi * turns)
    )
    info = mne.create_info(len(data), SFREQ, "ecog")
    raw = mne.io.RawArray(data - averaged * data.mean(axis=0), info, verbose="error")
    members = [str(x) for x in rows[np.argsort(lags[:, 0], kind="stable")]]
    return raw.set_annotations(mne.Annotations(10, 0, "onset")), members


def rhythm(options, seed):
    rng = np.random.default_rng(seed)
    raw, members = plant_rhythm(background(rng), rng, **options)
    found = [
        each
        for each in mtc.seizure_networks(raw).details["networks"]
        if each["stands_out"] and len({*each["members"]} & {*members}) >= 3
    ]
    leader = members[0] if max(options.get("delays", [1])) else None
    arrows = [tuple(pair) for x in found for pair in x["arrows"]]
    n_right = len({*arrows} & {*combinations(members, 2)}) if leader else 0
    return {
        "One network": len(found) == 1,
        "Its members alone": len(found) == 1 and {*found[0]["members"]} == {*members},
        "Start within 1.5 s": any(abs(x["start"] - 10) <= 1.5 for x in found),
        "The true leader": any(x["leader"] and x["leader"] == leader for x in found),
        "A wrong leader": any(x["leader"] not in (None, leader) for x in found),
        "True arrows, of 15": n_right,
        "False arrows": len(arrows) - n_right,
    }


def run(seeds):
    rows = {
        name: draws(rhythm, seeds, options).mean() for name, options in CASES.items()
    }
    show("One rhythm on six contacts", rows)
