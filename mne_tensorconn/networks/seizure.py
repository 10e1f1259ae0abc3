"""The networks that a seizure adds to its baseline."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..connectivity.changes import settle_baseline
from ..connectivity.mapping import Run, Windowed
from ..connectivity.rise import windowed_rise
from ..connectivity.windows import Step, Window
from ..containers.arrows import name_arrows, senders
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
from .direction import MIN_PROBABILITY, network_arrows, network_leader
from .evidence import Evidence
from .rises import MAX_SIZE, Rises, SeedRises

#: A channel with less than this fraction of the top outgoing strength loses its edges.
_SILENT = 0.04
_ONE_CONTACT = 3.0  # times the next channel's strength, for one contact to dominate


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
    """Find a seizure's networks, with their channels, times, frequencies and arrows.

    1. :func:`coherent_rise` measures increases in power against the baseline, and
       :func:`constrained_cpd` decomposes them into candidate networks. A second fit of
       higher rank looks for small networks that the first missed. A tensor over 134 MB
       is not stored; each seed's edges are then replaced by their norm.
    2. Each candidate is tracked through time as its frequency drifts. It is kept if
       three of its channels rise 15-fold in power for most of 4 s, and six times more
       than they ever do in the baseline. Its edges are then measured along that
       time-frequency ridge, so a rhythm that slows remains one network. If none is
       kept, there is a "no network" warning, and the best candidate is returned.
    3. A member is the leader if it precedes the others with a probability of at least
       0.7. This needs a true delay, whose phase changes with frequency, and not just a
       phase offset. Edges are then directed away from the leader. With no leader
       (always so on the scalp and in a bipolar montage), the seeds are merely the
       channels that rise most.
    4. :func:`net_direction` tests each pair of members, around the network's
       frequencies and over all the seizures that have it. Its edges and the leader's
       are the network's *arrows*, the only directions that figures show. There are
       none where the members' phases differ by constant offsets alone.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        One seizure or several, as :func:`read_seizures` returns them.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        As in :func:`coherent_rise`; by default the time before the onset.
    rank : int | "auto"
        Number of networks. If it is given, the CPD's components are returned unchanged,
        with a warning for those that fail the test against the baseline.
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
        The random seed or generator. The default is fixed, so results are reproducible.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    decomposition : NetworkDecomposition
        The networks, in decreasing order of rise; ``scores`` are their shares of the
        rise in amplitude. ``details["networks"]`` has a dict for each, with:

        - ``"members"``: its channels, strongest seed first;
        - ``"start"``, ``"stop"``: in seconds;
        - ``"frequency"``, ``"frequency_range"``: the median, and low and high, in Hz;
        - ``"rise"``, ``"baseline_rise"``: its power ratio in the seizure and baseline;
        - ``"stands_out"``: whether it passes the test against the baseline;
        - ``"one_contact"``: whether one contact dominates it;
        - ``"seizures"``: the seizures in which it occurs, numbered from 0;
        - ``"leader"``, ``"leader_probability"``: the leading channel or None, and the
          best candidate's probability;
        - ``"arrows"``: the [seed, target] pairs in which the seed is shown to lead;
        - ``"senders"``, ``"receivers"``: the channels with at least twice as many
          arrows one way as the other, the clearest first.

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
    """Take steps 2 to 4 of `seizure_networks`, after decomposing the tensor."""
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
    names, graphs, summaries = recording.names, [], []
    for network, evidence in zip(found.networks, evidences, strict=True):
        graph = _without_silent(network.get_data("dense"))
        summary = _summary(graph, evidence, tensor, freqs)
        leader, arrows = None, np.zeros(graph.shape, bool)
        if evidence.stands_out:
            leader = network_leader(tensor.windows, graph, evidence, freqs, rng)
            hertz = summary["frequency_range"]
            arrows = network_arrows(tensor.windows, evidence, hertz, leader)
        if leader is not None and has_delays:
            summary["leader_probability"] = leader.probability
        if leader is not None and has_delays and leader.probability >= MIN_PROBABILITY:
            graph = led_by(graph, leader.channel, leader.coherences)
            members = np.union1d(evidence.members, leader.channel)
            summary["leader"] = names[leader.channel]
            summary["members"] = _members(graph, members, names)
            arrows = _with_leader(arrows, leader.channel, graph)
        summary |= {
            "arrows": name_arrows(arrows, names),
            "senders": senders(arrows, names),
            "receivers": senders(arrows.T, names),
        }
        evident = {key: summary[key] for key in ("leader", "arrows")}
        details = network_details(found.details) | evident
        graphs.append(graph_container(graph, names, network.method, details))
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


def _with_leader(arrows: np.ndarray, leader: int, graph: np.ndarray) -> np.ndarray:
    """Add the arrows from a leader to its followers; where the tests clash, neither."""
    both = arrows.copy()
    both[leader] |= graph[leader] > 0
    return both & ~both.T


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
            "There is no network that stands out from the background: the best "
            f"candidate's power rises {best.rises.max():.1f}-fold, and "
            f"{best.needed:.0f}-fold is needed. The result may be noise. Check the "
            "marked onset and the baseline."
        )
    elif weak:
        warn(
            f"Network {listing(weak)} does not rise clearly above the background "
            "activity. Lower rank."
        )
    for k, each in enumerate(summaries):
        if each["stands_out"] and each["one_contact"] and not each["leader"]:
            warn(
                f"Network {k + 1} is mostly one contact, {each['members'][0]}, and may "
                "be an artefact of that contact. Check its trace."
            )
        if each["stands_out"] and len(each["seizures"]) == 1 < n_seizures:
            warn(
                f"Network {k + 1} belongs to a single seizure, number "
                f"{each['seizures'][0] + 1} of {n_seizures}, and may be an artefact. "
                "Check its traces."
            )
