"""The outcomes of surgery in ``participants.tsv``."""

import re
from pathlib import Path
from typing import NamedTuple

from ..io.tables import read_table
from ..recordings.formats.bids import read_fields
from ..support.messages import listing, warn
from .labels import patient_name

#: Sought in this order, among the columns' names. "outcome_months" is no outcome.
_COLUMNS = ("^outcome$", "outcome$", "seizure_?free(dom)?$", "engel", "ilae")
_ENGEL = r"(?i)((?:engel\s*)?(?:[1-4]|i{1,3}|iv))\s*[a-d]"


class Outcomes(NamedTuple):
    """The column, each patient's value, and what the dataset says those mean."""

    column: str | None
    values: dict[str, str]
    meanings: dict[str, str]


def read_outcomes(root: Path, wanted: str | None) -> Outcomes:
    """Read the column that is named, or else the first that looks like an outcome."""
    try:
        return _read(root, wanted)
    except (OSError, ValueError) as error:
        if wanted is not None:
            raise
        if not isinstance(error, FileNotFoundError):
            warn(f"Outcomes are not shown. {error}")
        return Outcomes(None, {}, {})


def _read(root: Path, wanted: str | None) -> Outcomes:
    rows = read_table(root / "participants.tsv", ("participant_id",))
    columns = list(dict.fromkeys(x for row in rows for x in row.cells if row.text(x)))
    if wanted is None:
        found = (x for word in _COLUMNS for x in columns if re.search(word, x))
        if (column := next(found, None)) is None:
            return Outcomes(None, {}, {})
    elif (column := wanted.lower().replace(" ", "_")) not in columns:
        raise ValueError(
            f"participants.tsv has no values in a column named {wanted!r}. Set "
            f"`outcome_column` to one of {listing(columns, 30)}."
        )
    values = {patient_name(row): row.text(column) for row in rows if row.text(column)}
    if "engel" in column:  # whose thirteen subclasses would leave no groups
        values = {name: re.sub(f"{_ENGEL}$", r"\1", x) for name, x in values.items()}
    fields = {
        k.lower(): x for k, x in read_fields([root / "participants.json"]).items()
    }
    levels = own.get("Levels") if isinstance(own := fields.get(column), dict) else None
    meanings = levels.items() if isinstance(levels, dict) else ()
    return Outcomes(column, values, {k: x for k, x in meanings if isinstance(x, str)})
