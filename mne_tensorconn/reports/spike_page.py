"""What a report shows of a patient's foci."""

import mne
import numpy as np
import pandas as pd

from ..inverse.joining import Pick, join_sources
from ..inverse.verdict import is_artefact
from ..support.messages import counted
from ..viz.sources import plot_butterfly, plot_single_spikes
from .page import Page
from .source_page import IN_DOUBT, add_field, as_fitted, describe_choices
from .source_text import evidence_table, sources_table
from .spike_text import Finding, describe_foci, focus_name


def add_foci(page: Page, findings: list[Finding]) -> pd.DataFrame:
    """Add the verdict, one brain, and each focus; return the table of all sources."""
    page.findings += describe_foci(findings)
    tables = [each.table.assign(focus=k) for k, each in enumerate(findings)]
    table = pd.concat([x for x in tables if len(x)] or tables[:1], ignore_index=True)
    if records := [record for each in findings for record in each.records]:
        _add_brain(page, findings)
        page.add_table("Sources", sources_table(table, records))
        page.add_table("Evidence", evidence_table(records))
    for each in findings:
        _add_focus(page, each)
    return table


def add_marks(page: Page, singles: mne.Epochs) -> None:
    """Add what became of each mark, and the spikes that are of no focus."""
    table = singles.metadata
    if (is_stray := table["focus"].to_numpy() < 0).any():
        page.add_figure(
            "Set aside",
            plot_single_spikes(singles[is_stray], average=False),
            "Marked events that stand out from the background, but whose topography "
            "matches no focus. They are shown on the channels where they are "
            "largest, and are left out of all averages.",
        )
    shown = table.assign(focus=table["focus"].map(focus_name))
    form = "epoch {}" if table["mark"].dtype.kind == "i" else "{:.2f} s"
    page.add_table("Spike markers", shown.set_index(shown.pop("mark").map(form.format)))


def _add_brain(page: Page, findings: list[Finding]) -> None:
    picks = [
        Pick(each.patches, k, record)
        for each in findings
        for k, record in enumerate(each.records)
        if not is_artefact(record["doubts"])
    ]
    if not picks:
        return
    moments = np.array([fit.time_courses[k] for fit, k, _ in picks])
    stc = picks[0].fit.stc
    joined = join_sources(picks, moments, (stc.tmin, stc.tstep))
    page.add_scene(
        "Patches",
        joined.plot(show=False),
        "Each source has its own colour, on the inflated cortex. Sulci are darker."
        + IN_DOUBT * any(each.record["doubts"] for each in picks),
    )
    if joined.method == "joint":
        page.add_scene(
            "Probabilities",
            joined.plot(kind="scores", show=False),
            "Each vertex's probability of lying in a patch. These probabilities are "
            "only as reliable as the head model.",
        )
    page.add_figure(
        "Time courses",
        joined.plot_time_courses(show=False),
        "The dipole moment of each source, summed over its patch."
        + " Each focus has its own peak at 0 ms." * (len(findings) > 1),
    )


def _add_focus(page: Page, finding: Finding) -> None:
    patches, which = finding.patches, f" of the {finding.name}" * bool(finding.name)
    shown, span = as_fitted(finding.evoked, patches), np.array(patches.details["span"])
    if finding.singles is not None:
        page.add_figure(
            f"Single spikes{which}",
            plot_single_spikes(finding.singles),
            f"{counted(len(finding.singles), 'spike')} and their average (black), on "
            "the channels with the largest peaks.",
        )
    page.add_figure(
        f"Sensors{which}",
        plot_butterfly(shown, span),
        "The channels that were used. The span that was localised, from {:.0f} to "
        "{:.0f} ms, is shaded.".format(*np.rint(1e3 * span) + 0),
    )
    if len(finding.table):
        time = finding.table["peak_time"][0]
        moments = patches.time_courses[:, np.argmin(np.abs(patches.stc.times - time))]
        fields = [
            shown.data[:, np.argmin(np.abs(shown.times - time))],
            moments @ patches.details["topographies"],
        ]
        add_field(
            page,
            f"Field{which}",
            shown.info,
            patches,
            fields,
            f"at {round(1e3 * time)} ms",
        )
    page.add_list(
        f"Fit settings{which.replace(' of ', ' for ')}", describe_choices(patches)
    )
