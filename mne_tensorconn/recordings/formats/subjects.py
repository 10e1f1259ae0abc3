"""The recordings of a BIDS subject: those at hand, and those that are only listed.

mne-bids' search does not serve here, as it cannot see a file that was not downloaded.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...io.tables import read_table
from ...support.messages import listing
from .bids import DATATYPES, entities, find_sidecars

_EXTENSIONS = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".mefd", ".nwb", ".ds", ".con")
#: The files that hold a header's samples and marks.
_COMPANIONS = {".vhdr": (".eeg", ".vmrk"), ".set": (".fdt",)}
#: How the stand-ins of git-annex and Git LFS begin, where they are not links.
_POINTERS = (b"/annex/objects/", b"../", b"version https://git-lfs")
_MAX_POINTER = 1024  # bytes


class Recordings(NamedTuple):
    """A subject's recordings, the intracranial ones first."""

    present: list[Path]
    absent: list[Path]


def subject_folders(root: Path) -> dict[str, Path]:
    """Find each subject's folder, by its name."""
    return {x.name: x for x in sorted(root.glob("sub-*")) if x.is_dir()}


def subject_folder(root: Path, subject: object, argument: str = "subject") -> Path:
    """Find a folder by its label, which the user gave as ``argument``."""
    folders, name = subject_folders(root), f"sub-{str(subject).removeprefix('sub-')}"
    if name not in folders:
        known = [name.removeprefix("sub-") for name in folders]
        raise ValueError(
            f"{root} is a BIDS folder with the subjects {listing(known) or 'none'}. "
            f"Give one of them as `{argument}`"
            + ("." if subject is None else f"; got {subject!r}.")
        )
    return folders[name]


def list_recordings(folder: Path) -> Recordings:
    """List what a subject's folder holds, or names in its tables and sidecars."""
    files = [*folder.glob("*/*"), *folder.glob("ses-*/*/*"), *_scans(folder)]
    files = sorted({x for x in files if _is_of_recording(x)}, key=_order)
    paths = [x for x in files if x.suffix in _EXTENSIONS]
    paths += [
        x.with_suffix("")
        for x in files
        if x.suffix == ".json" and not any(_describes(x, path) for path in paths)
    ]
    present = [x for x in paths if all(map(is_downloaded, _needed(x)))]
    return Recordings(present, [x for x in paths if x not in present])


def is_downloaded(path: Path) -> bool:
    """Tell a file from a dangling link, or from a pointer to content elsewhere."""
    if path.is_file() and path.stat().st_size < _MAX_POINTER:
        return not path.read_bytes().startswith(_POINTERS)
    return path.exists()


def recording_files(path: Path) -> list[Path]:
    """List all that reading a recording may open."""
    endings = "electrodes.tsv", "coordsystem.json"
    return [*_needed(path), *(x for end in endings for x in find_sidecars(path, end))]


def _needed(path: Path) -> list[Path]:
    """List the files without which a recording would be read wrongly, or not at all."""
    parts = [path, *path.rglob("*")] if path.is_dir() else [path]
    others = [path.with_suffix(x) for x in _COMPANIONS.get(path.suffix, ())]
    if "split" in entities(path):
        head = path.name.partition("_split-")[0] + "_split-"
        others += [x for x in path.parent.glob("*.fif") if x.name.startswith(head)]
    endings = f"{path.parent.name}.json", "channels.tsv", "events.tsv"
    return [
        *parts,
        *(x for x in others if x.is_symlink() or x.exists()),
        *(x for ending in endings for x in find_sidecars(path, ending)),
    ]


def _scans(folder: Path) -> list[Path]:
    paths: list[Path] = []
    for table in [*folder.glob("*_scans.tsv"), *folder.glob("ses-*/*_scans.tsv")]:
        with suppress(OSError, ValueError):  # the sidecars list the recordings too
            names = [Path(x.text("filename")) for x in read_table(table, ("filename",))]
            paths += [table.parent / x for x in names if _stays_inside(x)]
    return paths


def _stays_inside(name: Path) -> bool:
    return not name.is_absolute() and ".." not in name.parts


def _is_of_recording(path: Path) -> bool:
    own = entities(path)
    return (
        path.parent.name in DATATYPES
        and path.name.startswith("sub-")
        and path.stem.endswith(f"_{path.parent.name}")
        and own.get("split", "1").lstrip("0") == "1"
        and own.get("acq") not in ("calibration", "crosstalk")
    )


def _describes(sidecar: Path, path: Path) -> bool:
    is_beside = sidecar.parent == path.parent
    return is_beside and entities(sidecar).items() <= entities(path).items()


def _order(path: Path) -> tuple[int, Path]:
    return DATATYPES.index(path.parent.name), path
