"""The onset zones and resections against which markers are scored."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..io.tables import Row, read_table
from ..recordings.channels.names import match_names, split_references
from ..recordings.formats.bids import find_sidecars
from ..recordings.formats.subjects import is_downloaded
from ..support.messages import listing, warn

GIVEN, ONSET, RESECTION = ZONES = "given zone", "onset zone", "resection"
#: How a column's name, or a channel's ``status_description``, names a zone.
_WORDS = {
    ONSET: r"soz|(seizure )?onset zone|seizure onset",
    RESECTION: r"resect(ed|ion)?|ablat(ed|ion)",
}
_DENIAL = r"(?:no|non|not|not in|un|out of|outside)(?: the)?[ -]?"
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "1.0"), 1.0)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "0.0"), 0.0)

#: By contact: 1 inside a zone, 0 outside it, and NaN where that is not known.
Zone = dict[str, float]


class Labelled(NamedTuple):
    """A zone's value for each channel, and its contacts that are in no channel."""

    inside: np.ndarray
    lost: list[str]


class Labels:
    """The user's table or column, and else what the sidecars state."""

    def __init__(self, table: Path | None, column: str | None) -> None:
        self.column = column and column.lower().replace(" ", "_")
        self.given = None if table is None else _read_given(table, self.column)

    def check(self, patients: dict[str, list[Path]]) -> None:
        """Refuse a table or a column that fits none of the patients' recordings."""
        if self.given is not None:
            if not self.given.keys() & patients.keys():
                raise ValueError(
                    f"`labels` names {listing(list(self.given), 4) or 'nobody'}, and "
                    f"the dataset has {listing(list(patients), 4)}. Use the dataset's "
                    "participant IDs."
                )
            if strangers := sorted(self.given.keys() - patients.keys()):
                warn(f"`labels` names {listing(strangers)}, who have no recordings.")
        elif self.column and not any(
            _has_column(table, self.column)
            for recordings in patients.values()
            for table in _sidecars(recordings)
        ):
            raise ValueError(
                f"No channels.tsv or electrodes.tsv has a column {self.column!r}. Set "
                "`label_column` to a column that exists, or give a table as `labels`."
            )

    def zones(
        self, patient: str, recordings: list[Path], channels: list[str]
    ) -> dict[str, Labelled]:
        """Label the channels that were analysed, for each zone that is known."""
        if self.given is not None:
            stated = self.given.get(patient, {})
            return {x: _label([own], channels, 0.0) for x, own in stated.items()}
        found, tables = defaultdict(list), _sidecars(recordings)
        for table in filter(is_downloaded, tables):
            rows = read_table(table, ("name",), channels)
            for zone, own in _read_zones(rows, self.column).items():
                found[zone].append(own)
        if absent := [table.name for table in tables if not is_downloaded(table)]:
            warn(f"Any labels in {listing(absent)} are not used. Download the tables.")
        return {zone: _label(each, channels, np.nan) for zone, each in found.items()}


def _sidecars(recordings: Iterable[Path]) -> list[Path]:
    tables = [
        table
        for path in recordings
        for table in find_sidecars(path, "channels.tsv")[:1]
        + find_sidecars(path, "electrodes.tsv")
    ]
    return list(dict.fromkeys(tables))


def _has_column(table: Path, column: str) -> bool:
    try:
        return bool(read_table(table, ("name", column)))
    except (OSError, ValueError):
        return False


def _read_given(path: Path, column: str | None) -> dict[str, dict[str, Zone]]:
    """Read each patient's zones. A bare list of contacts is the zone itself."""
    rows = read_table(path, ("participant_id", "name", *filter(None, [column])))
    patients = defaultdict(list)
    for row in rows:
        patients[patient_name(row)].append(row)
    if column or _read_zones(rows, None):
        return {name: _read_zones(own, column) for name, own in patients.items()}
    # Any further column may say that some of these contacts are outside the zone.
    filled = {x for row in rows for x in row.cells if row.text(x)}
    if others := sorted(filled - {"participant_id", "name"}):
        raise ValueError(
            f"{path} has extra columns whose meaning is unknown: {listing(others)}. "
            "Name a yes/no column with `label_column`, or list only the zone's "
            "contacts, in the columns participant_id and name."
        )
    return {
        name: {GIVEN: {row.text("name"): 1.0 for row in own}}
        for name, own in patients.items()
    }


