"""Text tables: contact positions in, results out."""

import codecs
import csv
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..recordings.names import name_key
from .files import atomic_path

_COLUMNS = ("name", "x", "y", "z")
_MISSING = ("", "n/a", "na", "nan", "null", "none", "-", "#n/a")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}


def read_positions(path: Path) -> dict[str, np.ndarray]:
    """Read a BIDS-style electrodes table: metres for each contact's `name_key`."""
    positions: dict[str, np.ndarray] = {}
    for line, (name, *cells) in _rows(path):
        position = np.array([_number(cell, path, line) for cell in cells])
        if np.isnan(position).any():
            continue
        first = positions.setdefault(name_key(name), position)
        if not name or not np.array_equal(first, position):
            raise ValueError(
                f"Line {line} of {path} has no name, or repeats {name!r} at another "
                "position. Give each contact one line."
            )
    if not positions:
        raise ValueError(f"{path} holds no positions. Fill in its x, y and z columns.")
    unit = _unit(path, np.abs(list(positions.values())).max(axis=1))
    return {key: position * unit for key, position in positions.items()}


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write CSV, or TSV for that suffix; no spreadsheet runs a name as a formula."""
    safe = table.rename(index=_as_text).map(_as_text)
    has_names = not isinstance(table.index, pd.RangeIndex)
    with atomic_path(path) as scratch:
        safe.to_csv(
            scratch, sep="\t" if path.suffix.lower() == ".tsv" else ",", index=has_names
        )


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip()[:1] in "=+-@"
    return f"'{cell}" if is_formula else cell


def _decode(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # A wrong guess garbles a name, which then matches no channel and is reported.
        return content.decode("cp1252", "replace")


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the four cells of each line below the header."""
    lines = _decode(path).splitlines()
    start, delimiter, header = _header(lines, path)
    columns = [header.index(name) for name in _COLUMNS]
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, delimiter)
        if line.startswith("#") or [cell.lower() for cell in cells] == header:
            continue
        if any(cells[len(header) :]):
            raise ValueError(
                f"Line {number} of {path} has more cells than the header. Quote cells "
                f"that hold {delimiter!r}."
            )
        cells += [""] * len(header)
        yield number, [cells[column] for column in columns]


def _header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:50]):
        for delimiter in "\t;,| ":
            cells = [cell.lower() for cell in _split(line, delimiter)]
            if all(cells.count(name) == 1 for name in _COLUMNS):
                return index, delimiter, cells
    raise ValueError(
        f"{path} has no header with the columns name, x, y and z, once each. Save it "
        "as text with those columns."
    )


def _number(cell: str, path: Path, line: int) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    try:
        # No coordinate reaches a thousand, so a comma can only be a decimal mark.
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(
            f"Line {line} of {path} has {cell!r} for a coordinate. Write a number, or "
            "n/a."
        ) from None


def _unit(path: Path, sizes: np.ndarray) -> float:
    """Take the unit that the BIDS sidecar states, or else the one that fits a head."""
    sidecar = path.with_name(path.stem.replace("electrodes", "coordsystem") + ".json")
    fields = json.loads(_decode(sidecar)) if sidecar.is_file() else {}
    stated = str(fields.get("iEEGCoordinateUnits", fields.get("EEGCoordinateUnits")))
    unit = _METRES.get(stated, 1.0 if np.median(sizes) < 0.5 else 1e-3)
    if not (largest := sizes.max()) * unit < 0.5:
        raise ValueError(
            f"{path} has a coordinate of {largest:g}, which is outside any head. Give "
            "metres or millimetres, and delete lines that are not contacts."
        )
    return unit
