"""Each channel's sustained band power, and the lateralisation of the onset."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import next_fast_len

from ..containers.details import Details
from ..numerics.signals.contrast import MIN_RISE
from ..numerics.signals.ictal import STEADY
from ..numerics.signals.rise import window_spectrum
from ..recordings.channels.info import is_referential
from ..recordings.signals.baseline import Baseline
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import channel_sides, near_eyes
from ..support.messages import listing, warn
from .rhythms import LONGEST, Ictal, find_rhythms, referenced

_WINDOW = 2.0  # seconds
#: The smallest asymmetry, |right - left| / (right + left), for which a side is named.
MIN_ASYMMETRY = 0.05
_FEW_ELECTRODES = 16  # per side; with fewer, one missing electrode matters
#: The seconds at a rhythm's start that decide the side, and the band's limits as
#: factors of its frequency.
_OPENING, _AROUND = 4.0, np.array([0.8, 1.25])
_N_CROSSED = 3  # consecutive such spans, or 12 s, for a seizure to have crossed
NO_RHYTHM = "no rhythm stands out from the baseline"


class Opening(NamedTuple):
    """A seizure's asymmetry at onset, its time of crossing, and its early scores.

    Background EEG is asymmetric too, so a seizure counts only if it is ``seen`` above
    it.
    """

    asymmetry: float
    crossing: float | None = None
    scores: np.ndarray | None = None
    seen: bool = True


def lasting_power(recording: Recording, edges: np.ndarray) -> np.ndarray:
    """Take each epoch's median power between edges, (n_epochs, n_channels, n_bands).

    Blinks and bursts of muscle fill few windows, and so hardly move a median. An epoch
    with no clean window is NaN.
    """
    size = min(next_fast_len(round(_WINDOW * recording.sfreq)), recording.longest)
    freqs = np.fft.rfftfreq(size, 1 / recording.sfreq)
    gaps = np.abs(freqs - np.clip(freqs, edges[:-1, None], edges[1:, None]))
    bands = gaps == gaps.min(axis=1, keepdims=True)
    found = recording.measure_windows(
        lambda data: np.abs(window_spectrum(data)) ** 2 @ bands.T / bands.sum(axis=1),
        size,
        max(size // 2, recording.n_times // 500),
    )
    powers = np.full((recording.n_epochs, len(recording.names), len(bands)), np.nan)
    for epoch, own in found.items():
        powers[epoch] = np.median(list(own.values()), axis=0)
    return powers


def rhythm_scores(power: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Take the geometric mean of absolute and relative amplitude, with mean one."""
    scores = np.sqrt(power) * rise**0.25
    return scores / scores.mean(axis=-1, keepdims=True)


def add_side(
    table: pd.DataFrame,
    scores: np.ndarray,
    rises: np.ndarray,
    epochs: list[int],
    recording: Recording,
    baseline: Baseline,
    band: tuple[float, float],
) -> np.ndarray:
    """Record the side of onset, and return the scores.

    ``scores`` and ``rises``, (n_seizures, n_channels), cover the whole ``epochs``. For
    a seizure that changes side, the scores of its first seconds are returned instead.
    """
    is_blind = near_eyes(recording) & is_referential(recording.info, recording.names)
    sides = np.where(is_blind, 0, np.asarray(channel_sides(recording)))
    # Two channels must rise, because one alone may be an electrode artefact.
    have_risen = np.sum((rises >= MIN_RISE) & (sides != 0), axis=1) >= 2
    recording, found = referenced(recording), {}
    wholes = _asymmetries(scores, sides)
    for epoch, whole, has_risen in zip(epochs, wholes, have_risen, strict=True):
        found[epoch] = Opening(whole, seen=has_risen)
        if recording.n_times <= LONGEST * recording.sfreq:
            ictal = find_rhythms(recording, baseline, band, epoch, count=1)
            if ictal and ictal.is_rhythmic:
                found[epoch] = _opening(recording, ictal, sides, whole)
    table.attrs.update(_describe(found, sides))
    pairs = zip(found.values(), scores, strict=True)
    return np.array([own if x.scores is None else x.scores for x, own in pairs])


