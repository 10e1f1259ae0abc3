"""The figures of the report on seizures, in the order in which they tell of them."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..anatomy.contacts import surface_files
from ..anatomy.spaces import own_trans
from ..containers.details import Details
from ..networks.decomposition import NetworkDecomposition
from ..networks.rises import Rises
from ..support.messages import warn
from ..support.scratch import turn_to
from ..viz.onset import plot_onset_ranking
from ..viz.time_frequency import plot_time_frequency
from ..viz.traces import draw_rise, plot_traces
from .page import Page
from .seizure_text import networks_table

#: The most channels among the traces: of the onset, and in all.
_N_FIRST, _N_TRACES = 8, 15
_N_SPECTRA = 4  # channels, so that each panel stays legible
_MAX_SHOWN = 8  # seizures, which bounds the report's size

Seizures = list[mne.io.BaseRaw]


def marked_onset(raw: mne.io.BaseRaw) -> float | None:
    """Give the time that `read_seizures` marked."""
    return next(
        (x["onset"] for x in raw.annotations if x["description"] == "onset"), None
    )


def add_figures(
    page: Page,
    seizures: Seizures,
    ranking: pd.DataFrame,
    networks: NetworkDecomposition,
    rises: Rises,
    folder: Path | None,
) -> None:
    """Add each seizure's traces and spectra, the map, the networks and the ranking."""
    timed = {each["seizure"]: each for each in ranking.attrs["seizures"] or ()}
    for k, raw in enumerate(seizures[:_MAX_SHOWN]):
        turn_to(raw)
        which = f" of seizure {k + 1}" * (len(seizures) > 1)
        _add_seizure(page, which, raw, ranking, networks, timed.get(k))
    ratios, windows = np.moveaxis(rises.ratios, 1, -1), rises.tensor.windows
    names, onset = windows.recording.names, windows.recording.onset
    page.add_figure(
        "Channels over time",
        draw_rise(ratios, names, windows.times, onset, ranking),
        "Each channel's power relative to its baseline, in the band where that ratio "
        "is highest. The sliding window blurs time by about a second each way."
        + " Channels are sorted by recruitment time, marked in green. A channel "
        "that only flattens has a recruitment time but no rise in power." * bool(timed),
    )
    _add_networks(page, networks)
    _add_scene(page, networks, ranking, seizures[0].info, folder)
    page.add_figure(
        "Strongest rhythm" if ranking.attrs["parameters"]["scalp"] else "Onset ranking",
        plot_onset_ranking(ranking, show=False),
        _score_rule(ranking),
    )


def _score_rule(ranking: pd.DataFrame) -> str:
    if ranking.attrs["parameters"]["scalp"]:
        return (
            "On the scalp, a channel scores high if it has a sustained rhythm that "
            "is absent from its baseline. This often reflects propagation rather "
            "than the onset."
        )
    if ranking.attrs["seizures"]:
        return (
            "A channel scores high if it changes early and clearly. Band power shows "
            "where the ictal amplitude is highest, which is often a region of "
            "propagation."
        )
    return (
        "No recruitment times are available, so the score is the drive (directed "
        "outflow). Drive and band power both grow with amplitude, so their agreement "
        "is not independent evidence."
    )


def _add_seizure(
    page: Page,
    which: str,
    raw: mne.io.BaseRaw,
    ranking: pd.DataFrame,
    networks: NetworkDecomposition,
    timed: Details | None,
) -> None:
    found = [each for each in networks.details["networks"] if each["stands_out"]]
    starts = timed["starts"] if timed else {}
    first = list(timed["channels"] if timed else ranking.index)[:_N_FIRST]
    onset, baseline = marked_onset(raw) or 0.0, ranking.attrs["parameters"]["baseline"]
    if timed and baseline:  # the span is that of all seizures together
        baseline = [baseline[0], min(baseline[1], timed["start"])]
    names = _traced(first, starts, ranking, found)
    page.add_figure(
        f"Traces{which}",
        plot_traces(raw, names, onset, baseline, found, starts),
        (
            "The first channels to change and some that are recruited later, in order "
            "of recruitment time (green). If any channel is not recruited, one is "
            "shown last for comparison"
            if timed
            else "The highest-scoring channels, followed by a low-scoring one for "
            "comparison"
        )
        + ". The dashed line is the marked onset, and red spans were not analysed.",
    )
    if timed:
        page.add_figure(
            f"Time and frequency{which}",
            plot_time_frequency(raw, first[:_N_SPECTRA], onset, baseline, starts),
            "Power of the first channels to change, relative to their baseline. Blue "
            "at low frequencies indicates flattening, a horizontal red band a rhythm, "
            "and a vertical red stripe a spike or an artefact.",
        )


