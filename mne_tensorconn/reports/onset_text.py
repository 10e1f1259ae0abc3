"""What a report says of where a seizure starts and spreads, in plain sentences."""

from collections import Counter

import numpy as np
import pandas as pd

from ..containers.details import Details
from ..markers.side import NO_RHYTHM
from ..markers.starts import onset_votes
from ..support.messages import listing
from .region_text import place_words
from .seizure_text import about_hertz, seconds

_N_BEST, _N_NAMED = 5, 8  # channels named in a sentence, so that it stays readable
#: Channels recruited within ``_STEP`` seconds are one step of the spread, since
#: recruitment times are good to about a second. A sentence names ``_MAX_STEPS``.
_STEP, _MAX_STEPS = 2.0, 3


def describe_onset(ranking: pd.DataFrame) -> list[str]:
    """Give first the finding, or that there is none, and how far to trust it."""
    attrs = ranking.attrs
    seizures, count = attrs["seizures"], attrs["parameters"]["n_seizures"]
    if attrs["parameters"]["scalp"]:
        if attrs["side_doubt"] == NO_RHYTHM:
            return [describe_side(ranking)]
        lines = [describe_side(ranking), _strongest(ranking, "rhythm")]
    elif seizures is None:
        lines = [
            "Where the seizure starts cannot be told from these data: the analysis "
            "needs a marked onset, a baseline before it, and a bandwidth above 10 Hz.",
            _strongest(ranking, "drivers")
            + " These may reflect propagation rather than the onset.",
        ]
    elif not seizures:
        return [
            "No onset was found: no channel shows a sustained change from its "
            "baseline. The table is sorted by drive (directed outflow) alone, and "
            "does not indicate an onset zone."
        ]
    elif count == 1:
        (own,) = seizures
        verb = "may start" if own["doubt"] else "starts"
        onset = f"The seizure {verb} {_onset(ranking, own)}."
        return [onset, _spread(ranking, own["channels"], own["start"])]
    else:
        return _several(ranking, seizures, count)
    if "consistency" in attrs:
        lines.append(
            f"Agreement between seizures (Spearman): {attrs['consistency']:.2f}"
        )
    return lines


def describe_side(ranking: pd.DataFrame) -> str:
    """Name the side on which scalp seizures start, and say if they cross."""
    attrs = ranking.attrs
    if attrs["side"] is None:
        return f"Side: cannot tell, as {attrs['side_doubt']}."
    times = [time for time in attrs["crossings"] if time is not None]
    if not times:
        return f"Side: {attrs['side']}."
    count = len(attrs["crossings"])
    which = f"In {len(times)} of {count} seizures, the" if count > 1 else "The"
    return (
        f"Side: {attrs['side']}. {which} rhythm later crosses to the other side, at "
        f"about {round(np.median(times))} s."
    )


def _several(ranking: pd.DataFrame, seizures: list[Details], count: int) -> list[str]:
    votes = onset_votes(seizures)
    shared = [name for name in ranking.index if votes[name] > len(seizures) / 2]
    lines = [
        f"Seizure {each['seizure'] + 1}: {_onset(ranking, each)}." for each in seizures
    ]
    if not shared:
        return [
            "The seizures start in different places, so no single onset zone is named.",
            *lines,
        ]
    alike = [each for each in seizures if set(shared) & set(each["channels"])]
    pattern, n_pattern = Counter(each["pattern"] for each in alike).most_common(1)[0]
    n_doubted = sum(bool(each["doubt"]) for each in alike)
    start = ranking.loc[shared, "start"].median()
    first = (
        f"{len(alike)} of the {count} seizures "
        f"{'may start' if n_doubted > len(alike) / 2 else 'start'} "
        f"{_where(ranking, shared)}, typically {from_the_mark(start)}, with {pattern}"
        + f" in {n_pattern} of them" * (n_pattern < len(alike))
        + f"; the onset of {n_doubted} is in doubt" * bool(n_doubted)
    )
    return [f"{first}.", _spread(ranking, shared, start), *lines]


def _where(ranking: pd.DataFrame, names: list[str]) -> str:
    place = place_words(ranking, names)
    return f"in {place}, " * bool(place) + f"on {listing(names, _N_NAMED)}"


def _onset(ranking: pd.DataFrame, seizure: Details) -> str:
    where, when = _where(ranking, seizure["channels"]), from_the_mark(seizure["start"])
    text = f"{where}, {when}, with {seizure['pattern']}"
    if (hertz := seizure["frequency"]) is not None:
        text += f" at {about_hertz(hertz)}"
    return text + f", but {seizure['doubt']}" * bool(seizure["doubt"])


def from_the_mark(start: float) -> str:
    """Say when something starts."""
    if abs(start) < 0.5:
        return "at the marked onset"
    return (
        f"{seconds(abs(start))} s {'before' if start < 0 else 'after'} the marked onset"
    )


def _spread(ranking: pd.DataFrame, first: list[str], start: float) -> str:
    """Name the channels that change clearly, in most of the seizures."""
    seizures, later = ranking.attrs["seizures"], ranking["start"].drop(first).dropna()
    votes = Counter(
        x for own in seizures for x in own["starts"] if x not in own["faint"]
    )
    clear = [name for name in later.index if votes[name] > len(seizures) / 2]
    delays = later[clear].sort_values(kind="stable") - start
    n_faint = len(later) - len(clear)
    others = f"; a change on {n_faint} more may be chance" if n_faint else ""
    if delays.empty:
        return f"No clear spread is seen in the analysed span{others}."
    steps: list[str] = []
    while len(delays) and len(steps) < _MAX_STEPS:
        group = delays[delays <= delays.iloc[0] + _STEP]
        when = (
            f"at once or within {max(group.max(), 1):.0f} s"
            if group.iloc[0] < 1
            else f"after {group.iloc[0]:.0f} s"
        )
        place = place_words(ranking, list(group.index))
        names = listing(group.index, _N_BEST)
        steps.append(f"{when} to " + f"{place}, on " * bool(place) + names)
        delays = delays.drop(group.index)
    total = f"{len(first) + len(clear)} of {len(ranking)} channels"
    return f"It spreads {'; '.join(steps)}. In all it reaches {total}{others}."


def _strongest(ranking: pd.DataFrame, what: str) -> str:
    start, stop = map(seconds, ranking.attrs["parameters"]["span"])
    names = listing(ranking.index[:_N_BEST])
    if any(time is not None for time in ranking.attrs.get("crossings", ())):
        return f"Strongest {what} before it crosses to the other side: {names}."
    return f"Strongest {what} from {start} to {stop} s: {names}."
