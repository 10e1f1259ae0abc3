"""Marked discharges planted in real EEG, and marks on what is no discharge."""

from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy import signal

from . import volunteers
from .volunteers import SFREQ, around, band, like, patch, places, visible_patch

FRONTAL = (
    "frontalpole",
    "rostralmiddlefrontal",
    "lateralorbitofrontal",
    "parsorbitalis",
)


@dataclass(frozen=True)
class Patient:
    """How discharges are made and marked. Pairs are ranges to draw from."""

    counts: tuple = ((5, 30),)
    #: "anywhere", "temporal" (the first left, a second right) or "frontal".
    where: str = "anywhere"
    #: Seconds, at half height.
    width: tuple = (0.03, 0.1)
    #: The height over the background, on the third channel.
    size: float = 3.0
    #: The spread of a discharge's log height, or each one's height over ``size``.
    heights: float | tuple = 0.3
    #: The most that a neighbouring patch adds, and the slow wave's height.
    neighbour: float = 0.6
    slow_wave: tuple = (0.2, 0.6)
    slowing: float = 0.0
    #: Seconds by which the reader marks early.
    habit: tuple = (-0.01, 0.03)
    share_marked: float = 1.0
    #: The spread of the electrodes' gains, which makes fields as rough as real ones.
    gain_error: float = 0.0
    eyes_closed: bool = False
    #: What comes with the marks: None, "eye movement", "muscle" or "pops".
    nuisance: str | None = None
    as_epochs: bool = False


USUAL = Patient()
HARD = Patient(
    counts=((5, 8),),
    width=(0.1, 0.15),
    heights=0.5,
    neighbour=1.2,
    slow_wave=(0.2, 0.9),
    slowing=0.75,
)
ONE_FOCUS = {
    "Usual": USUAL,
    "Hard": HARD,
    "One large wave, four faint": replace(
        HARD, counts=((5, 5),), heights=(2.5, 0.3, 0.4, 0.5, 0.5), slowing=0.2
    ),
    "Frontal": Patient(where="frontal"),
    "Frontal and hard": replace(HARD, where="frontal"),
    "Frontal, with 20% errors of gain": Patient(where="frontal", gain_error=0.2),
    "Half the amplitude": Patient(heights=(0.5,)),
    "Two or three marks": Patient(counts=((2, 3),)),
    "Marks 0.1 s early": Patient(habit=(0.09, 0.11)),
    "A quarter marked": Patient(counts=((40, 50),), share_marked=0.25),
    "Eyes closed": Patient(counts=((5, 20),), eyes_closed=True),
    "An eye movement before each": replace(HARD, nuisance="eye movement"),
    "Muscle on a third": Patient(nuisance="muscle"),
    "Two marks on pops": Patient(nuisance="pops"),
    "Hard, as Epochs of -0.2 to 0.5 s": replace(HARD, as_epochs=True),
}
TWO_FOCI = {
    "Anywhere, 7 cm apart": Patient(counts=((10, 24), (10, 24))),
    "Both temporal lobes": Patient(counts=((10, 24), (10, 24)), where="temporal"),
    "Temporal, the second with 3 to 5": Patient(
        counts=((15, 30), (3, 5)), where="temporal"
    ),
    "Temporal and hard": replace(HARD, counts=((5, 8), (5, 8)), where="temporal"),
}
NO_FOCUS = (
    "Nothing",
    "Blinks",
    "Blinks after SSP",
    "Blinks after ICA",
    "Saccades",
    "Muscle",
    "One electrode",
    "Alpha waves",
)


def _wave(times, width):
    """A wave of unit height and some width at half of it, steeper on the way up."""
    return np.exp(-np.log(2) * (times / np.where(times < 0, 0.4, 0.6) / width) ** 2)


def _discharges(patient, times, peaks, field, centre, rng):
    """Each spreads to a neighbouring patch up to 15 ms later, and has a slow wave."""
    near, slow = (
        like(field, patch(around(centre, *span), rng)[0])
        for span in ((0.008, 0.02), (0.02, 0.04))
    )
    width, lag = rng.uniform(*patient.width), rng.uniform(0, 0.015)
    heights = (
        rng.permutation(np.resize(patient.heights, len(peaks)))
        if isinstance(patient.heights, tuple)
        else rng.lognormal(0, patient.heights, len(peaks))
    )
    courses = np.zeros((3, len(times)))
    for peak, height in zip(peaks, heights, strict=True):
        own, age = width * rng.uniform(0.8, 1.25), times - peak
        courses += height * np.array(
            [
                _wave(age, own) - 0.25 * _wave(age - 1.1 * own, own),
                rng.uniform(0, patient.neighbour) * _wave(age - lag, own),
                rng.uniform(*patient.slow_wave) * _wave(age - 1.5 * own - 0.13, 0.16),
            ]
        )
    return np.transpose([field, near, field + slow]) @ courses


