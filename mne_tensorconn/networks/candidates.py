"""Candidates for a seizure's networks, and the choice among them."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..connectivity.levels import Levels
from ..connectivity.mapping import Windowed
from ..containers.edges import read_edges
from ..containers.kinds import Container
from ..support.checks import is_auto
from ..support.messages import collect_warnings
from .cpd import constrained_cpd
from .decomposition import NetworkDecomposition, assemble_decomposition
from .evidence import Evidence, weigh_network

_SPARE = 3  # candidates beyond the automatic rank
#: A further network may be this like one that is kept, in senders times spectrum.
_MAX_OVERLAP = 0.3
_TWIN_OVERLAP, _TWIN_TIMES = 0.5, 0.8  # from which two are copies


class _Candidate(NamedTuple):
    network: Container
    temporal: np.ndarray
    spectral: np.ndarray
    epoch_weights: np.ndarray | None
    evidence: Evidence

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.network.get_data("raveled")))

    def is_twin(self, other: "_Candidate") -> bool:
        together = np.nansum(self.temporal * other.temporal)
        return bool(together > _TWIN_TIMES and self.overlap(other) > _TWIN_OVERLAP)

    def overlap(self, other: "_Candidate") -> float:
        own, theirs = (x.network.get_data("dense").sum(axis=1) for x in (self, other))
        cosine = own @ theirs / (np.linalg.norm(own) * np.linalg.norm(theirs))
        return float(cosine * (self.spectral @ other.spectral))


def choose_networks(
    tensor: Windowed,
    levels: Levels,
    rank: int | Literal["auto"],
    rng: np.random.Generator,
) -> tuple[NetworkDecomposition, list[Evidence]]:
    """Decompose a tensor of rises, and keep what stands out, by its rise."""
    con = tensor.to_container()
    first = _decompose(con, rank, rng)
    chosen = candidates = _weigh(first, tensor, levels)
    if is_auto(rank):
        chosen = _merged([each for each in candidates if each.evidence.stands_out])
        # The rank goes by energy, of which an onset on three contacts has little.
        for each in _weigh(_decompose(con, first.rank + _SPARE, rng), tensor, levels):
            if each.evidence.stands_out and all(
                each.overlap(x) < _MAX_OVERLAP for x in chosen
            ):
                chosen.append(each)
    chosen = sorted(chosen, key=lambda each: -each.evidence.rise) or candidates[:1]
    weights = [each.epoch_weights for each in chosen]
    result = replace(
        first,
        networks=[each.network for each in chosen],
        temporal=np.array([each.temporal for each in chosen]),
        spectral=np.array([each.spectral for each in chosen]),
        epoch_weights=None if first.epoch_weights is None else np.array(weights),
    )
    return result, [each.evidence for each in chosen]


def _merged(candidates: list[_Candidate]) -> list[_Candidate]:
    """Join the copies of a network that the fit makes where seizures differ."""
    kept: list[_Candidate] = []
    for each in candidates:
        twins = [k for k, x in enumerate(kept) if x.is_twin(each)]
        if not twins:
            kept.append(each)
        elif each.epoch_weights is not None:
            weights = np.sum(
                [x.size * np.asarray(x.epoch_weights) for x in (kept[twins[0]], each)],
                axis=0,
            )
            weights /= np.sqrt(np.nansum(weights**2))
            kept[twins[0]] = kept[twins[0]]._replace(epoch_weights=weights)
    return kept


def _decompose(
    con: Container, rank: int | Literal["auto"], rng: np.random.Generator
) -> NetworkDecomposition:
    if (edges := read_edges(con)).limits[1] > 0:
        with collect_warnings():  # its tests are for tensors with a floor of noise
            return constrained_cpd(
                con, rank=rank, edge_threshold=0, tol=1e-6, rng=rng, verbose="error"
            )
    factors = [
        np.zeros((len(edges.rows), 1)),
        *(np.ones((n, 1)) for n in edges.sizes.values()),
    ]
    return assemble_decomposition(edges, factors, 0.0, True, "constrained_cpd", {})


def _weigh(
    found: NetworkDecomposition, tensor: Windowed, levels: Levels
) -> list[_Candidate]:
    """Test each network on the tensor's diagonal, and list them by their rise."""
    recording = tensor.windows.recording
    ratios = tensor.values[:, :, :: len(recording.names) + 1]
    step, candidates = tensor.windows.step / recording.sfreq, []
    for k, network in enumerate(found.networks):
        course, spectrum = np.asarray(found.temporal)[k], np.asarray(found.spectral)[k]
        evidence = weigh_network(
            network.get_data("dense"), course, spectrum, ratios, levels.ratios, step
        )
        weights = None if found.epoch_weights is None else found.epoch_weights[k]
        candidates.append(_Candidate(network, course, spectrum, weights, evidence))
    return sorted(candidates, key=lambda each: -each.evidence.rise)
