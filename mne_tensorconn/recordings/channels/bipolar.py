"""The bipolar montage of depth, strip, grid and scalp contacts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import mne
import numpy as np

from ...support.messages import listing, warn
from .info import channel_positions, new_info
from .names import (
    OLD_SCALP_NAMES,
    contact_number,
    is_bipolar,
    name_key,
    scalp_contacts,
    split_references,
    type_prefix,
)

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
    raw: mne.io.BaseRaw, in_file: Sequence[str], row_lengths: Mapping[str, int]
) -> tuple[mne.io.RawArray, list[str]]:
    """Subtract neighbours, place each channel between its two, and say what was done.

    ``in_file`` names all channels, with those left out, which still show the layout.
    """
    places = dict(
        zip(raw.ch_names, channel_positions(raw.info, raw.ch_names), strict=True)
    )
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    implanted = [name for name, kind in kinds.items() if kind != "eeg"]
    pairs, notes = bipolar_pairs(in_file, places, row_lengths, implanted)
    pairs = [pair for pair in pairs if set(pair) <= set(raw.ch_names)]
    contacts = {name: own for name, (own, _) in split_references(in_file).items()}
    ready = [name for name in raw.ch_names if is_bipolar(contacts[name])]
    if len(pairs) + len(ready) < 2:
        raise ValueError(
            "`bipolar` needs contacts numbered in series, such as A1, A2 and A3, or on "
            f"the scalp; the channels are {listing(raw.ch_names)}. Leave it out."
        )
    used = {name for pair in pairs for name in pair}
    if lone := [
        name for name in raw.ch_names if name not in used and name not in ready
    ]:
        warn(f"Leaving out {listing(lone, len(lone))}, with no neighbour to pair with.")
    sources = [*pairs, *((name,) for name in ready)]
    info = new_info(
        ["-".join(contacts[name] for name in each) for each in sources],
        raw.info["sfreq"],
        [kinds[each[0]] for each in sources],
        (raw.info["highpass"], raw.info["lowpass"]),
    )
    for channel, each in zip(info["chs"], sources, strict=True):
        channel["loc"][:3] = np.mean([places[name] for name in each], axis=0)
        channel["coord_frame"] = raw.info["chs"][raw.ch_names.index(each[0])][
            "coord_frame"
        ]
    signals = dict(zip(raw.ch_names, raw.get_data(), strict=True))
    data = [signals[a] - signals[b] for a, b in pairs] + [
        signals[name] for name in ready
    ]
    result = mne.io.RawArray(data, info, verbose="error").set_annotations(
        raw.annotations
    )
    return result, [f"Bipolar montage of {len(sources)} pairs", *notes]


def bipolar_pairs(
    names: Sequence[str],
    places: Mapping[str, np.ndarray],
    row_lengths: Mapping[str, int],
    implanted: Sequence[str] = (),
) -> tuple[list[Pair], list[str]]:
    """Pair neighbours that share a reference, and list what had to be assumed."""
    parts = split_references(names)
    implanted = [*implanted, *_namesakes(parts)]
    scalp = scalp_contacts([parts[name][0] for name in names if name not in implanted])
    on_scalp: dict[str, str] = {}
    electrodes: dict[str, dict[int, str]] = defaultdict(dict)
    for name, (contact, _) in parts.items():
        if contact in scalp and name not in implanted:
            on_scalp[OLD_SCALP_NAMES.get(name_key(contact), name_key(contact))] = name
        elif not is_bipolar(contact) and (found := contact_number(contact)):
            electrodes[found[0]].setdefault(found[1], name)
    pairs: list[Pair] = []
    notes: list[str] = []
    for electrode, contacts in electrodes.items():
        own, note = _along(electrode, contacts, places, row_lengths)
        pairs, notes = pairs + own, notes + note
    links = (pair for chain in _CHAINS for pair in pairwise(chain.split()))
    pairs += [(on_scalp[a], on_scalp[b]) for a, b in links if {a, b} <= on_scalp.keys()]
    return [(a, b) for a, b in pairs if parts[a][1] == parts[b][1]], notes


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
    row, notes = row_lengths.get(name_key(contacts[numbers[0]]), 0), []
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
