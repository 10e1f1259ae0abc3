"""A network's leader and arrows, from its members' signals while it is active."""

import numpy as np
from scipy import fft, signal

from ..connectivity.direction import rhythm_leads
from ..connectivity.windows import Windows
from ..numerics.signals.leader import MIN_COHERENCE, Leader, Spectra, find_leader
from ..numerics.signals.ridge import Ridge
from ..numerics.signals.rise import common_mode, near_mains
from ..support.workers import map_threads
from .evidence import Evidence

#: A leader is named from this probability on.
MIN_PROBABILITY = 0.7
_MIN_DELAYED = 0.5  # the probability of delays, under which no arrow is drawn
_MAX_MEMBERS = 40
_MIN_OTHERS = 4  # non-members needed to estimate the common-mode signal
#: In seconds: the shortest span that gives usable delays, and the longest that is used,
#: because the leader may change.
_SHORTEST, _LONGEST = 4.0, 15.0


def network_leader(
    windows: Windows,
    graph: np.ndarray,
    evidence: Evidence,
    freqs: np.ndarray,
    rng: np.random.Generator,
) -> Leader | None:
    """Find the leader, indexed among all channels; None if the data are insufficient.

    Seizures vote instead of being pooled, because their delays may differ.
    """
    strengths = graph.sum(axis=1)
    # A low-amplitude leader may have only weak edges, so any edge makes a candidate.
    count = min(int(np.count_nonzero(strengths)), _MAX_MEMBERS)
    rows = np.argsort(-strengths, kind="stable")[:count]
    seizures, shares, votes = np.flatnonzero(evidence.present), np.zeros(count), []

    def spectra_of(epoch: int) -> list[Spectra]:
        if (data := _samples(windows, epoch, evidence.ridges[epoch])) is None:
            return []
        bands, sfreq = freqs[evidence.ridges[epoch].bands], windows.recording.sfreq
        return map_threads(
            lambda part: _spectra(part, sfreq, bands, rows, evidence.members),
            (data, *np.array_split(data, 2, axis=1)),
        )

    for whole, *halves in filter(
        None, map(spectra_of, seizures.tolist() * (count > 1))
    ):
        if vote := find_leader(whole, halves, rng):
            shares[vote.channel] += vote.probability / len(seizures)
            votes.append(vote)
    if not votes:
        return None
    best = max(votes, key=lambda x: (shares[x.channel], x.probability))
    delays, coherences = np.full(len(graph), np.nan), np.zeros(len(graph))
    delays[rows], coherences[rows] = best.delays, best.coherences
    probability, is_delay = min(float(shares.max()), 1), max(x.is_delay for x in votes)
    return Leader(int(rows[best.channel]), probability, delays, coherences, is_delay)


def network_arrows(
    windows: Windows, evidence: Evidence, hertz: np.ndarray, leader: Leader | None
) -> np.ndarray:
    """Mark the [seed, target] pairs of members in which `net_direction` finds a lead.

    The seizures that have the network are pooled, while it is active, around its
    lowest and highest frequency, ``hertz``.
    """
    recording, members = windows.recording, evidence.members
    arrows = np.zeros((len(recording.names),) * 2, bool)
    # The test would take a constant offset of phase, as across a sulcus, for a lead.
    if len(members) < 2 or (leader is not None and leader.is_delay < _MIN_DELAYED):
        return arrows
    stretches = [
        recording.read(epoch, *ends)[members]
        for epoch in np.flatnonzero(evidence.present).tolist()
        for ends in _stretches(windows, epoch, evidence.ridges[epoch], np.inf)
    ]
    leads = rhythm_leads(stretches, recording.sfreq, hertz)
    arrows[np.ix_(members, members)] = leads > 0
    return arrows


def _stretches(
    windows: Windows, epoch: int, ridge: Ridge, longest: float
) -> list[tuple[int, int]]:
    """List the ends of the clean stretches in a ridge's first ``longest`` seconds."""
    recording = windows.recording
    first, last = windows.starts[ridge.windows[[0, -1]]] + (0, windows.size)
    last = int(min(last, first + np.round(longest * recording.sfreq)))
    return [
        (max(start, first), min(stop, last))
        for own, start, stop in recording.stretches()
        if own == epoch and start < last and stop > first
    ]


def _samples(windows: Windows, epoch: int, ridge: Ridge) -> np.ndarray | None:
    """Read the longest clean segment early in a ridge; None if it is too short."""
    recording, stretches = (
        windows.recording,
        _stretches(windows, epoch, ridge, _LONGEST),
    )
    start, stop = max(stretches, key=lambda ends: ends[1] - ends[0], default=(0, 0))
    if stop - start < _SHORTEST * recording.sfreq:
        return None
    return recording.read(epoch, start, stop)


def _spectra(
    data: np.ndarray,
    sfreq: float,
    bands: np.ndarray,
    rows: np.ndarray,
    members: np.ndarray,
) -> Spectra:
    """Fourier transform some rows in one piece, keeping the bins around ``bands``."""
    # Differencing flattens the spectrum, so that slow waves do not leak into the band.
    steps = np.diff(data, prepend=data[:, :1])  # keeps the length, for a fast FFT
    freqs = fft.rfftfreq(steps.shape[1], 1 / sfreq)
    reach = np.maximum(bands / 4, 3)
    bins = (freqs >= max(np.min(bands - reach), 1)) & (freqs <= np.max(bands + reach))
    bins &= ~near_mains(freqs, 0.5)
    spectra = fft.rfft(steps * signal.windows.tukey(steps.shape[1], 0.25))[:, bins]
    # An average reference puts the rhythm on every channel, at a phase of its own.
    others = np.delete(spectra, members, axis=0)
    if len(others) >= _MIN_OTHERS:
        common, rhythm = common_mode(others), spectra[rows[0]]
        sizes = np.linalg.norm([common, rhythm], axis=1)
        spectra -= common * (
            abs(np.vdot(common, rhythm)) > MIN_COHERENCE * sizes.prod()
        )
    return spectra[rows], freqs[bins]
