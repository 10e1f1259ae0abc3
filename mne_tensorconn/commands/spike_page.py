"""What a report says and shows of a spike's patches."""

import mne
import numpy as np
import pandas as pd

from ..anatomy.atlas import WALL
from ..inverse.joint import MIN_EVIDENCE
from ..inverse.patches import Patches
from ..recordings.channels.positions import channel_positions
from ..support.messages import counted
from ..viz.sources import plot_butterfly, plot_fit, plot_single_spikes
from .page import Page

_FEW_ELECTRODES = 32


def add_patches(page: Page, evoked: mne.Evoked, patches: Patches) -> pd.DataFrame:
    """Add the findings, the brain, the fit and the data; return the sources' table."""
    table = patches.to_data_frame()
    shown = evoked.copy().pick(patches.details["channels"]).apply_proj()
    is_eeg = np.equal(shown.get_channel_types(), "eeg")
    if is_eeg.any():
        shown.data[is_eeg] -= shown.data[is_eeg].mean(axis=0)
    if table.empty:
        page.findings.append(_why_none(patches))
    else:
        page.findings += _findings(patches, table, is_eeg)
        _add_sources(page, patches, table)
        _add_fit(page, shown, patches, table["peak_time"][0])
    page.add_figure(
        "Sensors",
        plot_butterfly(shown, np.array(patches.details["span"])),
        "The channels that were used. The span that was localised is shaded.",
    )
    page.add_list("Choices", _choices(patches))
    return table


def add_single_spikes(page: Page, singles: mne.Epochs) -> None:
    """Add the marked spikes under their average, and what became of each."""
    page.add_figure(
        "Single spikes",
        plot_single_spikes(singles),
        "The channels with the largest peaks, against the average reference. The "
        "average is black, over the spikes in it. Those that were set aside are "
        "orange.",
    )
    table = singles.metadata.assign(
        kept=singles.events[:, 2] == singles.event_id["kept"]
    )
    page.add_table("Marks", table.set_index(table.pop("mark").map("{:.2f} s".format)))


def _why_none(patches: Patches) -> str:
    return (
        "No source: no field stands out from the background, and the strongest does "
        "not look like cortex's (log Bayes factor "
        f"{patches.details['log_bayes_factors'][0]:.1f}, where {MIN_EVIDENCE:g} is "
        "needed). Average more spikes, check --cov, or give --n-sources 1."
    )


def _findings(patches: Patches, table: pd.DataFrame, is_eeg: np.ndarray) -> list[str]:
    start, stop = (round(1e3 * time) for time in patches.details["span"])
    lines = [
        f"{counted(len(table), 'source')} by {patches.method}, explaining "
        f"{1 - patches.residual**2:.0%} of the whitened data from {start} to "
        f"{stop} ms"
    ]
    if is_eeg.all() and len(is_eeg) < _FEW_ELECTRODES:
        lines.append(
            f"Side: {table['hemisphere'][0]}. With only {len(is_eeg)} electrodes, the "
            "place and the area below are not to be trusted."
        )
    lines += [f"Source {k + 1}: {_describe(row)}" for k, row in table.iterrows()]
    opinion = patches.details["second_opinion"]
    return [
        *lines,
        "Second opinion: sLORETA, with free orientations and a diagonal covariance, "
        f"peaks in the {opinion['hemisphere']} hemisphere at "
        f"{_millimetres(opinion['position'])} mm, {1e3 * opinion['distance']:.0f} mm "
        f"from source 1. It {'agrees' if opinion['agrees'] else 'disagrees'}.",
    ]


def _describe(row: pd.Series) -> str:
    area = f"{row['area_cm2']:.1f} cm²"
    if pd.notna(row["area_low_cm2"]):
        area += f" (90% interval {_interval(row)})"
    text = f"{area} in the {row['hemisphere']} hemisphere, around "
    text += f"{_millimetres(row[['x', 'y', 'z']])} mm"
    if pd.isna(row["lobe"]):
        return f"{text}; there is no atlas to name the place"
    if row["region"] == WALL:
        return f"the medial wall, which is not cortex, {text}"
    place = f"{row['hemisphere']} {row['lobe']} ({row['region']})"
    if pd.isna(row["lobe_probability"]):
        return f"{place}, {text}"
    share = f"{row['lobe_probability']:.0%} of its probability"
    return f"{place}, {text}; {share} is in that lobe"


def _interval(row: pd.Series) -> str:
    return f"{row['area_low_cm2']:.1f} to {row['area_high_cm2']:.1f}"


def _millimetres(position: object) -> str:
    return "({}, {}, {})".format(*np.rint(1e3 * np.array(position, float)).astype(int))


def _add_sources(page: Page, patches: Patches, table: pd.DataFrame) -> None:
    page.add_scene(
        "Patches",
        patches.plot(show=False),
        "A colour for each source, on the inflated cortex. Sulci are darker.",
    )
    if patches.method == "joint":
        page.add_scene(
            "Probabilities",
            patches.plot(kind="scores", show=False),
            "Each vertex's probability of lying in a patch. It holds only as far as "
            "the head model does.",
        )
    shown = table[["hemisphere", "lobe", "region"]].fillna("no atlas")
    shown["centre (MRI, mm)"] = table[["x", "y", "z"]].apply(_millimetres, axis=1)
    shown["area (cm²)"] = table["area_cm2"]
    if patches.area_intervals_cm2 is not None:
        shown["90% interval (cm²)"] = table.apply(_interval, axis=1)
    shown["peak (ms)"] = np.rint(1e3 * table["peak_time"]).astype(int)
    shown["peak (nAm)"] = (1e9 * table["peak_moment"]).map("{:.4g}".format)
    shown["delay (ms)"] = 1e3 * table["delay"]
    page.add_table("Sources", shown.set_index(pd.Index(table.index + 1, name="source")))
    page.add_figure(
        "Time courses",
        patches.plot_time_courses(show=False),
        "The summed moment of each source's patch.",
    )


def _add_fit(page: Page, evoked: mne.Evoked, patches: Patches, time: float) -> None:
    positions = channel_positions(evoked.info, evoked.ch_names)
    if np.isnan(positions).any():
        page.add_list("Field", ["The data lack the sensors' positions to draw it."])
        return
    moments = patches.time_courses[:, np.argmin(np.abs(patches.stc.times - time))]
    figure = plot_fit(
        evoked.data[:, np.argmin(np.abs(evoked.times - time))],
        moments @ patches.details["topographies"],
        positions,
        np.array(evoked.get_channel_types()),
    )
    page.add_figure(
        "Field",
        figure,
        f"The measured field at {round(1e3 * time)} ms, beside the fitted one. A clear "
        "pattern in what is left over is a source or an error that the fit lacks.",
    )


def _choices(patches: Patches) -> list[str]:
    details = patches.details
    lines = [
        "The background was taken to be white."
        if details["shrinkage"] is None
        else f"The covariance's shrinkage was {details['shrinkage']:.0%}.",
        f"The head model's rough error is {details['head_error']:.0%} of the field.",
        "Patches were kept off the medial wall where cortex fits."
        if details["medial_wall_avoided"]
        else "With no atlas, patches could not be kept off the medial wall.",
    ]
    if details["discharges_removed"]:
        lines.append("The covariance held the spike's own field, which was taken out.")
    return lines
