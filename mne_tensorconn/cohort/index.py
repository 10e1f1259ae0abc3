"""The cohort's own report."""

import textwrap

import pandas as pd

from ..reports.page import Page
from ..support.messages import counted, listing
from ..viz.cohort import Panel, Strip, draw_markers
from ..viz.style import COLORS
from .outcomes import Outcomes
from .patient import DONE
from .scores import MARKERS, MEASURES, differences, median_interval

_HOW_TO_READ = (
    "Each dot is a patient, and the diamond is the median. The line is the median's "
    "95% confidence interval, or the range if there are fewer than six patients."
)
_MEANINGS = (
    "The AUC is the probability that a channel in the zone outranks one outside it. "
    "For a zone of k channels, the precision is the fraction of the k top-ranked "
    "channels that lie in it. Dotted lines show chance level, or zero difference."
)
_COLUMNS = {
    "status": "Status",
    "datatype": "Type",
    "n_seizures": "Seizures",
    "n_missing": "Files missing",
    "n_unused": "Files unused",
    "n_warnings": "Warnings",
    "outcome": "Outcome",
    "finding": "Finding",
}


def index_page(
    table: pd.DataFrame, scores: pd.DataFrame, summary: pd.DataFrame, outcomes: Outcomes
) -> Page:
    """Lay out the findings, each zone's figures and tables, and the patients."""
    page, patients = (
        Page("Markers of onset in a cohort"),
        table.set_index("participant_id"),
    )
    done = patients.index[patients["status"] == DONE]
    links = {name: f"{name}/{name}_report.html" for name in done}
    for zone, own in scores.groupby("zone", sort=False):
        rows = summary[summary["zone"] == zone]
        page.findings.append(_comparison(str(zone), rows[rows["outcome"].isna()]))
        _add_zone(page, str(zone), own, outcomes)
        page.add_table(f"Medians against the {zone}", _medians(rows))
        page.add_table(f"Each patient's scores against the {zone}", _scores(own), links)
    page.findings.append(_tally(patients["status"]))
    if len(done) and scores.empty:
        page.findings.append("No marker is scored, as no patient has a labelled zone.")
    shown = patients.filter(list(_COLUMNS)).rename(columns=_COLUMNS)
    page.add_table(
        "Patients", shown.fillna({"Finding": ""}).rename_axis("Patient"), links
    )
    return page


def _tally(statuses: pd.Series) -> str:
    kinds = statuses.str.partition(":")[0]
    n_done = (kinds == DONE).sum()
    others = [
        f" {str(kind).capitalize()}: {listing(list(own.index))}."
        for kind, own in kinds.groupby(kinds.to_numpy())
        if kind != DONE
    ]
    return f"Done: {n_done} of {counted(len(kinds), 'patient')}." + "".join(others)


def _comparison(zone: str, summary: pd.DataFrame) -> str:
    """Set the score beside band power, and claim no more than the interval allows."""
    rows = summary[summary["measure"] == "auc"].set_index("marker")
    score, power = rows.loc["score"], rows.loc["power"]
    count, is_sure = score["n_patients"], score["confidence"] >= 0.95
    text = (
        f"Against the {zone} in {counted(count, 'patient')}, the median AUC is "
        f"{score['median']:.2f} for the score and {power['median']:.2f} for band "
        f"power. The score's AUC is higher in {score['n_better']} of them and lower "
        f"in {score['n_worse']}"
    )
    if not is_sure:
        return f"{text}. That is too few patients to compare the two."
    low, high = score["difference_low"], score["difference_high"]
    return (
        f"{text}; the median difference is {score['difference_median']:+.2f} (95% "
        f"interval {low:+.2f} to {high:+.2f})"
        + ", which may be due to chance" * bool(low <= 0 <= high)
        + "."
    )


def _add_zone(page: Page, zone: str, scores: pd.DataFrame, outcomes: Outcomes) -> None:
    markers = [x for x in MARKERS if scores[f"auc_{x}"].notna().any()]
    names, everyone = [MARKERS[x] for x in markers], {"": scores}
    chances = {"auc": 0.5, "precision": scores["chance"].median()}
    panels = [_panel(x, markers, everyone, chances[x]) for x in MEASURES]
    panels += [_panel(x, markers, everyone, None) for x in MEASURES]
    page.add_figure(
        f"Markers against the {zone}",
        draw_markers(panels, names, {"": ""}),
        f"{_HOW_TO_READ} {_MEANINGS}",
    )
    sizes = scores["outcome"].value_counts()
    if sizes.empty:
        return
    groups = {
        x: scores[scores["outcome"] == x] for x in sorted(sizes.index[: len(COLORS)])
    }
    legend = {x: _group_name(x, sizes[x], outcomes) for x in groups}
    panels = [_panel(x, markers, groups, chances[x]) for x in MEASURES]
    page.add_figure(
        f"By outcome, against the {zone}",
        draw_markers(panels, names, legend),
        f"Patients are grouped by the column {outcomes.column} of participants.tsv"
        + f", of which the {len(groups)} largest groups are drawn"
        * (len(groups) < len(sizes))
        + f". {_HOW_TO_READ} Where surgery failed, the labels may be wrong, and a "
        "good marker may disagree with them.",
    )


def _group_name(outcome: str, size: int, outcomes: Outcomes) -> str:
    meaning = outcomes.meanings.get(outcome)
    text = f"{outcome}: {meaning}" if meaning else outcome
    return f"{textwrap.shorten(text, 70, placeholder='...')} (n = {size})"


def _panel(
    measure: str,
    markers: list[str],
    groups: dict[str, pd.DataFrame],
    chance: float | None,
) -> Panel:
    """Gather a measure, or with no ``chance`` its differences from band power."""
    strips = []
    for group, scores in groups.items():
        for marker in markers:
            values = scores[f"{measure}_{marker}"].dropna()
            if chance is None:
                values = differences(scores, measure, marker)
            if len(values) and (chance is not None or marker != "power"):
                own = median_interval(values)
                limits = own["median"], own["low"], own["high"]
                strips.append(Strip(MARKERS[marker], group, values.to_numpy(), *limits))
    label = MEASURES[measure] + " minus that of band power" * (chance is None)
    return Panel(label, strips, chance or 0.0)


def _medians(summary: pd.DataFrame) -> pd.DataFrame:
    """Put each median beside its interval, with a row for each marker and group."""
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for x in summary.to_dict("records"):
        group = "All" if pd.isna(x["outcome"]) else f"Outcome {x['outcome']}"
        row = rows.setdefault((group, MARKERS[x["marker"]]), {"n": x["n_patients"]})
        name = MEASURES[x["measure"]]
        row[name] = "{median:.2f} ({low:.2f} to {high:.2f})".format(**x)
        row[f"{name} minus band power's"] = (x["marker"] != "power") * (
            "{difference_median:+.2f} ({difference_low:+.2f} to {difference_high:+.2f})"
        ).format(**x)
    return pd.DataFrame(rows).T.rename_axis(["Patients", "Marker"])


def _scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Give each patient's AUCs, with the precisions in brackets."""
    own = scores.set_index("participant_id").rename_axis("Patient")
    shown = pd.DataFrame({"Channels in the zone": own["n_zone"]})
    shown["Zone contacts not analysed"] = own["n_zone_lost"]
    for marker, name in MARKERS.items():
        known = own[[f"{measure}_{marker}" for measure in MEASURES]].dropna()
        if len(known):
            cells = ["{:.2f} ({:.2f})".format(*pair) for pair in known.to_numpy()]
            shown[f"{name}: AUC (precision)"] = pd.Series(cells, known.index)
    return shown
