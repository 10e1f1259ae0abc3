"""Which of some channels that share a rhythm has it first.

A phase difference at one frequency may be a delay, or an offset that a contact's place
in the field gives. Only a delay makes the phase turn with frequency. So each channel's
*phase delay*, which is precise, is believed as far as its *group delay* bears it out.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

#: A channel's coherence with the rest: from which its delay counts, and it may lead.
MIN_COHERENCE, _LEADS = 0.5, 0.7
_MIN_BINS = 12
_SMOOTHING = 9  # bins, over which signal and noise are measured
_N_DRAWS, _N_SWEEPS = 1000, 3
#: In seconds: the longest delay, and the least lead that is not volume conduction.
_MAX_DELAY, _MIN_LEAD = 0.15, 0.001
_USUAL_DELAY = 0.02  # seconds, the spread of delays before any is measured
_N_DELAYS = 151
_TAPER = 1.1  # by which a taper raises standard errors

#: A stretch's spectra, (n_channels, n_freqs), and their frequencies in Hz.
Spectra = tuple[np.ndarray, np.ndarray]


class Leader(NamedTuple):
    """The first channel, the probability that it is so, and what follows it."""

    channel: int
    probability: float
    delays: np.ndarray
    coherences: np.ndarray


class _Fit(NamedTuple):
    """Lines through the channels' phases: seconds and radians at ``centres`` Hz."""

    groups: np.ndarray
    group_errors: np.ndarray
    phases: np.ndarray
    phase_errors: np.ndarray
    centres: np.ndarray
    coherences: np.ndarray


def find_leader(
    whole: Spectra, halves: list[Spectra], rng: np.random.Generator
) -> Leader | None:
    """Find a stretch's leader, if two channels agree. Row 0 must be a clear member.

    Real networks are no single delayed rhythm, and their delays err by far more than
    the noise explains. So the leader must also come first in each of the ``halves``.
    """
    if (found := _weigh(*whole, rng)) is None:
        return None
    chances, is_delay, delays, coherences = found
    first = int(np.argmax(chances) if chances.any() else np.nanargmin(delays))
    repeats = [_weigh(*half, rng) for half in halves]
    probability = min(
        [is_delay * chances[first], *(x[0][first] if x else 0 for x in repeats)]
    )
    probability *= coherences[first] >= _LEADS
    return Leader(first, float(probability), delays - delays[first], coherences)


def _weigh(
    spectra: np.ndarray, freqs: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray] | None:
    """Weigh three accounts: offsets alone, delays alone with either sign, and both.

    Give each channel's chance of being first if there are delays, the probability that
    there are, the delays, and the coherences with the rest.
    """
    if len(freqs) < _MIN_BINS:
        return None
    every = _fit_lines(spectra, freqs)
    if len(linked := np.flatnonzero(every.coherences >= MIN_COHERENCE)) < 2:
        return None
    fit = _Fit(*(values[linked] for values in every))
    noise = rng.standard_normal((2, _N_DRAWS, len(linked)))
    groups = fit.groups + fit.group_errors * noise[0]
    drawn = _phase_delays(fit, groups, fit.phases + fit.phase_errors * noise[1])
    best = _phase_delays(fit, fit.groups, fit.phases)
    accounts = _log_likelihoods(fit, best)
    pure, mixed = special.softmax(accounts[1:])
    chances, delays = np.zeros(len(spectra)), np.full(len(spectra), np.nan)
    chances[linked] = pure * _shares_first(drawn) + mixed * _shares_first(groups)
    delays[linked] = best if pure > mixed else fit.groups
    return chances, 1 - special.softmax(accounts)[0], delays, every.coherences


def led_by(graph: np.ndarray, leader: int, coherences: np.ndarray) -> np.ndarray:
    """Turn a [seed, target] graph's edges away from its leader, to its followers.

    An edge between two followers keeps only the part that the leader does not explain.
    """
    settled = graph * (1 - np.outer(coherences, coherences))
    follows = coherences >= MIN_COHERENCE
    settled[leader] = follows * (graph[leader] + graph[:, leader])
    settled[:, leader] = ~follows * graph[:, leader]
    return settled