def _slowing(patient, n_times, field, centre, rng):
    """Delta waves from beside the focus, and from farther off."""
    fields = [patch(around(centre, 0.01, x), rng)[0] for x in (0.04, 0.04, 0.1)]
    waves = band(rng.standard_normal((3, n_times)), 1, 4)
    waves *= np.exp(np.sin(np.arange(n_times) / SFREQ / 2 + rng.uniform(0, 7, (3, 1))))
    slowing = np.transpose([like(field, each) for each in fields]) @ waves
    return slowing * patient.slowing / np.sqrt(np.sum(waves**2, axis=0).mean())


def _allowed(patient, centres):
    if patient.where == "temporal":
        return places("temporal", side=len(centres))
    if patient.where == "frontal":
        return places(*FRONTAL)
    return around(centres[0], 0.07, 1) if centres else places()


def _largest(raw, course, count):
    peaks = signal.find_peaks(course, distance=1.5 * SFREQ)[0]
    return volunteers.inside(raw, peaks[np.argsort(-course[peaks])])[:count]


def _nuisance(patient, raw, marks, level, rng):
    if patient.nuisance == "eye movement":
        course = sum(_wave(raw.times - x + 0.3, 0.08) for x in marks)
        return np.outer(volunteers.blink(raw), course)
    if patient.nuisance == "muscle":
        bursts = sum(_wave(raw.times - x, 0.5) for x in marks[::3])
        return volunteers.muscle(raw, bursts, 10 * np.median(level), rng)
    return _pops(raw, marks[-2:], 30 * level, rng) if patient.nuisance else 0


def _pops(raw, times, sizes, rng):
    """One electrode jumps, and decays."""
    ages = raw.times - times[:, None]
    course = np.sum((ages >= 0) * np.exp(-np.abs(ages) / 0.08), axis=0)
    return np.outer(sizes * rng.permutation(np.eye(len(sizes))[0]), course)


def _slots(raw, rng):
    times = np.arange(2, raw.times[-1] - 2, 1.8)
    return list(rng.permutation(times + rng.uniform(-0.25, 0.25, len(times))))


def with_foci(patient, seed):
    """Return a Raw with marks, and each focus's centre and peaks, the busiest first."""
    raw = volunteers.background(seed, patient.eyes_closed)
    rng, level = np.random.default_rng([24, seed]), volunteers.levels(raw)
    slots, added, foci = _slots(raw, rng), 0, []
    for count in sorted(rng.integers(a, b + 1) for a, b in patient.counts)[::-1]:
        allowed = _allowed(patient, [centre for centre, _ in foci])
        field, centre = visible_patch(allowed, level, rng, patient.size)
        peaks = np.array([slots.pop() for _ in range(count)])
        added += _discharges(patient, raw.times, peaks, field, centre, rng)
        added += _slowing(patient, raw.n_times, field, centre, rng)
        foci.append((centre, peaks[: round(patient.share_marked * count)]))
    if patient.gain_error:
        added *= rng.normal(1, patient.gain_error, (len(added), 1))
    marks = np.concatenate([peaks for _, peaks in foci])
    marks = marks - rng.uniform(*patient.habit) + rng.normal(0, 0.025, len(marks))
    marks = np.append(
        marks, slots[: len(marks) // 10 + 2 * (patient.nuisance == "pops")]
    )
    raw[:] = raw.get_data() + added + _nuisance(patient, raw, marks, level, rng)
    return raw.set_annotations(mne.Annotations(marks, 0, "Spike")), foci


def with_no_focus(kind, seed):
    """Return a Raw with 3 to 25 marks on one of `NO_FOCUS`; most are its own events."""
    raw = volunteers.background(seed, kind == "Alpha waves")
    rng, level = np.random.default_rng([25, seed]), volunteers.levels(raw)
    count = rng.integers(3, 26)
    marks = np.array(_slots(raw, rng)[:count])
    data = dict(zip(raw.ch_names, raw.get_data() - raw.get_data().mean(0), strict=True))
    if kind.startswith("Blinks"):
        marks = rng.permutation(volunteers.blinks(raw))[:count]
    elif kind == "Saccades":
        across = data["F7"] + data["AF7"] - data["F8"] - data["AF8"]
        marks = _largest(raw, rng.choice([-1, 1]) * band(across, 2, 15), count)
    elif kind == "Muscle":
        course = data[rng.choice(["T7", "T8", "FT7", "FT8", "TP7", "TP8"])]
        marks = _largest(raw, -band(course, 25, 70), count)
    elif kind == "Alpha waves":
        marks = _largest(raw, -band(data["O1"] + data["O2"], 7, 14), count)
    elif kind == "One electrode":
        raw[:] = raw.get_data() + _pops(raw, marks, rng.uniform(5, 20) * level, rng)
    if kind.startswith("Blinks after"):
        raw = volunteers.without_blinks(raw, kind.split()[-1])
    marks = marks + rng.normal(0, 0.02, len(marks))
    return raw.set_annotations(mne.Annotations(marks, 0, "Spike"))