def _traced(
    first: list[str],
    starts: dict[str, float],
    ranking: pd.DataFrame,
    found: list[Details],
) -> list[str]:
    """Choose the onset, each network's best, some spread, and a control."""
    names = [*first, *(name for each in found for name in each["members"][:2])]
    names = list(dict.fromkeys(names))[:_N_TRACES]
    later = [name for name in starts if name not in names]
    room = min(_N_TRACES - len(names), len(later))
    names += [
        later[k] for k in np.linspace(0, len(later) - 1, room).round().astype(int)
    ]
    names.sort(key=lambda name: starts.get(name, np.inf))
    busy = {*names, *starts, *(name for each in found for name in each["members"])}
    return names + [name for name in ranking.index if name not in busy][-1:]


def _add_networks(page: Page, networks: NetworkDecomposition) -> None:
    if not networks.details["networks"][0]["stands_out"]:
        return
    page.add_figure(
        "Networks",
        networks.plot(max_edges=25, show=False),
        "Networks are shown in the order in which they start, and numbered by "
        "strength. An arrow points from a channel to one that it is shown to lead; "
        "the cause may be a third place that reaches both. Plain lines join channels "
        "whose power rises together, and imply no direction. To send is no sign of "
        "being the onset.",
    )
    page.add_table("Network summary", networks_table(networks))


def _brain(frame: str, info: mne.Info, folder: Path | None) -> tuple[dict, str]:
    """Choose the cortex to draw, and say whose it is."""
    if folder is not None and surface_files(folder):
        trans = None if frame == "mri" else own_trans(info, folder)
        if frame == "mri" or trans is not None:
            own = {
                "subject": folder.name,
                "subjects_dir": folder.parent,
                "trans": trans,
            }
            return own, f"The brain is that of {folder.name}."
    if folder is not None:
        warn(
            f"The brain of {folder.name} is not drawn: it has no pial or white "
            "surface, or the positions are not in its space. Check `subjects_dir` "
            "and `electrodes`."
        )
    return (
        {"subject": "fsaverage", "trans": "fsaverage"}
        if frame in ("head", "mri")
        else {},
        "If a brain is shown, it is a template for orientation only, not this "
        "patient's.",
    )


def _add_scene(
    page: Page,
    networks: NetworkDecomposition,
    ranking: pd.DataFrame,
    info: mne.Info,
    folder: Path | None,
) -> None:
    """Add the contacts by their score, in a brain if their frame is known."""
    options, whose = _brain(networks.details["frame"], info, folder)
    summaries = networks.details["networks"]
    if not summaries[0]["stands_out"]:
        networks = replace(networks, temporal=0 * np.asarray(networks.temporal))
    scene = networks.plot_3d(nodes=ranking, show=False, max_edges=25, **options)
    caption = "Contacts are coloured by their score"
    if (onsets := ranking["start"][ranking["role"] == "onset"]).notna().any():
        scene.set_choice(int(np.argmin([each["start"] for each in summaries])))
        scene.set_time(onsets.max() + 0.5)
        caption += " as they are recruited. Move the time slider to see the spread"
    page.add_scene(
        "Networks in 3D",
        scene,
        f"{caption}. Arrows and lines are as in the figure of the networks. {whose} If "
        "the contacts have no positions, they are arranged in a circle.",
    )
