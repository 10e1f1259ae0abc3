"""What a report says of a seizure's networks, in plain sentences."""

import numpy as np
import pandas as pd

from ..containers.details import Details
from ..networks.decomposition import NetworkDecomposition
from ..support.messages import counted, listing

_DRIFT = 1.3  # the ratio of a network's frequencies, from which they are a range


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
        + ("." if has_baseline else ", but there is no baseline to test against.")
    ]
    for number, each in sorted(found.items(), key=lambda item: item[1]["start"]):
        goes_on = each["stop"] >= np.asarray(networks.times).max()
        lines.append(
            f"Network {number}: {listing(each['members'], 6)}, from "
            f"{seconds(each['start'])} to {seconds(each['stop'])} s"
            f"{' or later' * bool(goes_on)}, at "
            f"{_frequencies(each, networks)}. {_strength(each, n_seizures)} "
            f"{_direction(each)}"
        )
    return lines


def networks_table(networks: NetworkDecomposition) -> pd.DataFrame:
    """Tabulate the networks in the order in which they start."""
    rows = {
        k + 1: {
            "start (s)": each["start"],
            "stop (s)": each["stop"],
            "frequency": _frequencies(each, networks),
            "rise in power": round(each["rise"]),
            "leader": each["leader"] or "undetermined",
            "mostly send": listing(each.get("senders", []), 3),
            "mostly receive": listing(each.get("receivers", []), 3),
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


def seconds(time: float) -> str:
    """Write a time to a tenth of a second."""
    return f"{round(time, 1) + 0:g}"


def about_hertz(frequency: float) -> str:
    """Write a rhythm's frequency, to a tenth if it is slow."""
    return f"about {round(frequency, 1 if frequency < 4 else 0):g} Hz"


def _strength(network: Details, n_seizures: int) -> str:
    text = f"Its power rises {network['rise']:.0f}-fold"
    if network["baseline_rise"] is not None:
        text += f", against at most {network['baseline_rise']:.1f}-fold in the baseline"
    if n_seizures > 1:
        text += f"; it appears in {len(network['seizures'])} of {n_seizures} seizures"
    return f"{text}."


def _direction(network: Details) -> str:
    sentences = []
    if network["leader"] is not None:
        chance = min(network["leader_probability"], 0.99)  # no model of delays is surer
        sentences.append(
            f"{network['leader']} leads, in both halves of that period, with a "
            f"probability of {chance:.2f}."
        )
    if not (arrows := network.get("arrows")):
        return (
            " ".join(sentences) or "No direction could be shown between its channels."
        )
    sides = [
        f"{listing(names, 4)} mostly {verb}{'s' * (len(names) == 1)}"
        for verb, names in (
            ("send", network["senders"]),
            ("receive", network["receivers"]),
        )
        if names
    ]
    shown = f"A direction is shown in {counted(len(arrows), 'pair')} of its channels"
    return " ".join([*sentences, f"{shown}{': ' * bool(sides)}{'; '.join(sides)}."])


def _frequencies(network: Details, networks: NetworkDecomposition) -> str:
    (low, high), freqs = network["frequency_range"], np.asarray(networks.freqs)
    if high > _DRIFT * low:
        return f"{low:.0f} to {high:.0f} Hz"
    middle = network["frequency"]
    end = (
        " or less"
        if middle < freqs[:2].mean()
        else " or more" * int(middle > freqs[-2:].mean())
    )
    return f"about {middle:.0f} Hz{end}"
