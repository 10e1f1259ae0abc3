"""Finding the sidecars of a BIDS recording.

mne-bids' ``read_raw_bids`` is not used: it reads EDF with MNE's reader, and refuses a
table that differs from the recording or from UTF-8.
"""

import json
from pathlib import Path
from typing import Any

from ...io.text import decode

DATATYPES = ("ieeg", "eeg", "meg")


def find_sidecars(path: Path, ending: str) -> list[Path]:
    """List the files that apply to one by BIDS' inheritance rule, the nearest first."""
    if not path.name.startswith(("sub-", "space-")):
        return []
    own, found = entities(path), []
    for folder in _levels(path.absolute()):
        named = {x: entities(x) for x in folder.glob(f"*{ending}") if _ends(x, ending)}
        fitting = [
            (-len(theirs), file)
            for file, theirs in named.items()
            # A recording names no space, and any table of its electrodes applies.
            if all(
                own.get(k, v if k == "space" else None) == v for k, v in theirs.items()
            )
        ]
        found += [file for *_, file in sorted(fitting)]
    return found


def read_fields(paths: list[Path]) -> dict[str, Any]:
    """Merge JSON sidecars, of which the first outranks the others."""
    fields: dict[str, Any] = {}
    for path in filter(Path.is_file, reversed(paths)):
        try:
            fields |= json.loads(decode(path.read_bytes()))
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{path} is not valid JSON ({error}). Correct it."
            ) from None
    return fields


def coordinate_system(table: Path) -> dict[str, Any]:
    """Read the fields that describe a table of electrodes."""
    beside = table.with_name(table.stem.replace("electrodes", "coordsystem") + ".json")
    spaces = entities(table).get("space"), None
    inherited = find_sidecars(table, "coordsystem.json")
    return read_fields(
        [beside, *(x for x in inherited if entities(x).get("space") in spaces)]
    )


def entities(path: Path) -> dict[str, str]:
    """Read the keys and labels of a file's name."""
    pairs = (part.partition("-") for part in path.name.split(".")[0].split("_"))
    return {key: value for key, dash, value in pairs if dash}


def _ends(path: Path, ending: str) -> bool:
    return path.name.rpartition("_")[2] == ending and not path.name.startswith(".")


def _levels(path: Path) -> list[Path]:
    """List the folders from a file's own up to the dataset's root."""
    folders = list(path.parents)
    subject = f"sub-{entities(path).get('sub')}"
    depth = next((k for k, x in enumerate(folders[:3]) if x.name == subject), -1)
    return folders[: depth + 2]
