"""Seizures that start in one patch and recruit another, planted in real EEG."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal

from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.inverse.gain import free_gain
from mne_tensorconn.recordings.sensors import covariance_matrix
from mne_tensorconn.simulation import simulate_patch
from tests.scoring import data_folder

from . import volunteers
from .patient_scenarios import bend
from .volunteers import SFREQ, around, band, like, places, visible_patch

MARK = 60.0  # seconds


@dataclass(frozen=True)
class Seizure:
    """How a seizure is made. Pairs are ranges to draw from."""

    #: Seconds from the mark to the start, and from that to the second patch's.
    start: tuple = (-4, 12)
    joins: tuple = (4, 12)
    #: Seconds in which it builds up, and its height then over the background.
    build: float = 2.0
    size: float = 1.5
    crosses: bool = False
    #: Seconds by which the second patch's waves follow, or None for its own rhythm.
    delay: tuple | None = (0.02, 0.04)
    #: Seconds after the second patch's start, by which the first has fallen silent.
    lingers: float = np.inf
    is_spiky: bool = False
    #: What comes with the onset: None, "muscle", "chewing" or "blinking".
    nuisance: str | None = None


SEIZURES = {
    "Usual": Seizure(),
    "It crosses the midline": Seizure(crosses=True),
    "A build of 15 s": Seizure(build=15, joins=(15, 20)),
    "Half the amplitude": Seizure(size=0.75),
    "Muscle at the onset": Seizure(nuisance="muscle"),
    "Chewing": Seizure(nuisance="chewing"),
    "Rapid blinking": Seizure(nuisance="blinking"),
    "Spikes and waves": Seizure(is_spiky=True, size=3),
    "The first patch falls silent": Seizure(lingers=5),
    "The second has its own rhythm": Seizure(delay=None),
    "The second joins in 2 s": Seizure(joins=(2, 2)),
    "In 1 s, after a build of 1 s": Seizure(joins=(1, 1), build=1),
    "The second replaces the first within 3 s": Seizure(
        joins=(2, 2), build=0.5, lingers=1.5
    ),
    "Marked 15 s late": Seizure(start=(-15, -15)),
}


class Truth(NamedTuple):
    """The two patches' centres in metres, and their starts from the mark."""

    centres: list
    starts: list


def _rhythm(case, age, sfreq, rng):
    """A wave that slows by a third, and wanders in frequency and height."""
    drift, swell = band(rng.standard_normal((2, len(age))), 0.1, 1.5, sfreq)
    hertz = rng.uniform(2.5, 4) if case.is_spiky else 3 * 5 ** rng.uniform()
    hertz *= (1 - np.clip(age / 90, 0, 1 / 3)) * (1 + 0.07 * drift / drift.std())
    phase = 2 * np.pi * np.cumsum(hertz) / sfreq
    wave = np.sin(phase) + 0.25 * np.sin(2 * phase + 1)
    if case.is_spiky:
        wave = 0.5 * np.sin(phase) + np.exp(20 * (np.cos(phase + 1) - 1))
    return (wave - wave.mean()) * np.exp(0.2 * swell / swell.std())


def courses(case, times, rng):
    """Give both patches' courses, and their starts; ``times`` count from the mark."""
    sfreq, start = 1 / (times[1] - times[0]), rng.uniform(*case.start)
    age, joins = times - start, rng.uniform(*case.joins)
    first = _rhythm(case, age, sfreq, rng)
    second = _rhythm(case, age, sfreq, rng)
    if case.delay:
        second = np.interp(times - rng.uniform(*case.delay), times, first)
    first = first * np.clip(age / case.build, 0, 1)
    first *= np.clip((joins + case.lingers - age) / 2, 0, 1)
    second = 2 * second * np.clip((age - joins) / 3, 0, 1)
    return np.array([first, second]) * (age < 40), [start, start + joins]


def fields(case, level, rng):
    """Draw a patch, and one as strong from 5 to 10 cm away; give their centres too."""
    first, centre = visible_patch(places(), level, rng, 2 * case.size)
    allowed = around(centre, 0.05, 0.1)
    if case.crosses:
        allowed = around(centre, 0.05, 0.14) & places(side=int(centre[0] < 0))
    second, spread = visible_patch(allowed, level, rng, 2 * case.size)
    first *= case.size / np.sort(np.abs(first) / level)[-3]
    return np.transpose([first, like(first, second)]), [centre, spread]


