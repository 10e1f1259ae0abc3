"""Settling who leads a network, from its members' samples while it is active."""

import numpy as np

from ..connectivity.windows import Windows
from ..numerics.signals.leader import Leader, find_leader
from ..numerics.signals.rise import window_spectrum
from .evidence import Evidence

#: A leader is named if it is first in this share of resamples.
MIN_PROBABILITY = 0.7
_MAX_MEMBERS = 40
_MAX_WINDOWS = 400
_MIN_SEIZURES = 4  # to pool seizures that cannot tell alone, and resample them


def network_leader(
    windows: Windows,
    graph: np.ndarray,
    evidence: Evidence,
    band: tuple[float, float],
    rng: np.random.Generator,
) -> Leader | None:
    """Find the leader, numbered among all channels; None if the samples cannot tell."""
    recording, size = windows.recording, windows.size
    # A quiet leader may hardly be a member, so every channel with an edge is tried.
    strengths = graph.sum(axis=1)
    members = np.argsort(-strengths, kind="stable")[
        : min(np.count_nonzero(strengths), _MAX_MEMBERS)
    ]
    wanted = windows.starts[evidence.active]
    places = [
        (epoch, int(first))
        for epoch, start, stop in recording.stretches()
        if evidence.present[epoch]
        for first in wanted[(wanted >= start) & (wanted + size <= stop)]
    ]
    places = places[:: len(places) // _MAX_WINDOWS + 1]
    freqs = np.fft.rfftfreq(size, 1 / recording.sfreq)
    bins = (freqs >= band[0]) & (freqs <= band[1])
    if not places or len(members) < 2 or bins.sum() < 3:
        return None
    spectra = np.array(
        [
            window_spectrum(recording.read(k, x, x + size)[members])[:, bins]
            for k, x in places
        ]
    )
    epochs, firsts = np.transpose(places)
    found = _among_seizures(spectra, freqs[bins], epochs, firsts // size, rng)
    if found is None:
        return None
    delays, coherences = np.full(len(graph), np.nan), np.zeros(len(graph))
    delays[members], coherences[members] = found.delays, found.coherences
    return Leader(int(members[found.channel]), found.probability, delays, coherences)


def _among_seizures(
    spectra: np.ndarray,
    freqs: np.ndarray,
    epochs: np.ndarray,
    blocks: np.ndarray,
    rng: np.random.Generator,
) -> Leader | None:
    """Let the seizures vote. Their delays may differ, and then do not add up."""
    seizures = np.unique(epochs)
    each = (
        find_leader(spectra[epochs == k], freqs, blocks[epochs == k], rng)
        for k in seizures
    )
    votes = [vote for vote in each if vote is not None]
    shares = np.zeros(spectra.shape[1])
    for vote in votes:
        shares[vote.channel] += vote.probability / len(seizures)
    if shares.max() < MIN_PROBABILITY and len(seizures) >= _MIN_SEIZURES:
        return find_leader(spectra, freqs, epochs, rng)
    best = max(votes, key=lambda x: (shares[x.channel], x.probability), default=None)
    return best and best._replace(probability=float(shares.max()))
