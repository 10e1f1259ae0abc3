"""The networks that a seizure adds to its baseline."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..connectivity.changes import settle_baseline
from ..connectivity.mapping import Run, Windowed
from ..connectivity.rise import windowed_rise
from ..connectivity.windows import Step, Window
from ..containers.building import graph_container
from ..containers.details import Details, network_details, plain
from ..numerics.signals.leader import led_by
from ..recordings.channels.info import Picks, is_referential
from ..recordings.signals.baseline import Baseline
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import channel_sides
from ..support.checks import Rng, check_count, is_auto
from ..support.messages import Verbose, listing, logger, warn, with_verbose
from .candidates import choose_networks
from .decomposition import NetworkDecomposition
from .direction import MIN_PROBABILITY, network_leader
from .evidence import Evidence
from .rises import MAX_SIZE, Rises, SeedRises

#: A channel with less than this share of the strongest one's edges is silent.
_SILENT = 0.04
_ONE_CONTACT = 3.0  # times the next channel's rise


@with_verbose
def seizure_networks(
    inst: Instance,
    *,
    baseline: Baseline = "auto",
    rank: int | Literal["auto"] = "auto",
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    freqs: ArrayLike | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> NetworkDecomposition:
    """Find a seizure's networks: which channels, when, at what frequency, led by which.

    1. :func:`coherent_rise` measures what changes against the baseline, and
       :func:`constrained_cpd` sums that up as candidates. A second fit of higher rank
       looks for small ones that it passed over. If the tensor would take over 134 MB,
       the CPD is of each seed's norm over its targets, and the tensor is never held.
    2. Each candidate is followed through time as its frequency drifts. It is kept if
       three of its channels rise 15-fold in power for most of 4 s, and six times more
       than they ever do in the baseline. It is then read off the tensor along that
       ridge, so that a rhythm which slows is one network. If none is kept, there is a
       warning of "no network", and the best candidate is returned.
    3. A member leads if it has the rhythm first with a probability of 0.7. That takes a
       phase that turns with frequency, as a delay makes it and an offset does not.
       Edges are then turned away from it. Otherwise, on the scalp and for bipolar
       channels, the senders are only those that rise most, and no arrows are drawn.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        One seizure or several, as :func:`read_seizures` returns them.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        As in :func:`coherent_rise`; by default the time before the onset.
    rank : int | "auto"
        Number of networks. If it is given, the CPD's components are returned as they
        are; those that fail the test, with a warning.
    picks : str | array-like | slice | None
        Channels, as in :func:`coherent_rise`.
    window : float | "auto" | None
        Window length in seconds; by default 2 s, or less for a brief recording.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    freqs : array-like | None
        The bands' centres in Hz; by default 20 from 3 to 250 Hz, as the rate allows.
    tmin, tmax : float | None
        The span in seconds; by default all the data, the baseline too.
    rng : int | numpy.random.Generator | None
        The source of randomness. The default is a fixed seed, so that a call repeats.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    decomposition : NetworkDecomposition
        The networks, from the greatest rise down; ``scores`` are their shares of the
        rise in amplitude. ``details["networks"]`` has a dict for each: its
        ``"members"``, strongest sender first; ``"start"`` and ``"stop"`` in seconds;
        its median ``"frequency"`` and its ``"frequency_range"``, low and high, in Hz;
        ``"rise"`` and ``"baseline_rise"`` in power; ``"stands_out"``;
        whether it is mostly ``"one_contact"``; the ``"seizures"`` that have it, from 0;
        and its ``"leader"`` or None, with ``"leader_probability"``.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, truth = mtc.simulation.simulate_seizure(rng=0)
    >>> first = mtc.seizure_networks(raw).details["networks"][0]
    >>> first["leader"] == truth["leader"][0], round(first["start"])
    (True, 10)
    """
    if not is_auto(rank):
        check_count("rank", rank, other="'auto'")
    recording = open_recording(inst, picks, tmin, tmax, amplitudes=True)
    rises = measure_rises(recording, baseline, window, step, freqs, n_jobs)
    return networks_of(rises, rank, np.random.default_rng(rng))


def measure_rises(
    recording: Recording,
    baseline: Baseline = "auto",
    window: Window = "auto",
    step: Step = "auto",
    freqs: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> Rises:
    """Take the first step of `seizure_networks`, whose result a report also draws."""
    rest = settle_baseline(recording, baseline)
    tensor, levels = windowed_rise(
        recording, rest, window, step, freqs, Run(n_jobs), MAX_SIZE
    )
    by_seeds = "decomposed" in tensor.header["details"]["parameters"]
    return (SeedRises if by_seeds else Rises)(tensor, levels)


def networks_of(
    rises: Rises, rank: int | Literal["auto"], rng: np.random.Generator
) -> NetworkDecomposition:
    """Take the other steps."""
    found, evidences = choose_networks(rises, rank, rng)
    logger.info("Found %d network(s)", sum(each.stands_out for each in evidences))
    result = _settle(found, rises.tensor, evidences, rng)
    _warn_of_doubts(result.details["networks"], len(rises.ratios), evidences[0])
    return result


def _settle(
    found: NetworkDecomposition,
    tensor: Windowed,
    evidences: list[Evidence],
    rng: np.random.Generator,
) -> NetworkDecomposition:
    """Give each network its direction and its summary."""
    recording, freqs = tensor.windows.recording, np.asarray(found.freqs)
    # Volume conduction hides delays, and a difference of two contacts has no one delay.
    has_delays = channel_sides(recording) is None and is_referential(
        recording.info, recording.names
    )
    graphs, summaries = [], []
    for network, evidence in zip(found.networks, evidences, strict=True):
        graph, leader = _without_silent(network.get_data("dense")), None
        if evidence.stands_out and has_delays:
            leader = network_leader(tensor.windows, graph, evidence, freqs, rng)
        summary = _summary(graph, evidence, tensor, freqs)
        if leader is not None:
            summary["leader_probability"] = leader.probability
        if leader is not None and leader.probability >= MIN_PROBABILITY:
            graph = led_by(graph, leader.channel, leader.coherences)
            summary |= {
                "leader": recording.names[leader.channel],
                "members": _members(
                    graph, np.union1d(evidence.members, leader.channel), recording.names
                ),
            }
        details = network_details(found.details) | {"leader": summary["leader"]}
        graphs.append(graph_container(graph, recording.names, network.method, details))
        summaries.append(summary)
    amplitudes = np.sqrt([each.rise for each in evidences])
    parameters = {
        **found.details["parameters"],
        **tensor.header["details"]["parameters"],
        "rank": len(graphs),
    }
    parameters.pop("path", None)  # which led to the candidates, not to these
    return replace(
        found,
        networks=graphs,
        scores=amplitudes / amplitudes.sum(),
        method="seizure_networks",
        details=plain(
            found.details | {"parameters": parameters, "networks": summaries}
        ),
    )


def _without_silent(graph: np.ndarray) -> np.ndarray:
    strengths = graph.sum(axis=1)
    is_live = strengths >= _SILENT * strengths.max()
    return graph * np.outer(is_live, is_live) if is_live.sum() > 1 else graph


def _members(graph: np.ndarray, members: np.ndarray, names: list[str]) -> list[str]:
    order = np.argsort(-graph.sum(axis=1)[members], kind="stable")
    return [names[k] for k in members[order]]


def _summary(
    graph: np.ndarray, evidence: Evidence, tensor: Windowed, freqs: np.ndarray
) -> Details:
    second, first = np.sort(graph.sum(axis=1))[-2:]
    ridges = evidence.own_ridges
    times = np.median(
        [tensor.windows.times[x.windows[[0, -1]]] for x in ridges], axis=0
    )
    places = np.concatenate([ridge.places for ridge in ridges])
    hertz = np.interp(np.quantile(places, (0.05, 0.5, 0.95)), range(len(freqs)), freqs)
    return {
        "members": _members(graph, evidence.members, tensor.windows.recording.names),
        "start": times[0],
        "stop": times[-1],
        "frequency": hertz[1],
        "frequency_range": hertz[[0, 2]],
        "rise": evidence.rise,
        "baseline_rise": evidence.resting,
        "stands_out": evidence.stands_out,
        "seizures": np.flatnonzero(evidence.present),
        "one_contact": first > _ONE_CONTACT * second,
        "leader": None,
        "leader_probability": None,
    }


def _warn_of_doubts(summaries: list[Details], n_seizures: int, best: Evidence) -> None:
    weak = [k + 1 for k, each in enumerate(summaries) if not each["stands_out"]]
    if len(weak) == len(summaries):
        warn(
            "There is no network that stands out from the background: the best rises "
            f"{best.rises.max():.1f}-fold, where {best.needed:.0f} is needed. What is "
            "returned may be noise. Check the onset and the baseline."
        )
    elif weak:
        warn(f"Network {listing(weak)} is within the background's range. Lower rank.")
    for k, each in enumerate(summaries):
        if each["stands_out"] and each["one_contact"] and not each["leader"]:
            warn(
                f"Network {k + 1} is mostly one contact, {each['members'][0]}, and may "
                "be its artefact. Look at its trace."
            )
        if each["stands_out"] and len(each["seizures"]) == 1 < n_seizures:
            warn(
                f"Network {k + 1} belongs to a single seizure, number "
                f"{each['seizures'][0] + 1} of {n_seizures}, and may be an artefact. "
                "Look at its traces."
            )
