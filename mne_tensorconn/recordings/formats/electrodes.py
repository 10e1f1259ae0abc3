"""Positions from a table, with BIDS' statement of their space, unit and axes."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...io.tables import Row, read_table
from ...support.messages import listing, warn
from ..channels.names import bare_name, name_key
from ..channels.positions import HEAD, UNKNOWN, Layout
from .bids import coordinate_system, entities

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
#: Systems that are tied to the fiducials, with where their axes point.
_HEAD_SYSTEMS = {
    **dict.fromkeys(("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa"), "ALS"),
    **dict.fromkeys(("captrak", "elektaneuromag", "neuromagelektamegin"), "RAS"),
    "chietiitab": "RAS",
}
#: In metres from the origin: the least that is plausible, the usual, and the most.
_NEAREST, _USUAL, _FARTHEST = 0.002, 0.06, 0.5

_RADIUS, _MANY = 0.095, 8  # metres of a head; positions, whose spread tells the unit
_LANDMARKS = {
    "nas": "nasion",
    "nasion": "nasion",
    "nz": "nasion",
    "lpa": "lpa",
    "rpa": "rpa",
}


def read_layout(path: Path, channels: Sequence[str] = ()) -> Layout:
    """Read a BIDS-style electrodes table; the channels' names settle its encoding."""
    rows = read_table(path, ("name", "x", "y", "z"), [bare_name(x) for x in channels])
    fields = coordinate_system(path)
    positions = _without_placeholders(_positions(rows), path)
    if _field(fields, "Units").lower() == "pixels":
        warn(f"{path.name} gives image pixels, so its positions are not used.")
        positions = {}
    if positions:
        unit = _unit(path, fields, np.array(list(positions.values())))
        turn = _to_ras(fields, path) * unit
        positions = {name: turn @ position for name, position in positions.items()}
    landmarks = {
        _LANDMARKS[x.lower()]: own
        for x, own in positions.items()
        if x.lower() in _LANDMARKS
    }
    grids = {x.text("name"): re.findall(r"\d+", x.text("dimension")) for x in rows}
    lengths = {x: max(map(int, sides)) for x, sides in grids.items() if len(sides) == 2}
    return Layout(positions, _space(path, fields), landmarks, lengths)


def table_space(path: Path) -> str:
    """Name a table's space, by its coordsystem.json or else by its own name."""
    return _space(path, coordinate_system(path))


def _space(path: Path, fields: dict[str, Any]) -> str:
    stated = _field(fields, "System"), entities(path).get("space", "")
    space = next((x for x in stated if x.lower() not in ("", "other", "n/a")), UNKNOWN)
    return HEAD if space.lower() in _HEAD_SYSTEMS else space


def _field(fields: dict[str, Any], name: str) -> str:
    keys = f"iEEGCoordinate{name}", f"EEGCoordinate{name}"
    return next((str(fields[key]).strip() for key in keys if key in fields), "")


def _positions(rows: list[Row]) -> dict[str, np.ndarray]:
    positions: dict[str, np.ndarray] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        name, position = row.text("name"), np.array([row.number(x) for x in "xyz"])
        if np.isnan(position).any():
            continue
        first = positions.setdefault(
            spellings.setdefault(name_key(name), name), position
        )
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
        # Two contacts that were placed on one voxel of a scan are both near it.
        or uses[x, y, z] > (1 if np.all(np.mod((x, y, z), 1) == 0) else 2)
        or (x == y == z and re.fullmatch(r"0|-1|-?99+", f"{x:g}"))
    ]
    if false:
        warn(
            f"{path.name} has placeholder positions for {listing(false)}, "
            "which are taken as unknown. Write n/a there."
        )
    return {key: position for key, position in positions.items() if key not in false}


def _unit(path: Path, fields: dict[str, Any], places: np.ndarray) -> float:
    """Take the unit that is stated if a head could have it, or else one that fits."""
    sizes = np.abs(places).max(axis=1)
    stated, typical = _field(fields, "Units").lower(), np.median(sizes)
    unit = _METRES.get(stated, 1.0 if typical < _FARTHEST else 1e-3)
    if len(places) >= _MANY and np.allclose(np.linalg.norm(places, axis=1), 1, 0.02):
        return _RADIUS  # directions, on a sphere of radius 1
    if stated not in _METRES and len(places) >= _MANY and 1 < sizes.max() < 15:
        warn(f"{path.name} states no unit, and its numbers are taken as cm.")
        return _METRES["cm"]
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1) * unit
    is_crowded = len(steps) > 2 and np.median(steps) < 9e-4 and typical * unit < 0.01
    if stated in _METRES and (
        is_crowded or not _NEAREST < typical * unit < _FARTHEST / 2
    ):
        fits = min(_METRES, key=lambda x: abs(np.log(typical * _METRES[x] / _USUAL)))
        unit = _METRES[fits]
        warn(
            f"The coordsystem.json of {path.name} says {stated}, which does not fit "
            f"a head. The numbers are taken as {fits}."
        )
    if not (largest := sizes.max()) * unit < _FARTHEST:
        raise ValueError(
            f"{path} has a coordinate of {largest:g}, which is outside any head. Give "
            "metres or millimetres, and delete lines that are not contacts."
        )
    return unit


def _to_ras(fields: dict[str, Any], path: Path) -> np.ndarray:
    """Make the matrix that turns the axes to right, anterior and superior.

    A named system has its own axes. For another, only a code such as LPS counts, at the
    head of its description: "left to right" and "to the left" name opposite axes.
    """
    system, text = _field(fields, "System").lower(), _field(fields, "SystemDescription")
    axes = _HEAD_SYSTEMS.get(system, "RAS")
    if system in ("other", ""):
        code = re.match(r"\W*([LRAPSI]{3})\b(?!\W*(TO\b|>|2))", text.upper())
        if code and all(set(code[1]) & set(axis) for axis in ("LR", "AP", "SI")):
            axes = code[1]
        elif re.search(r"(?i:\b(left|right)\b)|\b(?!RAS)[LRAPSI]{3}\b", text):
            warn(
                f"The axes of {path.name} are described in words, which are not read. "
                "They are taken to point right, forward and up. If they do not, begin "
                "the description with their code, such as LPS."
            )
    signed = dict(zip("RASLPI", [*np.eye(3), *-np.eye(3)], strict=True))
    return np.transpose([signed[letter] for letter in axes])
