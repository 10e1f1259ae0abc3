"""Which of some channels that share a rhythm has it first."""

from typing import NamedTuple

import numpy as np

#: A channel's delay means something only if it is this coherent with the rest.
_MIN_COHERENCE = 0.5
_MIN_BLOCKS = 4
_N_DRAWS = 200
#: In seconds: the longest delay, and the least lead that is not volume conduction.
_MAX_DELAY, _MIN_LEAD = 0.06, 0.001
_N_DELAYS = 481


class Leader(NamedTuple):
    """The first channel, how often it is so in resamples, and what follows it."""

    channel: int
    probability: float
    delays: np.ndarray
    coherences: np.ndarray


def find_leader(
    spectra: np.ndarray, freqs: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
) -> Leader | None:
    """Find the leader from spectra, (n_windows, n_channels, n_freqs), in hertz.

    Each channel is taken to hold one rhythm with a delay, and either sign. Delays are
    the peaks of coherence-weighted cross-correlations (Knapp and Carter, 1976). The
    windows' ``blocks`` are resampled. It is None if too few blocks or channels agree.
    """
    labels, blocks = np.unique(blocks, return_inverse=True)
    if len(labels) < _MIN_BLOCKS:
        return None
    cross = np.einsum("wif,wjf->ijf", spectra, spectra.conj())
    powers = np.einsum("iif->if", cross).real
    squared = np.minimum(np.abs(cross) ** 2 / (powers[:, None] * powers), 0.999)
    odds = squared / (1 - squared) * (1 - np.eye(len(cross)))[..., None]
    hub = int(np.argmax(odds.sum(axis=(1, 2))))
    odds[hub, hub] = 1
    weights = odds[hub] / np.maximum(np.abs(cross[:, hub]), 1e-300)
    delays = np.linspace(-_MAX_DELAY, _MAX_DELAY, _N_DELAYS)
    turns = np.exp(2j * np.pi * np.outer(freqs, delays))
    products = np.zeros((len(labels), *spectra.shape[1:]), complex)
    np.add.at(products, blocks, spectra * spectra[:, [hub]].conj())
    curves = (products * weights @ turns).real
    best = delays[np.abs(curves.sum(axis=0)).argmax(axis=1)]
    aligned = np.einsum(
        "ijf,if,jf->ij",
        cross,
        *(np.exp(x * np.pi * np.outer(best, freqs)) for x in (2j, -2j)),
    )
    coherences = np.abs(aligned.real) / np.sqrt(np.outer(*[powers.sum(axis=1)] * 2))
    linked = np.flatnonzero(coherences[hub] >= _MIN_COHERENCE)
    if len(linked) < 2:
        return None
    first = linked[np.argmin(best[linked])]
    counts = rng.multinomial(
        len(labels), np.full(len(labels), 1 / len(labels)), _N_DRAWS
    )
    drawn = delays[np.abs(np.tensordot(counts, curves[:, linked], 1)).argmax(axis=2)]
    leads = drawn[:, linked != first].min(axis=1) - drawn[:, linked == first][:, 0]
    return Leader(
        int(first),
        float(np.mean(leads >= _MIN_LEAD)),
        best - best[first],
        coherences[first],
    )


def led_by(graph: np.ndarray, leader: int, coherences: np.ndarray) -> np.ndarray:
    """Turn a [seed, target] graph's edges away from its leader.

    An edge between two followers keeps only the part that the leader does not explain.
    """
    settled = graph * (1 - np.outer(coherences, coherences))
    follows = coherences >= _MIN_COHERENCE
    settled[leader] = graph[leader] + follows * graph[:, leader]
    settled[:, leader] = ~follows * graph[:, leader]
    return settled
