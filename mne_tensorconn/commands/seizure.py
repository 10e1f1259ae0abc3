"""The report on one or several seizures."""

from argparse import Namespace
from functools import partial

import mne
import numpy as np
import pandas as pd

from ..connectivity.changes import starts_before
from ..connectivity.plv import phase_locking_value
from ..connectivity.rise import coherent_rise
from ..io.tables import write_table
from ..markers.epileptogenicity import epileptogenicity_index
from ..markers.fragility import neural_fragility
from ..markers.ranking import SCALP_SPAN, rank_onset_channels
from ..networks.hosmr import hosmr
from ..networks.multiplex import multiplex_network
from ..networks.seizure import seizure_networks
from ..recordings.seizures import read_seizures
from ..recordings.signals.scalp import is_scalp
from ..support.defaults import TMAX, TMIN
from ..support.messages import collect_warnings, counted, warn
from ..support.workers import one_blas_thread
from .onset_text import describe_onset
from .page import Page
from .progress import step
from .seizure_page import Seizures, add_figures, marked_onset
from .seizure_text import describe_networks

_READING = (
    *("onset", "tmin", "tmax", "picks", "exclude", "bipolar", "all_seizures"),
    *("subject", "electrodes", "line_freq"),
)
_PLV_BAND = (4.0, 80.0)
_MIN_WINDOWS = 4
_EARLIEST = -30.0  # seconds from the mark, from which a first change is sought


def seizure_report(options: Namespace) -> Page:
    """Rank the channels, and find the networks."""
    page = Page("Seizure onset and networks")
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
    """Read the seizures; by default more on the scalp, and before a late mark."""
    arguments = {name: getattr(options, name) for name in _READING}
    read = partial(read_seizures, options.recordings, **arguments)
    seizures = read()
    if marked_onset(seizures[0]) is None:
        return seizures
    if is_scalp(seizures[0].info):
        if options.tmax is TMAX:
            return read(tmax=SCALP_SPAN)
    elif options.tmin is TMIN and any(_is_cut(raw) for raw in seizures):
        with collect_warnings() as doubts:
            longer = read(tmin=_EARLIEST)
        if starts_before(longer, TMIN / 2):  # which would leave too little baseline
            for doubt in doubts:
                warn(doubt)
            return longer
    return seizures


def _is_cut(raw: mne.io.BaseRaw) -> bool:
    """Tell whether a seizure has all of the default span before its mark."""
    return round(marked_onset(raw) or 0, 1) >= -TMIN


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
    page.findings += describe_onset(ranking)
    page.findings += describe_networks(networks, len(seizures))
    with step("Drawing"):
        add_figures(page, seizures, ranking, networks, rise)
    first = ["start", "role", "score", "drive"]
    page.add_table("All channels", ranking[[*first, *ranking.columns.drop(first)]])
    return ranking


def _rank(seizures: Seizures, options: dict) -> pd.DataFrame:
    """Rank the channels; if intracranial, with the other markers beside the score."""
    span: dict = {} if marked_onset(seizures[0]) is not None else {"tmin": 0}
    ranking = rank_onset_channels(seizures, **span, **options)
    parameters = ranking.attrs["parameters"]
    if parameters["scalp"]:
        return ranking
    start, stop = parameters["span"]
    window = max(0.25, 2 * len(ranking) / seizures[0].info["sfreq"])
    window = min(window, stop - start)
    stride = max(window / 2, (stop - start) / 80)
    maps = neural_fragility(
        seizures, tmin=start, tmax=stop, window=window, step=stride, **options
    )
    ranking.insert(ranking.columns.get_loc("drive"), "fragility", maps.mean(axis=1))
    try:
        with collect_warnings():  # that a slow onset has no Index is no doubt of it
            index = epileptogenicity_index(seizures, picks=options["picks"])
    except ValueError as error:  # the data are too brief or too slow for it
        index = np.nan
        warn(f"The table has no Epileptogenicity Index. {error}")
    ranking["epileptogenicity_index"] = index
    return ranking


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
