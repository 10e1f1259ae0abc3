"""The cohort's table, from the results on disk and the labels."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.messages import listing, warn
from .derivative import Derivative
from .labels import RESECTION, ZONES, Labels
from .outcomes import Outcomes
from .patient import result_files
from .scores import MARKERS, MEASURES, score_markers

_SCORES = [f"{measure}_{marker}" for measure in MEASURES for marker in MARKERS]


class State(NamedTuple):
    """A patient's status, the record of a result that holds, and files left over."""

    status: str
    record: dict[str, Any] | None
    missing: list[Path]
    unused: list[Path]


def tabulate(
    states: dict[str, State], output: Derivative, labels: Labels, outcomes: Outcomes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a row for each patient; and the scores, with one for each of their zones."""
    table = pd.DataFrame([_row(name, state) for name, state in states.items()])
    rows = [
        {"participant_id": name, "outcome": outcomes.values.get(name), **own}
        for name, state in states.items()
        if state.record is not None
        for own in _score(name, state.record, output, labels)
    ]
    columns = ["participant_id", "outcome", "zone", "n_zone", "n_zone_lost", "chance"]
    scores = pd.DataFrame(rows, columns=[*columns, *_SCORES])
    scores = scores.sort_values("zone", key=lambda x: x.map(ZONES.index), kind="stable")
    if outcomes.column is not None:
        table["outcome"] = table["participant_id"].map(outcomes.values)
    own = scores.set_index("participant_id").drop(columns=["outcome", "chance"])
    own = own.dropna(axis="columns", how="all")
    # A patient with no onset zone is scored against the resection.
    table = table.join(own[~own.index.duplicated()], on="participant_id")
    if len(resected := own[scores["zone"].to_numpy() == RESECTION]):
        resected = resected.drop(columns="zone").add_prefix("resection_")
        table = table.join(resected, on="participant_id")
    return table, scores


def _row(name: str, state: State) -> dict[str, Any]:
    record = state.record
    return {
        "participant_id": name,
        "status": state.status,
        "n_seizures": len(record["Seizures"]) if record else 0,
        "n_missing": len(state.missing),
        "n_unused": len(state.unused) if record else np.nan,
        "datatype": Path(record["Seizures"][0]).parent.name if record else None,
        "n_channels": len(record["Channels"]) if record else np.nan,
        "n_warnings": len(record["Warnings"]) if record else np.nan,
        "finding": record["Finding"] if record else None,
    }


def _score(
    name: str, record: dict[str, Any], output: Derivative, labels: Labels
) -> list[dict[str, Any]]:
    recordings = [output.root / path for path in dict.fromkeys(record["Seizures"])]
    try:
        zones = labels.zones(name, recordings, record["Channels"])
    except (OSError, ValueError) as error:
        warn(f"{name} is not scored. {error}")
        return []
    path = result_files(output.path / name).ranking
    ranking, rows = pd.read_csv(path, sep="\t"), []
    for zone, (inside, lost) in zones.items():
        if lost:
            warn(
                f"Part of the {zone} of {name} was not analysed, and so is not scored: "
                f"{listing(lost)}. Check whether such contacts are bad, misspelt, or "
                "missing from some recordings."
            )
        if scores := score_markers(ranking, inside, record["StartsWereSought"]):
            sizes = {"n_zone": int(np.nansum(inside)), "n_zone_lost": len(lost)}
            rows.append({"zone": zone, "chance": np.nanmean(inside), **sizes, **scores})
        else:
            share = "all" if np.nansum(inside) else "none"
            warn(
                f"{name} is not scored against the {zone}, which includes {share} of "
                "the labelled channels that were analysed. Scoring needs channels "
                "both inside and outside it."
            )
    return rows
