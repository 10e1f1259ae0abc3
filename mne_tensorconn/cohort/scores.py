"""How well each marker finds a zone, in one patient and over patients."""

import numpy as np
import pandas as pd
from scipy import stats

#: The ranking's columns that are scored, by their names in figures.
MARKERS = {
    "score": "Score",
    "power": "Band power",
    "rise": "Rise in power",
    "drive": "Drive",
    "start": "Early start",
    "fragility": "Fragility",
    "epileptogenicity_index": "Epileptogenicity Index",
}
MEASURES = {"auc": "AUC", "precision": "Precision"}
_REFERENCE = "power"
_CONFIDENCE = 0.95


def score_markers(
    ranking: pd.DataFrame, zone: np.ndarray, is_timed: bool
) -> dict[str, float]:
    """Give ``auc_score``, ``precision_score`` and so on, over the labelled channels.

    There are none, unless some channels are inside the zone and some outside. Where
    starts were sought (``is_timed``) and none found, all channels tie: to leave that
    patient out would flatter the marker.
    """
    is_known, scores = ~np.isnan(zone), {}
    inside = zone[is_known] == 1
    if inside.all() or not inside.any():
        return {}
    computed = {*ranking.dropna(axis="columns", how="all"), *["start"] * is_timed}
    for marker in (x for x in MARKERS if x in computed):
        values = ranking[marker].to_numpy(float)[is_known]
        values = -values if marker == "start" else values
        values = np.where(np.isnan(values), -np.inf, values)  # as for no start
        scores[f"auc_{marker}"] = auc(values, inside)
        scores[f"precision_{marker}"] = precision(values, inside)
    return scores


def auc(values: np.ndarray, inside: np.ndarray) -> float:
    """Give the chance that a channel inside outranks one outside; a tie counts half."""
    first, second = values[inside, None], values[~inside]
    return float(np.mean((first > second) + (first == second) / 2))


def precision(values: np.ndarray, inside: np.ndarray) -> float:
    """Give the zone's share of as many best channels as it has.

    Channels that tie for the last places share them, so their order does not matter.
    """
    size = inside.sum()
    above, tied = values > (last := np.sort(values)[-size]), values == last
    hits = inside[above].sum() + (size - above.sum()) * inside[tied].mean()
    return float(hits / size)


def median_interval(values: pd.Series) -> dict[str, float]:
    """Give a median, and its interval between two order statistics.

    That assumes no distribution. Under six values it is their range, whose confidence
    is less than 95%.
    """
    ordered, count = np.sort(values.to_numpy(float)), len(values)
    rank = max(int(stats.binom.ppf((1 - _CONFIDENCE) / 2, count, 0.5)), 1)
    return {
        "median": float(np.median(ordered)),
        "low": ordered[rank - 1],
        "high": ordered[-rank],
        "confidence": 1 - 2 * stats.binom.cdf(rank - 1, count, 0.5),
    }


def differences(scores: pd.DataFrame, measure: str, marker: str) -> pd.Series:
    """Give each patient's measure of a marker, less that of band power."""
    paired = scores[f"{measure}_{marker}"] - scores[f"{measure}_{_REFERENCE}"]
    return paired.dropna().round(12)  # so that rounding makes no winner


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Summarise a row for each patient and zone: over all, and for each outcome."""
    rows = []
    for zone, own in scores.groupby("zone", sort=False):
        for outcome, group in [(None, own), *own.groupby("outcome")]:
            rows += [
                {"zone": zone, "outcome": outcome, "measure": measure, "marker": marker}
                | _summary(group, measure, marker)
                for measure in MEASURES
                for marker in MARKERS
                if group[f"{measure}_{marker}"].notna().any()
            ]
    return pd.DataFrame(rows)


def _summary(scores: pd.DataFrame, measure: str, marker: str) -> dict[str, float]:
    values = scores[f"{measure}_{marker}"].dropna()
    paired = differences(scores, measure, marker)
    interval = median_interval(paired)
    return {
        "n_patients": len(values),
        **median_interval(values),
        **{f"difference_{x}": interval[x] for x in ("median", "low", "high")},
        "n_better": int((paired > 0).sum()),
        "n_worse": int((paired < 0).sum()),
    }