def _nuisance(kind, raw, age, level, rng):
    during = (age > -2) & (age < 10)
    if kind == "muscle":
        return volunteers.muscle(raw, during, 10 * np.median(level), rng)
    bursts = during * np.exp(4 * (np.cos(2 * np.pi * 1.6 * age) - 1))
    if kind == "chewing":
        jaw = volunteers.muscle(raw, bursts, 15 * np.median(level), rng)
        return jaw + 0.3 * signal.lfilter([0.1], [1, -0.9], np.abs(jaw))
    flutter = during * np.exp(3 * (np.cos(2 * np.pi * 3 * age) - 1))
    return np.outer(volunteers.blink(raw), flutter) / 2


def marked(raw, time=MARK):
    return raw.set_annotations(mne.Annotations([time], [0], ["onset"]))


def draw(case, seed):
    """Return a Raw with a mark, and the truth."""
    raw = volunteers.background(seed)
    level, rng = volunteers.levels(raw), np.random.default_rng([26, seed])
    both, centres = fields(case, level, np.random.default_rng([27, seed]))
    waves, starts = courses(case, raw.times - MARK, rng)
    added = both @ waves
    if case.nuisance:
        added += _nuisance(case.nuisance, raw, raw.times - MARK - starts[0], level, rng)
    raw[:] = raw.get_data() + added
    return marked(raw), Truth(centres, starts)


@cache
def _helmet():
    """Read the sample subject's MEG sensors, with their Forward and their noise."""
    folder = data_folder() / "meg-eeg"
    noise_cov = mne.read_cov(folder / "sample-cov.fif")
    evoked = mne.read_evokeds(folder / "sample-ave.fif.gz", 0)
    evoked.pick("meg", exclude=noise_cov["bads"]).resample(SFREQ)
    forward = mne.read_forward_solution(folder / "sample-fwd.fif")
    names = evoked.ch_names
    covariance = covariance_matrix(noise_cov, names)
    level = np.sqrt(np.diag(covariance))
    values, axes = np.linalg.eigh(covariance / np.outer(level, level))
    root = level[:, None] * axes * np.sqrt(np.maximum(values, 0))
    normals = mne.convert_forward_solution(forward, True, True)["source_nn"]
    return evoked.info, forward, free_gain(forward, names), normals, root


def in_meg(case, seed):
    """Plant a seizure, on other folds, in noise with a real MEG's covariance."""
    (info, forward, gain, normals, root), rng = _helmet(), np.random.default_rng(seed)
    mesh, times = read_mesh(forward), np.arange(-MARK / 2, 45, 1 / SFREQ)
    points, level = mesh.points[: mesh.n_sources], np.linalg.norm(root, axis=1)
    allowed, both, centres = np.abs(points[:, 0]) > 0.025, [], []
    for _ in range(2):
        label = simulate_patch(
            forward, rng.choice(points[allowed]), area_cm2=10, rng=rng
        )
        members = mesh.members(label)
        moments = bend(normals[members], points[members], 25, rng)
        field = np.tensordot(gain[:, members], moments, 2)
        both.append(field * case.size / np.sort(np.abs(field) / level)[-3])
        centres.append(points[members].mean(axis=0))
        allowed &= np.abs(np.linalg.norm(points - centres[0], axis=1) - 0.075) < 0.025
    noise = signal.lfilter([1], [1, -0.9], rng.standard_normal((len(root), len(times))))
    waves, starts = courses(case, times, rng)
    raw = mne.io.RawArray(root @ noise / noise.std() + np.transpose(both) @ waves, info)
    return marked(raw, MARK / 2), forward, Truth(centres, starts)


def eyes_closing(person):
    """Join a minute with the eyes closed to one with them open."""
    opened, closed = (volunteers.read_run(person, run) for run in (1, 2))
    time = opened.times[-1]
    raw = mne.concatenate_raws([opened, closed])
    raw.annotations.append(time, 0, "onset")
    return raw
