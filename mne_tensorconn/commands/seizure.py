"""The report on one or several seizures."""

from argparse import Namespace

import mne
import numpy as np
import pandas as pd

from ..connectivity.pdc import partial_directed_coherence
from ..connectivity.plv import phase_locking_value
from ..containers.kinds import Container
from ..io.tables import write_table
from ..networks.assessment import assess_decomposition
from ..networks.cpd import constrained_cpd
from ..networks.decomposition import NetworkDecomposition
from ..networks.hosmr import hosmr
from ..networks.multiplex import multiplex_network
from ..networks.onset import rank_onset_channels
from ..recordings.pieces import Instance, align
from ..recordings.seizures import read_seizures
from ..support.messages import counted, listing, warn
from ..viz.onset import plot_onset_ranking
from .page import Page

_RANKING_SPAN = (2.0, 10.0)  # the least and the most seconds after the onset
_READING = (
    *("onset", "tmin", "tmax", "picks", "exclude", "bipolar", "all_seizures"),
    *("subject", "electrodes", "line_freq"),
)
_PLV_BAND = (4.0, 80.0)
_MIN_WINDOWS = 4
_MIN_STABILITY = 0.8


def seizure_report(options: Namespace) -> Page:
    """Rank the channels, and find the networks."""
    seizures = read_seizures(
        options.recordings, **{x: getattr(options, x) for x in _READING}
    )
    page = Page("Seizure networks")
    notes = (line for raw in seizures for line in raw.info["description"].splitlines())
    page.findings += dict.fromkeys(notes)
    ranking = add_ranking(page, seizures, _ranking_span(seizures))
    add_networks(
        page, partial_directed_coherence(seizures, picks="all", n_jobs=options.n_jobs)
    )
    _add_layers(page, seizures, options.n_jobs)
    if options.table is not None:
        write_table(ranking, options.table)
    return page


def add_ranking(page: Page, inst: Instance, span: tuple[float, float]) -> pd.DataFrame:
    """Add the onset ranking, beside band power."""
    ranking = rank_onset_channels(
        inst, picks=align(inst).info.ch_names, tmin=span[0], tmax=span[1]
    )
    loudest = ranking["power"].nlargest(5).index
    page.findings += [
        f"Strongest drivers from {span[0]:.3g} to {span[1]:.3g} s: "
        f"{listing(ranking.index[:5])}",
        f"Highest band power, for comparison: {listing(loudest)}",
    ]
    if "consistency" in ranking.attrs:
        page.findings.append(
            f"Agreement between seizures (Spearman): {ranking.attrs['consistency']:.2f}"
        )
    page.add_figure(
        "Onset ranking",
        plot_onset_ranking(ranking, show=False),
        "A channel scores high if it is active of itself and predicts others. Where "
        "band power gives the same order, connectivity has added nothing. A role "
        "compares a channel's outflow with its inflow, so a strong driver can still "
        "be a sink.",
    )
    page.add_table("All channels", ranking)
    return ranking


def add_networks(page: Page, con: Container) -> None:
    """Add the networks of a PDC tensor, and their checks."""
    decomposition = constrained_cpd(con)
    page.findings.append(f"{counted(decomposition.rank, 'directed network')} in PDC")
    page.add_figure(
        "Directed networks",
        decomposition.plot(show=False),
        "Constrained CPD of partial directed coherence. Each row is a network: who "
        "drives whom, when, and at what frequency. On many channels, PDC can show "
        "the onset zone as a sink, so take drivers from the onset ranking.",
    )
    if len(con.times) >= _MIN_WINDOWS:
        _add_assessment(page, con, decomposition)
    else:
        warn(
            f"The networks rest on {counted(len(con.times), 'window')}, too few to "
            "check them. Widen --tmin and --tmax, or use fewer channels."
        )


def _add_layers(page: Page, seizures: list[mne.io.BaseRaw], n_jobs: int | None) -> None:
    """Add the multiplex network of PLV, in one broad band (Frusque et al., 2020)."""
    band = (_PLV_BAND[0], min(_PLV_BAND[1], 0.4 * seizures[0].info["sfreq"]))
    con = phase_locking_value(seizures, picks="all", bands=band, n_jobs=n_jobs)
    if len(con.times) < _MIN_WINDOWS:
        return
    network = multiplex_network(hosmr(con))
    page.findings.append(f"{counted(network.n_layers - 1, 'layer')} of phase locking")
    page.add_figure(
        "Layers of phase locking",
        network.plot(show=False),
        f"HOSMR of the phase-locking value from {band[0]:g} to {band[1]:g} Hz. Each "
        "layer holds pairs whose locking leaves its resting level together.",
    )


def _add_assessment(
    page: Page, con: Container, decomposition: NetworkDecomposition
) -> None:
    assessment = assess_decomposition(con, decomposition, n_repeats=1)
    page.add_figure(
        "Trust in the networks",
        assessment.plot(show=False),
        "Left: how well each network is found again in half of the windows. Right: "
        "what each further network would explain.",
    )
    if shaky := (np.flatnonzero(assessment.stability < _MIN_STABILITY) + 1).tolist():
        warn(
            f"These networks differ between halves of the data: {listing(shaky)}. "
            "They may be noise. Add seizures, or use fewer channels."
        )


def _ranking_span(seizures: list[mne.io.BaseRaw]) -> tuple[float, float]:
    """Keep to the first seconds after the onset, if the span has enough of them."""
    aligned = align(seizures)
    last = aligned.origin + (aligned.n_times - 1) / aligned.info["sfreq"]
    if (
        "onset" in seizures[0].annotations.description
        and last > _RANKING_SPAN[0] - 0.01
    ):
        return 0.0, min(last, _RANKING_SPAN[1])
    return aligned.origin, last
