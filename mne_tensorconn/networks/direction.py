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
_MIN_SEIZURES = 4  # to resample seizures, rather than stretches of time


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
    spectra = [
        window_spectrum(recording.read(k, x, x + size)[members])[:, bins]
        for k, x in places
    ]
    epochs, firsts = np.transpose(places)
    by_seizure = len(set(epochs)) >= _MIN_SEIZURES
    blocks = epochs if by_seizure else epochs * recording.n_times + firsts // size
    found = find_leader(np.array(spectra), freqs[bins], blocks, rng)
    if found is None:
        return None
    delays, coherences = np.full(len(graph), np.nan), np.zeros(len(graph))
    delays[members], coherences[members] = found.delays, found.coherences
    return Leader(int(members[found.channel]), found.probability, delays, coherences)
