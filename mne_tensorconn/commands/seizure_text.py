"""What a report says of seizures, in plain sentences."""

import numpy as np
import pandas as pd

from ..containers.details import Details
from ..networks.decomposition import NetworkDecomposition
from ..support.messages import counted, listing

_N_BEST = 5
_MARKERS = {"power": "band power", "fragility": "fragility"}


def describe_networks(networks: NetworkDecomposition, n_seizures: int) -> list[str]:
    """Say which channels, from when, at what frequency and how surely, by start."""
    found = {
        k + 1: x for k, x in enumerate(networks.details["networks"]) if x["stands_out"]
    }
    if not found:
        return ["There is no network that stands out from the background."]
    has_baseline = networks.details["parameters"]["baseline"] is not None
    lines = [
        f"{counted(len(found), 'network')} found"
        + ("." if has_baseline else ", but with no baseline to test against.")
    ]
    for number, each in sorted(found.items(), key=lambda item: item[1]["start"]):
        lines.append(
            f"Network {number}: {listing(each['members'], 6)}, from "
            f"{_time(each['start'])} to {_time(each['stop'])} s, at "
            f"{_frequency(each['frequency'], networks)}. {_strength(each, n_seizures)} "
            f"{_direction(each)}"
        )
    earliest = min(each["start"] for each in found.values())
    if has_baseline and earliest < networks.details["parameters"]["baseline"][1]:
        lines.append(
            f"The change starts {-earliest:.0f} s before the marked onset, within the "
            "baseline. The mark may be late: try an earlier --onset."
        )
    return lines


def describe_ranking(
    ranking: pd.DataFrame, networks: NetworkDecomposition
) -> list[str]:
    """Name the leading channels and the side, and say whether the markers agree."""
    attrs, count = ranking.attrs, min(_N_BEST, max(len(ranking) // 3, 1))
    (start, stop), is_scalp = attrs["parameters"]["span"], attrs["parameters"]["scalp"]
    lines = [
        f"Strongest {'rhythm' if is_scalp else 'drivers'} from {_time(start)} to "
        f"{_time(stop)} s: {listing(ranking.index[:_N_BEST])}"
    ]
    if is_scalp:
        lines.append(
            f"Side: {attrs['side']}"
            if attrs["side"]
            else f"Side: cannot tell, as {attrs['side_doubt']}"
        )
    others = {
        name: ranking[key].nlargest(count).index
        for key, name in _MARKERS.items()
        if key in ranking
    }
    found = [each for each in networks.details["networks"] if each["stands_out"]]
    if found:
        others["the earliest network"] = min(found, key=lambda x: x["start"])[
            "members"
        ][:count]
    shared = {
        name: len(set(own) & set(ranking.index[:count])) for name, own in others.items()
    }
    verdict = (
        "agree"
        if min(shared.values()) > count / 2
        else "disagree"
        if max(shared.values()) < count / 2
        else "agree in part"
    )
    parts = [
        f"{shared[name]} with {name} ({listing(own)})" for name, own in others.items()
    ]
    lines.append(
        f"The markers {verdict}. Of its best {count}, the ranking shares "
        f"{'; '.join(parts)}."
    )
    if "consistency" in attrs:
        lines.append(
            f"Agreement between seizures (Spearman): {attrs['consistency']:.2f}"
        )
    return lines


def networks_table(networks: NetworkDecomposition) -> pd.DataFrame:
    """Tabulate the networks in the order in which they start."""
    rows = {
        k + 1: {
            "start (s)": each["start"],
            "stop (s)": each["stop"],
            "Hz": each["frequency"],
            "rise in power": round(each["rise"]),
            "leader": each["leader"] or "not settled",
            "seizures": listing([index + 1 for index in each["seizures"]]),
            "members": listing(each["members"], 30),
        }
        for k, each in enumerate(networks.details["networks"])
    }
    return (
        pd.DataFrame.from_dict(rows, "index")
        .rename_axis("network")
        .sort_values("start (s)")
    )


def _time(seconds: float) -> str:
    return f"{round(seconds, 1) + 0:g}"


def _strength(network: Details, n_seizures: int) -> str:
    text = f"Its power rises {network['rise']:.0f}-fold"
    if network["baseline_rise"] is not None:
        text += f", and {network['baseline_rise']:.1f}-fold at most in the baseline"
    if n_seizures > 1:
        text += f"; it is in {len(network['seizures'])} of {n_seizures} seizures"
    return f"{text}."


def _direction(network: Details) -> str:
    if network["leader"] is None:
        if network["leader_probability"] is None:
            return "Its direction cannot be told from these channels."
        return "No channel clearly leads."
    share = network["leader_probability"]
    return f"{network['leader']} leads, in {share:.0%} of resamples."


def _frequency(frequency: float, networks: NetworkDecomposition) -> str:
    freqs = np.asarray(networks.freqs)
    ends = {freqs[0]: " or less", freqs[-1]: " or more"}
    return f"about {frequency:.0f} Hz{ends.get(frequency, '')}"
