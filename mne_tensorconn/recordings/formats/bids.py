"""The sidecars of a BIDS recording, and the recordings of a subject.

mne-bids parses and finds the names. Its ``read_raw_bids`` is not used: it reads EDF
with MNE's reader, and refuses a table that differs from the recording or from UTF-8.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...io.tables import read_table
from ...io.text import decode
from ...support.messages import listing, warn
from ..channels.names import bare_name, name_key, split_references
from ..channels.units import volts
from ..marks.annotations import Mark
from ..marks.words import TELLING_WORDS

_DATATYPES = ("ieeg", "eeg", "meg")
_EXTENSIONS = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".mefd", ".nwb", ".ds", ".con")
_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_VAGUE = ("comment", "annotation", "note", "marker")
_EVENT_COLUMNS = ("trial_type", "eventtype", "event_type", "value", "description")


def find_sidecars(path: Path, ending: str) -> list[Path]:
    """List the files that apply to one by BIDS' inheritance rule, the nearest first."""
    if not path.name.startswith(("sub-", "space-")):
        return []
    own, found = _entities(path), []
    for folder in _levels(path.absolute()):
        named = {x: _entities(x) for x in folder.glob(f"*{ending}") if _ends(x, ending)}
        fitting = [
            (-len(entities), not _is_template(entities), file)
            for file, entities in named.items()
            # A recording names no space, and any table of its electrodes applies.
            if all(
                own.get(k, v if k == "space" else None) == v
                for k, v in entities.items()
            )
        ]
        found += [file for *_, file in sorted(fitting)]
    return found


def coordinate_system(table: Path) -> dict[str, Any]:
    """Read the fields that describe a table of electrodes."""
    beside = table.with_name(table.stem.replace("electrodes", "coordsystem") + ".json")
    space = _entities(table).get("space")
    inherited = find_sidecars(table, "coordsystem.json")
    paths = [
        beside,
        *(x for x in inherited if _entities(x).get("space") in (space, None)),
    ]
    fields: dict[str, Any] = {}
    for path in filter(Path.is_file, reversed(paths)):
        try:
            fields |= json.loads(decode(path.read_bytes()))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path} is not valid JSON ({error}). Mend it.") from None
    return fields


def read_channels(
    path: Path, names: Sequence[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Read a channels table: the brain channels' types, and why others are not used."""
    kinds: dict[str, str] = {}
    faults: dict[str, str] = {}
    lost, contacts = [], split_references(names)
    keys = {name: (name_key(name), name_key(contacts[name][0])) for name in names}
    for row in read_table(path, ("name",), [bare_name(name) for name in names]):
        name, kind, unit = row.text("name"), row.text("type").lower(), row.text("units")
        alike = (
            [name] if name in names else [x for x in names if name_key(name) in keys[x]]
        )
        status = row.text("status").lower()
        if status not in ("", "good", "bad"):
            raise ValueError(
                f"Line {row.line} of {path} has the status {status!r}. Write good or "
                "bad."
            )
        if status == "bad":
            faults |= dict.fromkeys(alike, "bad in channels.tsv")
            lost += [] if alike else [name]
        elif kind in _BRAIN_TYPES and unit and volts(unit) is None:
            faults |= dict.fromkeys(alike, f"in {unit}")
        elif kind in _BRAIN_TYPES:
            kinds |= dict.fromkeys(alike, kind)
        elif kind and not kind.startswith("meg"):
            faults |= dict.fromkeys(alike, f"{kind.upper()} in channels.tsv")
    if lost:
        warn(
            f"{path.name} marks {listing(lost)} as bad, and the recording has no such "
            "channel. Check the names, and that the table is in UTF-8."
        )
    return kinds, faults


def read_events(path: Path) -> list[Mark]:
    """Read an events table, naming each event by the first column that describes it."""
    marks, rows = [], read_table(path, ("onset",), TELLING_WORDS)
    for row in rows:
        texts = [row.text(column) for column in _EVENT_COLUMNS]
        texts.sort(key=lambda text: text.lower() in _VAGUE)
        if any(texts) and row.text("onset"):
            duration = row.number("duration") if row.text("duration") else 0.0
            marks.append(Mark(row.number("onset"), duration, next(filter(None, texts))))
    if rows and not marks:
        warn(f"{path.name} describes none of its events. Give it a column trial_type.")
    content = path.read_bytes().decode("utf-8", "replace")
    if "\0" not in content and "\ufffd" in content:
        warn(f"{path.name} is not in UTF-8, so its letters may be misread. Convert it.")
    return marks


def subject_recordings(root: Path, subject: str | None) -> list[Path]:
    """List a subject's recordings, the intracranial ones first."""
    from mne_bids import find_matching_paths

    known = sorted(
        x.name.removeprefix("sub-") for x in root.glob("sub-*") if x.is_dir()
    )
    label = str(subject).removeprefix("sub-")
    if label not in known:
        raise ValueError(
            f"{root} is a BIDS folder with the subjects {listing(known) or 'none'}. "
            "Give one of them as `subject`."
        )
    found = find_matching_paths(
        root, label, suffixes=_DATATYPES, extensions=_EXTENSIONS
    )
    paths = {
        each.fpath: _DATATYPES.index(each.suffix)
        for each in found
        if int(each.split or 1) == 1 and each.fpath.exists()
    }
    if not paths:
        raise ValueError(f"{root} has no recording of subject {label}. Name its files.")
    return sorted(paths, key=lambda path: (paths[path], path))


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split(".")[0].split("_"))
    return {key: value for key, dash, value in pairs if dash}


def _ends(path: Path, ending: str) -> bool:
    return path.name.rpartition("_")[2] == ending and not path.name.startswith(".")


def _is_template(entities: dict[str, str]) -> bool:
    return entities.get("space", "").lower().startswith(("fsaverage", "mni"))


def _levels(path: Path) -> list[Path]:
    """List the folders from a file's own up to the dataset's root."""
    folders = list(path.parents)
    subject = f"sub-{_entities(path).get('sub')}"
    depth = next((k for k, x in enumerate(folders[:3]) if x.name == subject), -1)
    return folders[: depth + 2]
