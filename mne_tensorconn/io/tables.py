"""Text tables: sidecars and positions in, results out.

pandas writes them, but does not read them: it finds no header below a title, guesses no
encoding, and cannot name the line of a cell that is wrong.
"""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..support.messages import listing
from .files import atomic_path
from .text import decode

_MISSING = ("", "n/a", "na", "nan", "null", "none", "-", "#n/a")


@dataclass(frozen=True)
class Row:
    """A line of a table, with its cells under their columns' names in lower case."""

    path: Path
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        """Return a cell, which is empty if it or its column is missing."""
        cell = self.cells.get(column, "")
        return "" if cell.lower() in _MISSING else cell

    def number(self, column: str) -> float:
        """Return a cell's number, or NaN if it is missing."""
        cell = self.text(column)
        try:
            return float(cell.replace(",", ".").replace("−", "-") or np.nan)
        except ValueError:
            raise ValueError(
                f"Line {self.line} of {self.path} has {cell!r} for {column}. Write a "
                "plain number, or n/a."
            ) from None


def read_table(
    path: Path, columns: Sequence[str], expected: Collection[str] = ()
) -> list[Row]:
    """Read a table that has these columns; ``expected`` words settle its encoding."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    text = decode(path.read_bytes(), expected)
    lines = re.sub(r"\r\n?", "\n", re.sub(r"\r+\n", "\n", text)).split("\n")
    start, delimiter, header = _header(lines, columns, path)
    rows = []
    for number, line in _records(lines, start + 1, delimiter):
        cells = _split(line, delimiter)
        if line.startswith("#") or not any(cells) or _lower(cells) == header:
            continue
        if any(cells[len(header) :]):
            raise ValueError(
                f"Line {number} of {path} has more cells than the header. Quote cells "
                f"that hold {delimiter!r}."
            )
        rows.append(Row(path, number, dict(zip(header, cells, strict=False))))
    return rows


def write_table(table: pd.DataFrame, path: Path, missing: str = "") -> None:
    """Write CSV, or TSV for that suffix; no spreadsheet runs a name as a formula."""
    safe = table.rename(index=_as_text).map(_as_text)
    has_names = not isinstance(table.index, pd.RangeIndex)
    with atomic_path(path) as scratch:
        delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        safe.to_csv(scratch, sep=delimiter, index=has_names, na_rep=missing)


def _records(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those that a break in a quoted cell parts."""
    opening = rf'(^|{re.escape(delimiter)})"([^"]|"")*$'
    number = first
    while number < len(lines):
        count = 1
        if lines[number].count('"') % 2 and re.search(opening, lines[number]):
            closes = [line.count('"') % 2 for line in lines[number + 1 : number + 6]]
            count += closes.index(1) + 1 if 1 in closes else 0
        yield number + 1, " ".join(lines[number : number + count])
        number += count


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if is_formula else cell


def _lower(cells: list[str]) -> list[str]:
    return [cell.lower().replace(" ", "_") for cell in cells]


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [re.sub("[\ufeff\u200b\x1a\0]", "", cell).strip() for cell in cells]


def _header(
    lines: list[str], columns: Sequence[str], path: Path
) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:50]):
        for delimiter in "\t;,| ":
            cells = _lower(_split(line, delimiter))
            if all(cells.count(name) == 1 for name in columns):
                return index, delimiter, cells
    raise ValueError(
        f"{path} has no header row that names each of the columns {listing(columns)} "
        "exactly once. Save it as a text table with those columns."
    )
