"""The bipolar montage of depth, strip, grid and scalp contacts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import pairwise

import mne
import numpy as np

from ...support.messages import listing, warn
from .info import bipolar_channels, channel_types
from .names import (
    contact_number,
    is_bipolar,
    name_key,
    scalp_keys,
    split_references,
    type_prefix,
)
from .positions import channel_positions

_CHAINS = (
    "fp1 f7 t7 p7 o1",
    "fp1 f3 c3 p3 o1",
    "fz cz pz",
    "fp2 f4 c4 p4 o2",
    "fp2 f8 t8 p8 o2",
    "f9 t9 p9",
    "f10 t10 p10",
)
_LONGEST_SHAFT = 20  # contacts
_USUAL_ROW = 8
#: From a row's end to the next one's start is this many times further than usual.
_ROW_JUMP = 1.8

Pair = tuple[str, str]


def to_bipolar(
    raw: mne.io.BaseRaw,
    in_file: mne.Info,
    row_lengths: Mapping[str, int],
    references: Mapping[str, str],
) -> tuple[mne.io.RawArray, list[str]]:
    """Subtract neighbours, place each channel between its two, and say what was done.

    ``in_file`` has all channels, with those left out, which still show the layout.
    """
    names, kinds = in_file.ch_names, channel_types(in_file)
    places = dict(zip(names, channel_positions(in_file, names), strict=True))
    implanted = [name for name in raw.ch_names if kinds[name] != "eeg"]
    ready = [name for name in bipolar_channels(in_file) if name in raw.ch_names]
    pairs, notes = bipolar_pairs(names, places, row_lengths, implanted)
    free = {name: references.get(name) for name in raw.ch_names if name not in ready}
    pairs = [(a, b) for a, b in pairs if {a, b} <= free.keys() and free[a] == free[b]]
    if len(pairs) + len(ready) < 2:
        raise ValueError(
            "`bipolar` needs contacts numbered in series, such as A1, A2 and A3, or on "
            f"the scalp; the channels are {listing(raw.ch_names)}. Leave it out."
        )
    if lone := [name for name in free if not any(name in pair for pair in pairs)]:
        warn(f"Leaving out {listing(lone, len(lone))}, with no neighbour to pair with.")
    contacts, channels = split_references(names), []
    for each in [*pairs, *((name,) for name in ready)]:
        channels.append(deepcopy(raw.info["chs"][raw.ch_names.index(each[0])]))
        channels[-1]["ch_name"] = "-".join(contacts[name][0] for name in each)
        channels[-1]["loc"][:3] = np.mean([places[name] for name in each], axis=0)
    fields = {"ch_names": [x["ch_name"] for x in channels], "nchan": len(channels)}
    info = mne.Info({**raw.info, **fields, "chs": channels, "projs": []})
    signals = dict(zip(raw.ch_names, raw.get_data(), strict=True))
    data = [signals[a] - signals[b] for a, b in pairs] + [signals[x] for x in ready]
    result = mne.io.RawArray(data, info, verbose="error")
    notes.insert(0, f"Bipolar montage of {len(channels)} pairs")
    return result.set_annotations(raw.annotations), notes


def bipolar_pairs(
    names: Sequence[str],
    places: Mapping[str, np.ndarray],
    row_lengths: Mapping[str, int],
    implanted: Sequence[str] = (),
) -> tuple[list[Pair], list[str]]:
    """Pair neighbours, and list what had to be assumed."""
    parts = split_references(names)
    implanted = [*implanted, *_namesakes(parts)]
    scalp = scalp_keys([name for name in names if name not in implanted])
    on_scalp = {key: name for name, key in scalp.items()}
    electrodes: dict[str, dict[int, str]] = defaultdict(dict)
    for name, (contact, _) in parts.items():
        found = contact_number(contact)
        if found and name not in scalp and not is_bipolar(contact):
            electrodes[found[0]].setdefault(found[1], name)
    pairs: list[Pair] = []
    notes: list[str] = []
    for electrode, contacts in electrodes.items():
        own, note = _along(electrode, contacts, places, row_lengths)
        pairs, notes = pairs + own, notes + note
    links = (pair for chain in _CHAINS for pair in pairwise(chain.split()))
    pairs += [(on_scalp[a], on_scalp[b]) for a, b in links if {a, b} <= on_scalp.keys()]
    return pairs, notes


def _namesakes(parts: Mapping[str, tuple[str, str]]) -> list[str]:
    """Where C3 is both on the scalp and in the depth, tell them by their prefixes."""
    keys = {name: name_key(contact) for name, (contact, _) in parts.items()}
    on_scalp = {type_prefix(name) for name, key in keys.items() if key.endswith("z")}
    if len(set(keys.values())) == len(keys) or not on_scalp:
        return []
    return [name for name in keys if type_prefix(name) not in on_scalp]


def _along(
    electrode: str,
    contacts: dict[int, str],
    places: Mapping[str, np.ndarray],
    row_lengths: Mapping[str, int],
) -> tuple[list[Pair], list[str]]:
    """Pair one electrode's contacts, but not from one row of a grid to the next."""
    numbers = sorted(contacts)
    # Some amplifiers are wired to every second contact.
    step = 2 if len(numbers) > 2 and not np.any(np.diff(numbers) % 2) else 1
    pairs = {
        k: (contacts[k], contacts[k + step]) for k in numbers if k + step in contacts
    }
    lengths = {
        k: float(np.linalg.norm(places.get(a, np.nan) - places.get(b, np.nan)))
        for k, (a, b) in pairs.items()
    }
    known = [length for length in lengths.values() if length > 0]
    limit = _ROW_JUMP * np.median(known) if len(known) > 2 else np.inf
    row, notes = row_lengths.get(contacts[numbers[0]], 0), []
    if limit < max(known, default=0) and len(known) == len(pairs):
        row = 0  # the positions show the rows, which a grid's dimensions only suggest
    elif not row and len(known) < len(pairs) / 2 and numbers[-1] > _LONGEST_SHAFT:
        row = _USUAL_ROW
        notes.append(
            f"{electrode.upper()} has no positions, and is taken to be a grid in rows "
            f"of {row}"
        )
    ends = {k for k in pairs if row and (k - 1) // row != (k + step - 1) // row}
    ends |= {k for k, length in lengths.items() if length > limit}
    return [pair for k, pair in pairs.items() if k not in ends], notes
