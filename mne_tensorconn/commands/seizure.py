"""The report on one or several seizures."""

from argparse import Namespace
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from ..connectivity.plv import phase_locking_value
from ..connectivity.rise import coherent_rise
from ..containers.kinds import Container
from ..io.tables import write_table
from ..networks.decomposition import NetworkDecomposition
from ..networks.fragility import neural_fragility
from ..networks.hosmr import hosmr
from ..networks.multiplex import multiplex_network
from ..networks.onset import SCALP_SPAN, rank_onset_channels
from ..networks.seizure import seizure_networks
from ..recordings.scalp import is_scalp
from ..recordings.seizures import read_seizures
from ..support.defaults import TMAX
from ..support.messages import counted
from ..support.workers import one_blas_thread
from ..viz.onset import plot_onset_ranking
from ..viz.traces import plot_rise, plot_traces
from .page import Page
from .progress import step
from .seizure_text import describe_networks, describe_ranking, networks_table

_READING = (
    *("onset", "tmin", "tmax", "picks", "exclude", "bipolar", "all_seizures"),
    *("subject", "electrodes", "line_freq"),
)
_PLV_BAND = (4.0, 80.0)
_MIN_WINDOWS = 4
_N_TRACES, _MAX_SHOWN = 10, 8  # channels, and seizures

Seizures = list[mne.io.BaseRaw]


def seizure_report(options: Namespace) -> Page:
    """Rank the channels, and find the networks."""
    page = Page("Seizure networks")
    with one_blas_thread():  # its matrices are small
        with step("Reading"):
            seizures = _read(options)
        ranking = add_seizures(page, seizures, options.n_jobs)
        with step("Finding layers of phase locking"):
            _add_layers(page, seizures, options.n_jobs)
    page.notes += dict.fromkeys(
        x for raw in seizures for x in raw.info["description"].splitlines()
    )
    if options.table is not None:
        write_table(ranking, options.table)
    return page


def _read(options: Namespace) -> Seizures:
    """Read the seizures, and by default more of them on the scalp."""
    arguments = {name: getattr(options, name) for name in _READING}
    seizures = read_seizures(options.recordings, **arguments)
    if (
        options.tmax is TMAX
        and _onset(seizures[0]) is not None
        and is_scalp(seizures[0].info)
    ):
        arguments["tmax"] = SCALP_SPAN
        return read_seizures(options.recordings, **arguments)
    return seizures


def add_seizures(
    page: Page, seizures: Seizures, n_jobs: int | None = None
) -> pd.DataFrame:
    """Add the findings, the traces, the map, the networks and the ranking."""
    options = {"picks": seizures[0].ch_names, "n_jobs": n_jobs}
    with step("Ranking channels"):
        ranking = _rank(seizures, options)
    with step("Finding networks"):
        networks = seizure_networks(seizures, **options)
        rise = coherent_rise(seizures, **options)
    page.findings += describe_networks(networks, len(seizures))
    page.findings += describe_ranking(ranking, networks)
    with step("Drawing"):
        _add_figures(page, seizures, ranking, networks, rise)
    page.add_table("All channels", ranking)
    return ranking


def _add_figures(
    page: Page,
    seizures: Seizures,
    ranking: pd.DataFrame,
    networks: NetworkDecomposition,
    rise: Container,
) -> None:
    _add_traces(page, seizures, ranking, networks)
    page.add_figure(
        "Channels over time",
        plot_rise(rise, show=False),
        "Each channel's power over its baseline's, in the band where that is highest. "
        "A window blurs time by about a second each way.",
    )
    _add_networks(page, networks)
    _add_scene(page, networks, ranking)
    page.add_figure(
        "Onset ranking",
        plot_onset_ranking(ranking, show=False),
        "On the scalp, a channel scores high if it has a lasting rhythm that its "
        "baseline lacks."
        if ranking.attrs["parameters"]["scalp"]
        else "A channel scores high if it rises of itself and predicts others. Where "
        "band power gives the same order, connectivity has added nothing.",
    )