def _describe(found: dict[int, Opening], sides: np.ndarray) -> Details:
    values = np.array([each.asymmetry for each in found.values()])
    seen = np.array([each.seen for each in found.values()])
    side, doubt = _choose_side(values[seen], sides)
    if side and (unseen := [k + 1 for k, each in found.items() if not each.seen]):
        warn(
            f"In seizure {listing(unseen)}, {NO_RHYTHM}, so the side is taken from the "
            "other seizures."
        )
    return {
        "side": side,
        "side_doubt": doubt or None,
        "asymmetry": float(values.mean(where=seen | ~seen.any())),
        "crossings": [each.crossing for each in found.values()],
    }


def _opening(
    recording: Recording, ictal: Ictal, sides: np.ndarray, whole: float
) -> Opening:
    """Compare the sides in a rhythm's first seconds, by power and by topography.

    A few seconds are noisier than the ``whole`` seizure's asymmetry. They overrule it
    only if their topography is stable and they are not a burst of alpha. If they favour
    neither side, ``whole`` is used, unless the topography contradicts it.
    """
    rhythm = ictal.rhythms[0]
    # The span is shorter if the rhythm spreads at once.
    length = min(_OPENING, rhythm.span[1] - rhythm.span[0])
    first = _span_scores(recording, ictal, rhythm.start, length, rhythm.frequency)
    if first is None:
        return Opening(whole)
    power, field = _asymmetries(np.array([first, np.abs(rhythm.field)]), sides)
    if abs(value := (power + field) / 2) < MIN_ASYMMETRY:
        return Opening(whole * (field * whole > 0))
    if value * whole < 0 and (rhythm.agreement < STEADY or rhythm.is_alpha_burst):
        return Opening(0.0)
    crossing = _crossing(recording, ictal, np.sign(value) * sides)
    return Opening(value, crossing, first if crossing or value * whole < 0 else None)


def _crossing(recording: Recording, ictal: Ictal, sides: np.ndarray) -> float | None:
    """Find when the side coded -1 starts to dominate, in seconds from the mark."""
    rhythm, count = ictal.rhythms[0], 0
    is_known = ~np.isnan(rhythm.track)
    for start in np.arange(rhythm.start + _OPENING, recording.last_time, _OPENING):
        frequency = np.interp(start, ictal.times[is_known], rhythm.track[is_known])
        scores = _span_scores(recording, ictal, start, _OPENING, float(frequency))
        lead = 0 if scores is None else _asymmetries(scores[None], sides)[0]
        if (count := (count + 1) * (lead < -MIN_ASYMMETRY)) == _N_CROSSED:
            return float(start - (count - 1) * _OPENING - (recording.onset or 0))
    return None


def _span_scores(
    recording: Recording,
    ictal: Ictal,
    start: float,
    length: float,
    frequency: float,
) -> np.ndarray | None:
    """Score the channels of one seizure for a few seconds, unless those are BAD."""
    span = recording.over(
        max(start, recording.first_time), min(start + length, recording.last_time)
    )
    if span.longest < recording.sfreq:
        return None
    power = resting = lasting_power(span, frequency * _AROUND)[ictal.epoch, :, 0]
    if ictal.rest is not None:
        gaps = np.abs(ictal.freqs - np.clip(ictal.freqs, *frequency * _AROUND))
        spectra = np.abs(ictal.rest.values[:, gaps == gaps.min()]) ** 2
        resting = np.median(spectra.mean(axis=1), axis=0) * ictal.scales**2
    return None if np.isnan(power).any() else rhythm_scores(power, power / resting)


def _asymmetries(scores: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Compute each seizure's asymmetry of scores; positive means the right."""
    if not {-1, 1} <= set(sides):
        return np.zeros(len(scores))
    left, right = (scores[:, sides == side].mean(axis=1) for side in (-1, 1))
    return (right - left) / (right + left)


def _choose_side(values: np.ndarray, sides: np.ndarray) -> tuple[str | None, str]:
    """Name the side that seizures' asymmetries favour, or say why none is named."""
    if not len(values):
        return None, NO_RHYTHM
    sign = int(np.sign(mean := values.mean()))
    own, other = np.sum(sides == sign), np.sum(sides == -sign)
    if np.mean(sign * values < -MIN_ASYMMETRY) > 0.25:
        return None, "the seizures favour different sides"
    if abs(mean) < MIN_ASYMMETRY:
        return None, "the two sides are too alike in amplitude"
    if other < min(own, _FEW_ELECTRODES):
        return (
            None,
            "the side of lower amplitude lacks an electrode, under which the seizure "
            "could start",
        )
    return ("right" if sign > 0 else "left"), ""
