"""Finding which of the channels that share a rhythm leads the others.

A phase difference at one frequency may be a delay, or a constant offset due to the
contact's position in the field. Only a delay makes the phase change with frequency. So
each channel's *phase delay*, which is precise but ambiguous, is trusted only as far as
its *group delay* confirms it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

#: The coherence with the other channels needed for a delay to count, and to lead.
MIN_COHERENCE, _LEADS = 0.5, 0.7
_MIN_BINS = 12  # fewer frequencies cannot give a slope and its error
_SMOOTHING = 9  # bins, over which signal and noise are measured
_N_DRAWS, _N_SWEEPS = 1000, 3  # Monte Carlo draws, and passes over the channels
#: In seconds: the longest delay, and the least lead that is not volume conduction.
_MAX_DELAY, _MIN_LEAD = 0.15, 0.001
_USUAL_DELAY = 0.02  # seconds: the prior standard deviation of delays
_N_DELAYS = 151  # points of the coarse search, 2 ms apart
_TAPER = 1.1  # the factor by which tapering inflates standard errors

#: A stretch's spectra, (n_channels, n_freqs), and their frequencies in Hz.
Spectra = tuple[np.ndarray, np.ndarray]


class Leader(NamedTuple):
    """The leading channel, its probability, and all delays and coherences.

    ``is_delay`` is the probability that the phases hold delays, and not only offsets.
    """

    channel: int
    probability: float
    delays: np.ndarray
    coherences: np.ndarray
    is_delay: float


class _Fit(NamedTuple):
    """Lines of phase on frequency: group delays (s), and phases at ``centres``."""

    groups: np.ndarray
    group_errors: np.ndarray
    phases: np.ndarray
    phase_errors: np.ndarray
    centres: np.ndarray
    coherences: np.ndarray


def find_leader(
    whole: Spectra, halves: list[Spectra], rng: np.random.Generator
) -> Leader | None:
    """Find a segment's leader; None unless two channels are coherent.

    Row 0 must be a clear member. A real network is not one delayed rhythm, so its
    delays vary far more than the noise explains. The leader must therefore also come
    first in each of the ``halves``.
    """
    if (found := _compare_models(*whole, rng)) is None:
        return None
    chances, is_delay, delays, coherences = found
    first = int(np.argmax(chances) if chances.any() else np.nanargmin(delays))
    repeats = [_compare_models(*half, rng) for half in halves]
    probability = min(
        [is_delay * chances[first], *(x[0][first] if x else 0 for x in repeats)]
    )
    probability *= coherences[first] >= _LEADS
    delays = delays - delays[first]
    return Leader(first, float(probability), delays, coherences, is_delay)


def _compare_models(
    spectra: np.ndarray, freqs: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray] | None:
    """Compare three models: offsets only, delays only (either polarity), and both.

    Returns each channel's probability of being first given that there are delays, the
    probability that there are delays, the delays, and the coherences.
    """
    if len(freqs) < _MIN_BINS:
        return None
    every = _fit_lines(spectra, freqs)
    if len(linked := np.flatnonzero(every.coherences >= MIN_COHERENCE)) < 2:
        return None
    fit = _Fit(*(values[linked] for values in every))
    # Propagate the fits' standard errors to the order of the channels by sampling.
    noise = rng.standard_normal((2, _N_DRAWS, len(linked)))
    groups = fit.groups + fit.group_errors * noise[0]
    drawn = _phase_delays(fit, groups, fit.phases + fit.phase_errors * noise[1])
    best = _phase_delays(fit, fit.groups, fit.phases)
    models = _log_likelihoods(fit, best)
    # With pure delays the precise phase delays apply; with offsets too, only group
    # delays.
    pure, mixed = special.softmax(models[1:])
    chances, delays = np.zeros(len(spectra)), np.full(len(spectra), np.nan)
    chances[linked] = pure * _shares_first(drawn) + mixed * _shares_first(groups)
    delays[linked] = best if pure > mixed else fit.groups
    return chances, 1 - special.softmax(models)[0], delays, every.coherences


def led_by(graph: np.ndarray, leader: int, coherences: np.ndarray) -> np.ndarray:
    """Direct a [seed, target] graph's edges from its leader to the followers.

    An edge between two followers keeps only the part that the leader does not explain.
    """
    settled = graph * (1 - np.outer(coherences, coherences))
    follows = coherences >= MIN_COHERENCE
    settled[leader] = follows * (graph[leader] + graph[:, leader])
    settled[:, leader] = ~follows * graph[:, leader]
    return settled


def _fit_lines(spectra: np.ndarray, freqs: np.ndarray) -> _Fit:
    """Fit each channel's phase, in turn, against the rhythm that the others share."""
    powers = np.abs(spectra) ** 2
    noise = np.tile(powers.mean(axis=1, keepdims=True), len(freqs))
    # Each channel's response to the rhythm, which at first is the first channel.
    responses = np.zeros_like(spectra)
    responses[0] = 1
    grid = np.linspace(-_MAX_DELAY, _MAX_DELAY, _N_DELAYS)
    turns = np.exp(2j * np.pi * np.outer(grid, freqs))
    rows = np.zeros((len(spectra), 6))
    for row in [*range(1, len(spectra)), 0] * _N_SWEEPS:
        # Estimate the rhythm from all other channels, by weighted least squares.
        weights = responses.conj() / noise * (np.arange(len(spectra)) != row)[:, None]
        precision = np.sum(weights * responses, axis=0).real
        rhythm = np.sum(weights * spectra, axis=0) / precision
        residual = _smooth(np.abs(spectra[row] - responses[row] * rhythm) ** 2)
        residual = residual if rows[row].any() else noise[row]
        # Weight each frequency by the rhythm's share of the power there (a Wiener
        # gain).
        share = np.clip(1 - 1 / (_smooth(np.abs(rhythm) ** 2) * precision), 0.01, 1)
        weight = share / np.maximum(residual, 1e-9 * powers[row].mean())
        terms = weight * spectra[row] * rhythm.conj()
        # Start from the peak of the cross-correlation, which needs no unwrapping.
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
    # Newton's method on the delay; the curvature is floored to keep steps bounded.
    for _ in range(4):
        turned = terms * np.exp(2j * np.pi * (freqs - centre) * delay)
        phase = np.angle(turned.sum())
        turned *= np.exp(-1j * phase)
        slopes = 2 * np.pi * (freqs - centre)
        curvature = max(slopes**2 @ turned.real, 0.1 * slopes**2 @ np.abs(terms))
        delay -= slopes @ turned.imag / curvature
    delay_error = np.linalg.norm(slopes * turned.imag) / curvature
    phase_error = np.linalg.norm(turned.imag) / turned.real.sum()
    # The floor guards noise-free copies, and is far below `_MIN_LEAD`.
    delay_error = max(_TAPER * delay_error, _MIN_LEAD / 100)
    return delay, delay_error, phase, _TAPER * phase_error, centre


def _phase_delays(fit: _Fit, groups: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Convert phases to delays, choosing the half-cycle nearest the group delay."""
    best = [int(np.argmin(fit.group_errors))]
    groups = groups - groups[..., best]
    # The rhythm's own phase is unknown, so the most precise channel is the reference.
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

    # Allow half of `_MIN_LEAD` for delays due to the amplifiers and the reference.
    slack = _MIN_LEAD / 2
    models = (0.0, slack), (phase_delays, slack), (0.0, _USUAL_DELAY)
    return [log_likelihood(*each) for each in models]


def _shares_first(delays: np.ndarray) -> np.ndarray:
    """Count how often each channel is clearly first in (n_draws, n_channels) delays."""
    ordered = np.sort(delays, axis=1)
    is_clear = ordered[:, 1] - ordered[:, 0] >= _MIN_LEAD
    return np.bincount(delays.argmin(axis=1), is_clear, delays.shape[1]) / len(delays)


def _smooth(values: np.ndarray) -> np.ndarray:
    return ndimage.correlate1d(values, np.ones(_SMOOTHING) / _SMOOTHING)
