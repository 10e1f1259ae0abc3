"""What a report says of the patches of a seizure in dense EEG or MEG."""

import pandas as pd

from ..containers.details import Details
from ..imaging.doubts import TOGETHER
from ..inverse.patches import Patches
from ..inverse.verdict import is_signal, side_stands
from .onset_text import describe_side, from_the_mark
from .seizure_text import about_hertz, seconds
from .source_text import describe, place


def named_records(patches: Patches) -> list[Details]:
    """Give the evidence on each source, with its name."""
    sources = patches.details["sources"]
    return [each | {"name": f"Source {k + 1}"} for k, each in enumerate(sources)]


def describe_imaging(
    patches: Patches, table: pd.DataFrame, ranking: pd.DataFrame
) -> list[str]:
    """Say first where the seizure starts and spreads, or why that cannot be told."""
    records, first = named_records(patches), table.iloc[0]
    if not has_rhythm(patches):
        return [f"No onset was found: {_why_none(first, records[0])}."]
    if first["reliable"]:
        lines = [_finding(table, patches.details), _side(table)]
    else:
        # Of two that start together, to name only the second would favour it.
        is_placed = [set(each["doubts"]) <= {"order"} for each in records]
        later = " and ".join(place(x) for _, x in table[is_placed].iterrows())
        lines = [
            f"Where the seizure starts is in doubt, because {first['doubt']}"
            + f"; the ictal rhythm does reach {later}" * bool(later)
            + "."
        ]
        if ranking.attrs["parameters"]["scalp"] and side_stands(records[0]["doubts"]):
            lines.append(describe_side(ranking))
    lines += [
        f"{record['name']}, from {seconds(row['start'])} s at "
        f"{about_hertz(row['frequency'])}: {describe(row, record)}"
        for (_, row), record in zip(table.iterrows(), records, strict=True)
    ]
    return lines + _direction(patches.details) + _others(patches.details)


def has_rhythm(patches: Patches) -> bool:
    """Tell whether there is anything of a seizure to show."""
    return is_signal(patches.details["sources"][0]["doubts"])


def _why_none(first: pd.Series, record: Details) -> str:
    if "weak" in record["doubts"]:
        return first["doubt"]
    return (
        f"the only rhythm found does not appear to be ictal, because {first['doubt']}"
    )


def _finding(table: pd.DataFrame, details: Details) -> str:
    first, sure = table.iloc[0], table[table["reliable"]]
    is_early = sure["start"] <= first["start"] + TOGETHER
    places = " and ".join(dict.fromkeys(place(x) for _, x in sure[is_early].iterrows()))
    votes = [each["agrees"] for each in details["seizures"]]
    text = f"The seizure starts in {places}"
    if len(votes) > 1:
        verb = "starts" if votes.count(True) == 1 else "start"
        text = f"{votes.count(True)} of the {len(votes)} seizures {verb} in {places}"
    if details["baseline"] is None:
        text = (
            "The onset cannot be seen without a baseline, but the ictal rhythm is in "
            f"{places}"
        )
    elif details["has_mark"]:
        text += f", {from_the_mark(first['start'])}"
    steps = [
        f"to {place(row)} after {row['start'] - first['start']:.0f} s"
        for _, row in sure[~is_early].iterrows()
    ]
    spread = f", and the rhythm spreads {' and '.join(steps)}" * bool(steps)
    unsure = "; a further source is in doubt" * (len(sure) < len(table))
    return f"{text}, at {about_hertz(first['frequency'])}{spread}{unsure}."


def _side(table: pd.DataFrame) -> str:
    first, sure = table.iloc[0], table[table["reliable"]]
    across = sure["start"][sure["hemisphere"] != first["hemisphere"]]
    if across.empty:
        return f"Side: {first['hemisphere']}."
    if (delay := across.min() - first["start"]) <= TOGETHER:
        return "Side: cannot tell, as both hemispheres start together."
    return f"Side: {first['hemisphere']}. It crosses the midline after {delay:.0f} s."


def _direction(details: Details) -> list[str]:
    """Say whose waves come first while two sources are both active."""
    if len(details["sources"]) < 2 or "arrows" not in details:
        return []
    return [
        f"The waves of source {each['seed'] + 1} lead those of source "
        f"{each['target'] + 1}, from {seconds(each['span'][0])} to "
        f"{seconds(each['span'][1])} s."
        for each in details["arrows"]
    ] or ["No direction could be shown between the sources' waves."]


def _others(details: Details) -> list[str]:
    """Compare each seizure's onset with that of the one which is shown."""
    lines = []
    for each in details["seizures"] * (len(details["seizures"]) > 1):
        text = f"starts {1e3 * each['distance']:.0f} mm from the onset that is shown"
        if each["seizure"] == details["seizure"]:
            text = "is the one described and shown in this report"
        elif each["doubt"]:
            text = f"has an onset that is in doubt, because {each['doubt']}"
        lines.append(f"Seizure {each['seizure'] + 1} {text}.")
    return lines
