"""Contacts' positions, from a table and from BIDS' description of its axes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...io.tables import Row, read_table
from ...support.messages import listing, warn
from ..channels.info import FIFF
from ..channels.names import bare_name, name_key, split_references
from .bids import coordinate_system

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
#: Systems that are tied to the fiducials, with where their axes point.
_HEAD_SYSTEMS = {
    **dict.fromkeys(("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa"), "ALS"),
    **dict.fromkeys(("captrak", "elektaneuromag", "neuromagelektamegin"), "RAS"),
    "chietiitab": "RAS",
}
#: In metres from the origin: the least that is plausible, the usual, and the most.
_NEAREST, _USUAL, _FARTHEST = 0.002, 0.06, 0.5


@dataclass(frozen=True)
class Layout:
    """By `name_key`: metres to the right, front and top, and the row of each grid."""

    positions: dict[str, np.ndarray]
    row_lengths: dict[str, int]
    frame: int


def read_layout(path: Path, channels: Sequence[str] = ()) -> Layout:
    """Read a BIDS-style electrodes table; the channels' names settle its encoding."""
    rows = read_table(path, ("name", "x", "y", "z"), [bare_name(x) for x in channels])
    fields = coordinate_system(path)
    positions = _without_placeholders(_positions(rows), path)
    if _field(fields, "CoordinateUnits") == "pixels":
        warn(f"{path.name} holds pixels of a picture, so its positions are not used.")
        positions = {}
    if positions:
        unit = _unit(path, fields, np.array(list(positions.values())))
        turn = _to_ras(fields) * unit
        positions = {key: turn @ position for key, position in positions.items()}
    grids = {
        name_key(x.text("name")): re.findall(r"\d+", x.text("dimension")) for x in rows
    }
    is_head = _field(fields, "CoordinateSystem") in _HEAD_SYSTEMS
    return Layout(
        positions,
        {key: max(map(int, sides)) for key, sides in grids.items() if len(sides) == 2},
        FIFF.FIFFV_COORD_HEAD if is_head else FIFF.FIFFV_COORD_MRI,
    )


def set_positions(info: mne.Info, layout: Layout, path: Path) -> list[str]:
    """Give the channels their positions, in place, and say which have none."""
    if not layout.positions:
        return [f"No positions in {path.name}"]
    contacts = split_references(info.ch_names)
    places = {name: _place(layout, name, contacts[name][0]) for name in info.ch_names}
    missing = [name for name, place in places.items() if np.isnan(place).any()]
    if len(missing) == len(places):
        raise ValueError(
            f"{path} names none of the channels: it has "
            f"{listing(list(layout.positions), 4)}, and the data "
            f"{listing(missing, 4)}. Rename its contacts."
        )
    for channel, place in zip(info["chs"], places.values(), strict=True):
        channel["loc"][:3], channel["coord_frame"] = place, layout.frame
    return [
        f"Positions for {len(places) - len(missing)} channels"
        + (f"; none for {listing(missing)}" if missing else "")
    ]


def _place(layout: Layout, name: str, contact: str) -> np.ndarray:
    """Find a channel's place; one that is bipolar lies between its contacts."""
    known, key = layout.positions, name_key(contact)
    ends = [known.get(end, np.full(3, np.nan)) for end in key.split("-")]
    own = [known[each] for each in (name_key(name), key) if each in known]
    return own[0] if own else np.mean(ends, axis=0)


def _field(fields: dict[str, Any], name: str) -> str:
    return str(fields.get(f"iEEG{name}", fields.get(f"EEG{name}", ""))).strip().lower()


def _positions(rows: list[Row]) -> dict[str, np.ndarray]:
    positions: dict[str, np.ndarray] = {}
    for row in rows:
        name, position = row.text("name"), np.array([row.number(x) for x in "xyz"])
        if np.isnan(position).any():
            continue
        first = positions.setdefault(name_key(name), position)
        if not name or not np.array_equal(first, position):
            raise ValueError(
                f"Line {row.line} of {row.path} has no name, or repeats {name!r} at "
                "another position. Give each contact one line."
            )
    return positions


def _without_placeholders(
    positions: dict[str, np.ndarray], path: Path
) -> dict[str, np.ndarray]:
    """Drop what stands for "unknown": a shared place, zeros, nines, or a count."""
    uses = Counter(tuple(position) for position in positions.values())
    is_count = len(uses) > 3 and all(x == y == z == round(x) for x, y, z in uses)
    false = [
        key
        for key, (x, y, z) in positions.items()
        if is_count
        or uses[x, y, z] > 1
        or (x == y == z and re.fullmatch(r"0|-1|-?99+", f"{x:g}"))
    ]
    if false:
        warn(
            f"{path.name} has placeholder positions for {listing(false).upper()}, "
            "which are taken as unknown. Write n/a there."
        )
    return {key: position for key, position in positions.items() if key not in false}


def _unit(path: Path, fields: dict[str, Any], places: np.ndarray) -> float:
    """Take the unit that is stated if a head could have it, or else one that fits."""
    sizes = np.abs(places).max(axis=1)
    stated, typical = _field(fields, "CoordinateUnits"), np.median(sizes)
    unit = _METRES.get(stated, 1.0 if typical < _FARTHEST else 1e-3)
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1) * unit
    is_crowded = len(steps) > 2 and np.median(steps) < 9e-4 and typical * unit < 0.01
    if stated in _METRES and (
        is_crowded or not _NEAREST < typical * unit < _FARTHEST / 2
    ):
        fits = min(_METRES, key=lambda x: abs(np.log(typical * _METRES[x] / _USUAL)))
        unit = _METRES[fits]
        warn(
            f"The coordsystem.json of {path.name} says {stated}, which no head could "
            f"be. The numbers are taken as {fits}."
        )
    if not (largest := sizes.max()) * unit < _FARTHEST:
        raise ValueError(
            f"{path} has a coordinate of {largest:g}, which is outside any head. Give "
            "metres or millimetres, and delete lines that are not contacts."
        )
    return unit


def _to_ras(fields: dict[str, Any]) -> np.ndarray:
    """Make the matrix that turns a system's axes to right, anterior and superior."""
    system = _field(fields, "CoordinateSystem")
    text = f"{system} {_field(fields, 'CoordinateSystemDescription')}".upper()
    named = [
        code
        for code in re.findall(r"\b[LRAPSI]{3}\b", text.rpartition(" TO ")[2])
        + re.findall(r"\b[LRAPSI]{3}\b", text)
        + [
            "".join(
                re.findall(
                    r"\b[XYZ]\b[^,;]*?\b(?=LEFT|RIGHT|ANT|POST|SUP|INF)(.)", text
                )
            )
        ]
        if len(code) == 3 and all(set(code) & set(axis) for axis in ("LR", "AP", "SI"))
    ]
    is_open = system in ("other", "") and named
    axes = _HEAD_SYSTEMS.get(system, named[0] if is_open else "RAS")
    signed = dict(zip("RASLPI", [*np.eye(3), *-np.eye(3)], strict=True))
    return np.transpose([signed[letter] for letter in axes])
