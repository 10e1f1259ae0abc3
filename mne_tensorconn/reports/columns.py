"""What the columns of the report's table of channels mean."""

from collections.abc import Iterable

import pandas as pd

from .seizure_text import seconds

_MEANINGS = {
    "start": "recruitment time, in seconds from the marked onset, to about 1 s",
    "role": (
        "onset (first, with a large change), propagation (later, or with a smaller "
        "change), sink (the same, with more inflow than outflow) or isolated (not "
        "recruited)"
    ),
    "score": "evidence that the seizure starts here (mean 1)",
    "drive": "directed outflow (mean 1)",
    "power": "band power, in V² or the data's own unit squared",
    "outflow": "the channel's fraction of all directed flow that is sent",
    "inflow": "its fraction of all that is received",
    "phi": "net outflow, from -1 to 1",
    "rise": "band power over that in the baseline",
    "fragility": "neural fragility (Li et al., 2021), from 0 to 1",
    "epileptogenicity_index": (
        "from 0, for no rapid discharge, to 1 (Bartolomei et al., 2008)"
    ),
    "median_rank": "the channel's rank in a typical seizure",
}
_WITHOUT_TIMES = {
    "role": "here onset marks only the highest drives, as no channel could be timed",
    "score": "the same as the drive",
}
_ON_THE_SCALP = {
    "score": "strength of the ictal rhythm (mean 1)",
    "drive": "the same as the score",
}


def describe_columns(ranking: pd.DataFrame, columns: Iterable[str]) -> str:
    """Explain the columns of a ranking that are shown."""
    parameters, meanings = ranking.attrs["parameters"], _MEANINGS
    if parameters["scalp"]:
        meanings = meanings | _ON_THE_SCALP
    elif ranking["start"].isna().all():
        meanings = meanings | _WITHOUT_TIMES
    start, stop = map(seconds, parameters["span"])
    parts = [f"{name}: {meanings[name]}." for name in columns if name in meanings]
    return " ".join([*parts, f"Powers and flows are taken from {start} to {stop} s."])