def patient_name(row: Row) -> str:
    """Read a row's ``participant_id``, with or without its prefix."""
    return "sub-" + row.cells.get("participant_id", "").removeprefix("sub-")


def _read_zones(rows: list[Row], column: str | None) -> dict[str, Zone]:
    """Read the user's column alone; or a zone's own column, or else its word."""
    columns = list(dict.fromkeys(name for row in rows for name in row.cells))
    if column:
        return {GIVEN: _from_column(rows, column)} if column in columns else {}
    zones = {}
    for zone, words in _WORDS.items():
        own = [x for x in columns if re.fullmatch(words, x.replace("_", " "))]
        if own and any(row.text(own[0]) for row in rows):
            zones[zone] = _from_column(rows, own[0])
        elif any((described := _from_descriptions(rows, zone)).values()):
            zones[zone] = described
    return zones


def _from_column(rows: list[Row], column: str) -> Zone:
    zone = {}
    for row in rows:
        if (text := row.text(column)) and text.lower() not in _ANSWERS:
            raise ValueError(
                f"Line {row.line} of {row.path} has {text!r} for {column}. Write yes, "
                "no or n/a."
            )
        zone[row.text("name")] = _ANSWERS.get(text.lower(), np.nan)
    # In a column that never says no, only the zone's contacts were filled in.
    return zone if 0 in zone.values() else {x: float(zone[x] == 1) for x in zone}


def _from_descriptions(rows: list[Row], zone: str) -> Zone:
    found = {
        x.text("name"): _describes(x.text("status_description"), zone) for x in rows
    }
    if unclear := [name for name, value in found.items() if np.isnan(value)]:
        warn(
            f"{rows[0].path.name} is ambiguous about whether the {zone} includes "
            f"{listing(unclear)}, which are therefore not scored. Give a table as "
            "`labels`."
        )
    return found


def _describes(text: str, zone: str) -> float:
    """Read a description. Only plain phrases count: "spread from SOZ" is not known."""
    any_zone, answers = "|".join(_WORDS.values()), "|".join(_ANSWERS)
    term = (
        rf"\b(?P<denial>{_DENIAL})?(?:in )?(?:the )?(?P<word>{any_zone})"
        rf"(?: ?[=:] ?(?P<answer>{answers})| contact| channel| electrode| zone)?\b"
    )
    values = []
    for phrase in re.split(
        r"[,;/|()+&]|\. | and | but ", text.lower().replace("_", " ")
    ):
        is_plain = not re.sub(term, "", phrase).strip(" .")
        for match in re.finditer(term, phrase):
            if re.fullmatch(_WORDS[zone], match["word"]):
                is_denied = match["denial"] or _ANSWERS.get(match["answer"]) == 0
                values.append(0.0 if is_denied else 1.0 if is_plain else np.nan)
    return 1.0 if 1 in values else float(np.max(values, initial=0.0))


def _contacts(channels: Sequence[str], known: Sequence[str]) -> dict[str, list[str]]:
    """Find each channel among the known names, or else the contacts of its pair."""
    whole, parts = match_names(channels, known), split_references(channels)
    ends = {
        name: [
            end
            for dash in re.finditer(r"(?<=[\dzZ])\s*-\s*", contact)
            for end in (contact[: dash.start()], contact[dash.end() :])
        ]
        for name, (contact, _) in parts.items()
        if name not in whole
    }
    matched = match_names(sorted(set().union(*ends.values())), known)
    pairs = {
        x: [matched[end] for end in own if end in matched] for x, own in ends.items()
    }
    return {name: [own] for name, own in whole.items()} | pairs


def _label(tables: list[Zone], channels: list[str], unlisted: float) -> Labelled:
    """Put a channel inside if any table has it there, or either contact of its pair."""
    inside, lost = np.full(len(channels), np.nan), list[str]()
    for zone in tables:
        contacts = _contacts(channels, list(zone))
        values = [[zone[x] for x in contacts[name]] or [unlisted] for name in channels]
        inside = np.fmax(inside, [1.0 if 1 in own else np.max(own) for own in values])
        used = set().union(*contacts.values())
        names = [name for name, x in zone.items() if x == 1 and name not in used]
        lost += [name for name in names if not match_names([name], lost)]
    return Labelled(inside, lost)