def _onset(raw: mne.io.BaseRaw) -> float | None:
    return next(
        (x["onset"] for x in raw.annotations if x["description"] == "onset"), None
    )


def _rank(seizures: Seizures, options: dict) -> pd.DataFrame:
    """Rank the channels; inside the head, with their fragility over the same span."""
    span: dict = {} if _onset(seizures[0]) is not None else {"tmin": 0}
    ranking = rank_onset_channels(seizures, **span, **options)
    parameters = ranking.attrs["parameters"]
    if not parameters["scalp"]:
        start, stop = parameters["span"]
        window = max(0.25, 2 * len(ranking) / seizures[0].info["sfreq"])
        window = min(window, stop - start)
        stride = max(window / 2, (stop - start) / 80)
        maps = neural_fragility(
            seizures, tmin=start, tmax=stop, window=window, step=stride, **options
        )
        ranking["fragility"] = maps.mean(axis=1)
    return ranking


def _add_traces(
    page: Page,
    seizures: Seizures,
    ranking: pd.DataFrame,
    networks: NetworkDecomposition,
) -> None:
    found = [each for each in networks.details["networks"] if each["stands_out"]]
    firsts = [name for each in found for name in each["members"][:2]]
    names = list(dict.fromkeys([*ranking.index[:5], *firsts, *ranking.index]))[
        :_N_TRACES
    ]
    busy = {*names, *(name for each in found for name in each["members"])}
    names += [name for name in ranking.index if name not in busy][-1:]
    baseline = networks.details["parameters"]["baseline"]
    for k, raw in enumerate(seizures[:_MAX_SHOWN]):
        page.add_figure(
            "Traces" if len(seizures) == 1 else f"Traces of seizure {k + 1}",
            plot_traces(raw, names, _onset(raw) or 0.0, baseline, found),
            "The leading channels, and last one outside the networks. The dashed line "
            "is the marked onset, and red spans were not analysed.",
        )


def _add_networks(page: Page, networks: NetworkDecomposition) -> None:
    if not networks.details["networks"][0]["stands_out"]:
        return
    page.add_figure(
        "Directed networks",
        networks.plot(max_edges=25, show=False),
        "In the order in which they start; numbers go by strength. Arrows leave a "
        "network's leader if it has one. Otherwise they only leave the channels that "
        "rise most, and show no direction.",
    )
    page.add_table("The networks in figures", networks_table(networks))


def _add_scene(
    page: Page, networks: NetworkDecomposition, ranking: pd.DataFrame
) -> None:
    """Add the contacts by their score, in the template if their frame is known."""
    frame, caption = (
        networks.details["frame"],
        "Contacts are coloured by their onset score.",
    )
    options: dict = {"head": {"trans": "fsaverage"}, "mri": {}}.get(frame, {})
    if frame in ("head", "mri"):
        options["subject"] = "fsaverage"
    if not networks.details["networks"][0]["stands_out"]:
        networks = replace(networks, temporal=0 * np.asarray(networks.temporal))
    page.add_scene(
        "Networks in 3D",
        networks.plot_3d(nodes=ranking, show=False, max_edges=25, **options),
        f"{caption} Any brain is a template, for bearings only: it is not this "
        "patient's. With no positions, they stand in a circle.",
    )


def _add_layers(page: Page, seizures: Seizures, n_jobs: int | None) -> None:
    """Add the multiplex network of PLV, in one broad band (Frusque et al., 2020)."""
    band = (_PLV_BAND[0], min(_PLV_BAND[1], 0.4 * seizures[0].info["sfreq"]))
    con = phase_locking_value(seizures, picks="all", bands=band, n_jobs=n_jobs)
    if len(con.times) < _MIN_WINDOWS:
        return
    network = multiplex_network(hosmr(con))
    page.add_figure(
        "Layers of phase locking",
        network.plot(show=False),
        f"{counted(network.n_layers - 1, 'layer')} from HOSMR of the phase-locking "
        f"value, {band[0]:g} to {band[1]:g} Hz. Each holds pairs whose locking leaves "
        "its resting level together. They are not tested against the baseline.",
    )
