"""The report on one or several seizures."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..anatomy.regions import contact_regions
from ..anatomy.spaces import find_subject
from ..connectivity.changes import starts_before
from ..inverse.patches import Patches
from ..markers.epileptogenicity import epileptogenicity_index
from ..markers.fragility import neural_fragility
from ..markers.ranking import SCALP_SPAN, rank_onset_channels
from ..networks.decomposition import NetworkDecomposition
from ..networks.seizure import measure_rises, networks_of
from ..recordings.door import choose_channels
from ..recordings.formats.bids import entities
from ..recordings.formats.files import read_file
from ..recordings.seizures import clean_seizures, cut_seizures
from ..recordings.selection import Seizure
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Screened
from ..recordings.signals.scalp import is_scalp
from ..support.defaults import TMIN, Default
from ..support.messages import collect_warnings, verdicts_unwarned, warn
from ..support.workers import start_task, tasks_in_threads
from .columns import describe_columns
from .imaging import has_meg, image, is_dense, one_type
from .imaging_page import add_imaging
from .imaging_text import describe_imaging, has_rhythm
from .layers import start_layers
from .onset_text import describe_onset
from .options import Options
from .page import Page
from .progress import step
from .seizure_page import Seizures, add_figures, marked_onset
from .seizure_text import describe_networks
from .source_text import TEMPLATE_NOTE

_FRAGILITY_WINDOW = 0.25  # seconds, or two samples a channel if that is longer
_PLACE = ["hemisphere", "lobe", "region"]
_EARLIEST = Default(-30)  # seconds from the marked onset, which may be late
_IMAGED = Default(-60)  # seconds: a baseline long enough for a noise covariance


def report_seizures(
    selected: list[Seizure], options: Options
) -> tuple[Page, pd.DataFrame]:
    """Find the patches of dense EEG or MEG; rank the channels, and find networks."""
    page = Page("Seizure onset and networks")
    with tasks_in_threads(options.n_jobs):
        with step("Reading"):
            forward = None
            if options.forward is not None:
                forward = read_file(
                    mne.read_forward_solution, options.forward, "a Forward"
                )
            seizures, longer = _read(options, selected)
        patches = image(longer, forward, options.subjects_dir)
        seizures = seizures if patches is None else one_type(seizures)
        add_layers = start_layers(seizures)
        if patches is None:
            ranking = add_seizures(page, seizures, _patient(options, selected))
        else:
            ranking = _add_imaged(page, seizures, longer, patches, options)
        add_layers(page)
    page.notes += dict.fromkeys(
        x for raw in seizures for x in raw.info["description"].splitlines()
    )
    return page, ranking


def _add_imaged(
    page: Page,
    seizures: Seizures,
    longer: Seizures,
    patches: Patches,
    options: Options,
) -> pd.DataFrame:
    """Add the patches, and below them what the sensors show."""
    table = patches.to_data_frame()
    if has_rhythm(patches):
        with step("Drawing"):
            add_imaging(page, longer[patches.details["seizure"]], patches, table)
    # Networks of sensors are blurred, and blinks make them too: they are no finding.
    with verdicts_unwarned():
        ranking, _ = _add_channels(page, seizures, None)
    page.findings += describe_imaging(patches, table, ranking)
    page.findings += [TEMPLATE_NOTE] * (options.forward is None and has_rhythm(patches))
    return ranking


def _patient(options: Options, selected: list[Seizure]) -> Path | None:
    """Find the patient's FreeSurfer folder, by --subject or by the files' names."""
    if options.subjects_dir is None:
        return None
    labels = {entities(Path(each.source.name)).get("sub") for each in selected}
    labels = {options.subject} if options.subject else labels
    return find_subject(options.subjects_dir, filter(None, labels))


def _read(options: Options, selected: list[Seizure]) -> tuple[Screened, Screened]:
    """Read the seizures, and again with all the baseline that was cleaned.

    By default there is more on the scalp, before a late mark, and for imaging.
    """
    tmin, tmax, first = options.tmin, options.tmax, selected[0]
    channels, is_outside = (options.picks, options.exclude), False
    if first.onset is not None:
        info = first.source.info
        names = choose_channels(first.source, *channels, first.span(tmin, tmax))[0]
        is_outside = is_scalp(info, names) or has_meg(info, names)
        tmax = SCALP_SPAN if is_outside and isinstance(tmax, Default) else tmax
        if isinstance(tmin, Default) and not is_outside:
            tmin = _EARLIEST
        elif (
            isinstance(tmin, Default) and is_dense(info, names) and not options.bipolar
        ):
            tmin = _IMAGED
    cleaned = clean_seizures(
        selected, tmin, tmax, *channels, options.bipolar, options.line_freq
    )
    seizures = longer = Screened(cut_seizures(cleaned, tmin, tmax))
    has_more = any(x.span(tmin, tmax) != x.span(options.tmin, tmax) for x in selected)
    # Only a start that would leave too little baseline needs the longer span.
    if has_more and (is_outside or not starts_before(longer, TMIN / 2)):
        seizures = longer.shortened(cut_seizures(cleaned, options.tmin, tmax))
    return seizures, longer


def add_seizures(
    page: Page,
    seizures: Seizures,
    folder: Path | None = None,
) -> pd.DataFrame:
    """Add the findings, the traces, the map, the networks and the ranking."""
    ranking, networks = _add_channels(page, seizures, folder)
    page.findings += describe_onset(ranking)
    page.findings += describe_networks(networks, len(seizures))
    if ranking.attrs["atlas"] == "template":
        page.findings.append(
            "Region names come from a template atlas, and may be a centimetre off in "
            "this patient."
        )
    return ranking


def _add_channels(
    page: Page, seizures: Seizures, folder: Path | None
) -> tuple[pd.DataFrame, NetworkDecomposition]:
    """Rank the channels and find their networks; add the figures and the table."""
    names, tmin = seizures[0].ch_names, 0 if marked_onset(seizures[0]) is None else None
    with step("Ranking channels"):
        ranking = rank_onset_channels(seizures, picks=names, tmin=tmin)
        atlas = ranking.attrs["atlas"] = _add_regions(ranking, seizures, folder)
    with step("Finding networks"):
        rises = measure_rises(
            open_recording(seizures, names, None, None, amplitudes=True)
        )
        parameters, others = ranking.attrs["parameters"], None
        if not parameters["scalp"]:  # beside the next steps, which use only one core
            others = start_task(partial(_other_markers, seizures, parameters["span"]))
        networks = networks_of(rises, "auto", np.random.default_rng(0))
    with step("Drawing"):
        brain = None if atlas == "template" else folder
        add_figures(page, seizures, ranking, networks, rises, brain)
    if others is not None:
        with step("Measuring fragility"):
            _insert_markers(ranking, others())
    first = ["start", "role", *(_PLACE if atlas else ()), "score", "drive"]
    shown = ranking[[*first, *ranking.columns.drop(first)]]
    if parameters["scalp"]:  # an electrode is no onset zone
        shown = shown.drop(columns=["start", "role"])
    page.add_table(
        "All channels", shown, caption=describe_columns(ranking, shown.columns)
    )
    return ranking, networks


def _insert_markers(ranking: pd.DataFrame, markers: pd.DataFrame) -> None:
    """Put each where scripts that count the columns expect it."""
    places = ranking.columns.get_loc("drive"), ranking.columns.get_loc("start") + 2
    for place, name in zip(places, markers, strict=True):
        ranking.insert(place, name, markers[name])


def _add_regions(
    ranking: pd.DataFrame, seizures: Seizures, folder: Path | None
) -> str | None:
    """Add each contact's place to a ranking, where it is known; name the atlas."""
    is_placed = np.isfinite(np.array([*ranking.attrs["positions"].values()], float))
    is_outside = ranking.attrs["parameters"]["scalp"] or has_meg(
        seizures[0].info, list(ranking.index)
    )
    if is_outside or not (folder or is_placed.any()):
        return None
    subject, root = (folder.name, folder.parent) if folder else (None, None)
    regions = contact_regions(seizures, subject=subject, subjects_dir=root)
    atlas = regions.attrs["atlas"]
    if atlas:
        ranking[_PLACE] = regions[_PLACE]
    return atlas


def _other_markers(seizures: Seizures, span: list[float]) -> pd.DataFrame:
    """Compute the markers that an intracranial score is compared with."""
    (start, stop), names = span, seizures[0].ch_names
    window = max(_FRAGILITY_WINDOW, 2 * len(names) / seizures[0].info["sfreq"])
    # Only their mean is kept, to which the overlap of longer windows adds little.
    stride = window if window > _FRAGILITY_WINDOW else window / 2
    window, stride = min(window, stop - start), max(stride, (stop - start) / 80)
    maps = neural_fragility(
        seizures, picks=names, tmin=start, tmax=stop, window=window, step=stride
    )
    try:
        with collect_warnings():  # that a slow onset has no Index is no doubt of it
            index = epileptogenicity_index(seizures, picks=names)
    except ValueError as error:  # the data are too brief or too slow for it
        index = np.nan
        warn(f"The table has no Epileptogenicity Index. {error}")
    return pd.DataFrame(
        {"fragility": maps.mean(axis=1), "epileptogenicity_index": index}
    )