def _fit_lines(spectra: np.ndarray, freqs: np.ndarray) -> _Fit:
    """Fit each channel in turn to the rhythm that the others agree on."""
    powers = np.abs(spectra) ** 2
    noise = np.tile(powers.mean(axis=1, keepdims=True), len(freqs))
    # Each channel's response to the rhythm, which at first is the first channel.
    responses = np.zeros_like(spectra)
    responses[0] = 1
    grid = np.linspace(-_MAX_DELAY, _MAX_DELAY, _N_DELAYS)
    turns = np.exp(2j * np.pi * np.outer(grid, freqs))
    rows = np.zeros((len(spectra), 6))
    for row in [*range(1, len(spectra)), 0] * _N_SWEEPS:
        weights = responses.conj() / noise * (np.arange(len(spectra)) != row)[:, None]
        precision = np.sum(weights * responses, axis=0).real
        rhythm = np.sum(weights * spectra, axis=0) / precision
        residual = _smooth(np.abs(spectra[row] - responses[row] * rhythm) ** 2)
        residual = residual if rows[row].any() else noise[row]
        # Frequencies count by how far the rhythm stands above the noise at them.
        share = np.clip(1 - 1 / (_smooth(np.abs(rhythm) ** 2) * precision), 0.01, 1)
        weight = share / np.maximum(residual, 1e-9 * powers[row].mean())
        terms = weight * spectra[row] * rhythm.conj()
        line = _fit_line(terms, freqs, grid[np.argmax(np.abs(turns @ terms))])
        turn = np.exp(1j * line[2] - 2j * np.pi * (freqs - line[4]) * line[0])
        fitted, energy = np.abs(terms @ turn.conj()), weight @ np.abs(rhythm) ** 2
        responses[row] = turn * fitted / energy
        noise[row] = _smooth(np.abs(spectra[row] - responses[row] * rhythm) ** 2)
        noise[row] += 1e-9 * powers[row].mean()
        rows[row] = *line, fitted / np.sqrt(energy * (weight @ powers[row]))
    return _Fit(*rows.T)


def _fit_line(terms: np.ndarray, freqs: np.ndarray, delay: float) -> tuple[float, ...]:
    """Refine the line through weighted cross-spectra's phases, with sandwich errors."""
    centre = np.average(freqs, weights=np.abs(terms))
    for _ in range(4):
        turned = terms * np.exp(2j * np.pi * (freqs - centre) * delay)
        phase = np.angle(turned.sum())
        turned *= np.exp(-1j * phase)
        slopes = 2 * np.pi * (freqs - centre)
        curvature = max(slopes**2 @ turned.real, 0.1 * slopes**2 @ np.abs(terms))
        delay -= slopes @ turned.imag / curvature
    delay_error = np.linalg.norm(slopes * turned.imag) / curvature
    phase_error = np.linalg.norm(turned.imag) / turned.real.sum()
    # The floor is for copies with no noise, and is far under any lead that counts.
    delay_error = max(_TAPER * delay_error, _MIN_LEAD / 100)
    return delay, delay_error, phase, _TAPER * phase_error, centre


def _phase_delays(fit: _Fit, groups: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Turn phases into the delays, for either polarity, nearest the group delays."""
    best = [int(np.argmin(fit.group_errors))]
    groups = groups - groups[..., best]
    # The rhythm's own phase is unknown, so all are taken from the surest channel's.
    own = (
        phases[..., best]
        - 2 * np.pi * (fit.centres - fit.centres[best]) * fit.groups[best]
    )
    half_period = 1 / (2 * fit.centres)
    delays = (own - phases) / np.pi * half_period
    return delays + half_period * np.round((groups - delays) / half_period)


def _log_likelihoods(fit: _Fit, phase_delays: np.ndarray) -> list[float]:
    """Score the group delays under offsets alone, delays alone, and both."""

    def log_likelihood(expected: np.ndarray | float, spread: float) -> float:
        weights, misses = 1 / (fit.group_errors**2 + spread**2), fit.groups - expected
        misses = misses - np.average(misses, weights=weights)  # the rhythm's own delay
        return (np.log(weights).sum() - np.log(weights.sum()) - weights @ misses**2) / 2

    # A fraction of the least lead is left to the amplifiers and the reference.
    slack = _MIN_LEAD / 2
    accounts = (0.0, slack), (phase_delays, slack), (0.0, _USUAL_DELAY)
    return [log_likelihood(*each) for each in accounts]


def _shares_first(delays: np.ndarray) -> np.ndarray:
    """Count how often each channel is clearly first in (n_draws, n_channels) delays."""
    ordered = np.sort(delays, axis=1)
    is_clear = ordered[:, 1] - ordered[:, 0] >= _MIN_LEAD
    return np.bincount(delays.argmin(axis=1), is_clear, delays.shape[1]) / len(delays)


def _smooth(values: np.ndarray) -> np.ndarray:
    return ndimage.correlate1d(values, np.ones(_SMOOTHING) / _SMOOTHING)
