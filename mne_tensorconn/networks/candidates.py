"""Candidates for a seizure's networks, and the choice among them."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..containers.building import graph_container
from ..containers.details import get_details
from ..containers.edges import EdgeTensor
from ..containers.kinds import Container
from ..support.checks import is_auto
from ..support.messages import collect_warnings
from .cpd import decompose_edges
from .decomposition import NetworkDecomposition, assemble_decomposition
from .evidence import Evidence, weigh_network
from .rises import Rises

_FRINGE = 3  # windows beyond each end of a ridge that still overlap it
_SPARE = 3  # candidates beyond the automatic rank
#: Two simultaneous candidates are one network if the cosine between their seeds'
#: strengths, times that between their spectra, reaches this.
_MAX_OVERLAP = 0.3


class _Candidate(NamedTuple):
    network: Container
    temporal: np.ndarray
    spectral: np.ndarray
    epoch_weights: np.ndarray | None
    evidence: Evidence

    def likeness(self, other: "_Candidate") -> float:
        own, theirs = (x.network.get_data("dense").sum(axis=1) for x in (self, other))
        return float(own @ theirs / (np.linalg.norm(own) * np.linalg.norm(theirs)))

    def repeats(self, other: "_Candidate") -> bool:
        """Tell whether this is a part, a stage or a harmonic of the other's rhythm."""
        own, theirs = (x.evidence.windows for x in (self, other))
        is_together = len(np.intersect1d(own, theirs)) >= min(len(own), len(theirs)) / 2
        overlap = self.likeness(other) * (self.spectral @ other.spectral)
        return is_together and overlap >= _MAX_OVERLAP


def choose_networks(
    rises: Rises,
    rank: int | Literal["auto"],
    rng: np.random.Generator,
) -> tuple[NetworkDecomposition, list[Evidence]]:
    """Decompose a tensor of rises, and keep the candidates that pass the test."""
    edges = rises.edges()
    first = _decompose(edges, None if is_auto(rank) else int(rank), rng)
    chosen = candidates = _weigh(first, rises)
    if is_auto(rank):
        # The automatic rank is based on energy, and so can miss an onset on three
        # contacts.
        spare = _weigh(_decompose(edges, first.rank + _SPARE, rng), rises)
        chosen = _distinct(candidates + spare, rises)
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


def _distinct(candidates: list[_Candidate], rises: Rises) -> list[_Candidate]:
    """Refit the candidates that pass the test, and drop those that repeat another."""
    kept: list[_Candidate] = []
    for each in candidates:
        if each.evidence.stands_out and not any(each.repeats(x) for x in kept):
            own = _refit(each, rises)
            if own.evidence.stands_out and not any(own.repeats(x) for x in kept):
                kept.append(own)
    return kept


def _refit(candidate: _Candidate, rises: Rises) -> _Candidate:
    """Re-estimate a network's graph, time course and spectrum along its ridge.

    A component has a fixed spectrum, so the CPD splits a slowing rhythm into stages,
    and may mix it with other activity that rises at the same time.
    """
    evidence, network = candidate.evidence, candidate.network
    cells = [
        rises.along(epoch, ridge)
        for epoch, ridge in enumerate(evidence.ridges)
        if evidence.present[epoch]
    ]
    graph = np.mean(cells, axis=0)
    if not graph.sum() > 0:
        return candidate
    graph /= np.linalg.norm(graph)
    temporal, spectral, sizes = _signatures(rises.loads(graph), evidence)
    graph *= np.sqrt(np.nansum(sizes**2)) / spectral.max()
    return _Candidate(
        _with_graph(network, graph),
        temporal,
        spectral,
        None if candidate.epoch_weights is None else _unit(sizes),
        _evidence(graph, temporal, spectral, rises),
    )


def _with_graph(network: Container, graph: np.ndarray) -> Container:
    names = list(network.names)
    return graph_container(graph, names, network.method, get_details(network))


def _signatures(
    loads: np.ndarray, evidence: Evidence
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Derive a time course, a spectrum and seizure weights from a network's loadings.

    ``loads`` is (n_epochs, n_windows, n_freqs). The same channels may carry another
    rhythm at another time, so windows well outside the ridges are ignored.
    """
    windows, (first, last) = np.arange(loads.shape[1]), evidence.windows[[0, -1]]
    loads = (
        loads * ((windows >= first - _FRINGE) & (windows <= last + _FRINGE))[:, None]
    )
    bands = [np.interp(windows, x.windows, x.bands).round() for x in evidence.ridges]
    courses = np.take_along_axis(loads, np.array(bands, int)[..., None], 2)[..., 0]
    temporal = _unit(np.ma.masked_invalid(courses).mean(axis=0).filled(np.nan))
    seen = ~np.isnan(courses) @ np.nan_to_num(temporal) ** 2
    sizes = np.nansum(courses * temporal, axis=1) / np.where(seen > 0, seen, np.nan)
    return temporal, _unit(np.nansum(loads, axis=(0, 1))), sizes


def _unit(values: np.ndarray) -> np.ndarray:
    return values / (np.sqrt(np.nansum(values**2)) or 1)


def _decompose(
    edges: EdgeTensor, rank: int | None, rng: np.random.Generator
) -> NetworkDecomposition:
    if edges.limits[1] > 0:
        with collect_warnings():  # those assume a noise floor, which rises lack
            return decompose_edges(edges, rank, rng, threshold=0, tol=1e-6)
    factors = [
        np.zeros((len(edges.rows), 1)),
        *(np.ones((n, 1)) for n in edges.sizes.values()),
    ]
    return assemble_decomposition(edges, factors, 0.0, True, "constrained_cpd", {})


def _weigh(found: NetworkDecomposition, rises: Rises) -> list[_Candidate]:
    """Test each network on the channels' power ratios, and sort them by rise."""
    candidates = []
    for k, network in enumerate(found.networks):
        course, spectrum = np.asarray(found.temporal)[k], np.asarray(found.spectral)[k]
        graph = rises.graph(network.get_data("dense"))
        network = _with_graph(network, graph)
        evidence = _evidence(graph, course, spectrum, rises)
        weights = None if found.epoch_weights is None else found.epoch_weights[k]
        candidates.append(_Candidate(network, course, spectrum, weights, evidence))
    return sorted(candidates, key=lambda each: -each.evidence.rise)


def _evidence(
    graph: np.ndarray,
    course: np.ndarray,
    spectrum: np.ndarray,
    rises: Rises,
) -> Evidence:
    windows, resting = rises.tensor.windows, rises.levels.ratios
    step = windows.step / windows.recording.sfreq
    return weigh_network(graph, course, spectrum, rises.ratios, resting, step)
