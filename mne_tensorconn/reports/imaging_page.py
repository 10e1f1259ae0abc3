"""What a report shows of the patches of a seizure in dense EEG or MEG."""

import mne
import numpy as np
import pandas as pd

from ..containers.details import Details
from ..inverse.patches import Patches
from ..recordings.channels.info import pick_names
from ..viz.traces import plot_traces
from .imaging_text import named_records
from .page import Page
from .seizure_page import marked_onset
from .source_page import IN_DOUBT, add_field, describe_choices
from .source_text import evidence_table, sources_table

_N_FIRST, _N_LATER = 6, 3  # channels for the first and each later source, to be legible
_BEFORE, _AFTER = 4.0, 8.0  # seconds around the starts


def add_imaging(
    page: Page, raw: mne.io.BaseRaw, patches: Patches, table: pd.DataFrame
) -> None:
    """Add the rhythm's traces and fields, and the patches over time."""
    records = named_records(patches)
    info = pick_names(raw.info, patches.details["channels"])
    has_arrows = bool(patches.details.get("arrows"))
    _add_traces(page, raw, info, records)
    page.add_scene(
        "Patches over time",
        patches.plot(show=False),
        "Each patch appears when its ictal rhythm starts. Move the time slider to "
        "see the spread." + IN_DOUBT * (not table["reliable"].all()),
    )
    page.add_figure(
        "Time courses",
        patches.plot_time_courses(show=False),
        "The dipole moment of each source, summed over its patch and high-passed at "
        "1 Hz." + " An arrow points to the source that follows." * has_arrows,
    )
    if has_arrows:
        page.add_scene(
            "Direction",
            patches.plot_direction(show=False),
            "An arrow points from a source to one whose waves it is shown to lead; the "
            "cause may be a third place that reaches both. A line has no direction.",
        )
    for record, moment in zip(records, table["peak_moment"], strict=True):
        fields = [moment * np.array(record[key]) for key in ("field", "fitted_field")]
        when = "of the rhythm from {:.0f} to {:.0f} s".format(
            *np.rint(record["span"]) + 0
        )
        add_field(
            page, f"Field of {record['name'].lower()}", info, patches, fields, when
        )
    page.add_table("Sources", sources_table(table, records))
    page.add_table("Evidence", evidence_table(records))
    page.add_list("Fit settings for the onset patch", describe_choices(patches))


def _add_traces(
    page: Page, raw: mne.io.BaseRaw, info: mne.Info, records: list[Details]
) -> None:
    kinds = np.array(info.get_channel_types())
    starts: dict[str, float] = {}
    for record in records:
        sizes = np.abs(record["field"]) * (kinds == kinds[0])
        names = [x for k in np.argsort(-sizes) if (x := info.ch_names[k]) not in starts]
        starts |= dict.fromkeys(
            names[: _N_LATER if starts else _N_FIRST], record["start"]
        )
    onset = marked_onset(raw) or 0.0
    ends = onset + records[0]["start"] - _BEFORE, onset + records[-1]["start"] + _AFTER
    shown = raw.copy().pick(info.ch_names).crop(*np.clip(ends, 0, raw.times[-1]))
    if (is_eeg := kinds == "eeg").any():
        shown.apply_function(
            lambda x: x - x.mean(axis=0), np.flatnonzero(is_eeg), channel_wise=False
        )
    page.add_figure(
        "Ictal rhythm",
        plot_traces(shown, list(starts), onset - shown.first_time, None, [], starts),
        "The channels on which each source has its highest amplitude. Green marks "
        "the time at which the source starts, and the dashed line the marked onset. "
        "EEG is shown in average reference.",
    )
