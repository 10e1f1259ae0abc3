"""Where a windowed measure puts its values: in memory, or in a file that resumes.

Values are held as (n_epochs, n_windows, n_nodes ** 2, [n_freqs]), so that each window
is one run of bytes.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..containers.details import Details, plain
from ..support.checks import check_disk, check_memory, check_output
from .files import atomic_path
from .hdf5 import open_file, read_tree, write_tree

#: A window's diagnostics, as JSON: empty until it is done, and ``null`` if skipped.
_NOTE = np.dtype("S256")
#: A window's number in the flattened grid, its values, and its diagnostics.
Entry = tuple[int, np.ndarray | float, dict[str, Any] | None]


class MemoryStore:
    """Values in an array."""

    def __init__(self, shape: tuple[int, ...], cure: str) -> None:
        check_memory(shape, cure)
        self.values = np.empty(shape)
        self.notes = np.zeros(shape[:2], _NOTE)

    def write(self, entries: list[Entry]) -> None:
        """Keep some windows."""
        windows = self.values.reshape(self.notes.size, *self.values.shape[2:])
        for number, values, notes in entries:
            windows[number], self.notes.flat[number] = values, _encode(notes)


class FileStore:
    """Values in an HDF5 file, whose structure never changes after it is made.

    A window's note reaches the disk after its values, so an interruption at any point
    leaves a file from which the same call goes on.
    """

    def __init__(
        self,
        fname: str | Path,
        shape: tuple[int, ...],
        header: Details,
        digest: str,
        overwrite: bool,
    ) -> None:
        self.path = check_output(fname, overwrite=True)
        recipe = json.dumps([plain(header), digest], sort_keys=True)
        fingerprint = hashlib.sha256(recipe.encode()).hexdigest()
        if overwrite or not self.path.exists():
            check_disk(shape, self.path.parent)
            _create(self.path, shape, header, fingerprint)
        elif _fingerprint(self.path) != fingerprint:
            raise FileExistsError(
                f"{self.path} exists, but was not computed from these data with these "
                "settings. Pass overwrite=True to replace it, or choose another out."
            )
        with open_file(self.path) as file:
            self.shape, self.notes = shape, file["notes"][...]
            self._offsets = [file[name].id.get_offset() for name in ("values", "notes")]

    @property
    def values(self) -> np.ndarray:
        """The values, once all are written."""
        with open_file(self.path) as file:
            return map_values(file)

    def write(self, entries: list[Entry]) -> None:
        """Write some windows. Through a memory map, a full disk would be a crash."""
        if not entries:
            return
        window = np.empty(self.shape[2:], "<f8")
        with self.path.open("r+b") as file:
            for number, values, _ in entries:
                window[:] = values
                file.seek(self._offsets[0] + number * window.nbytes)
                file.write(window.data)
            file.flush()
            os.fsync(file.fileno())
            for number, _, notes in entries:
                self.notes.flat[number] = note = _encode(notes)
                file.seek(self._offsets[1] + number * _NOTE.itemsize)
                file.write(note.ljust(_NOTE.itemsize, b"\0"))


def read_tensor_file(file: h5py.File) -> tuple[np.ndarray, np.ndarray, Details]:
    """Return a finished file's values, notes and header."""
    notes = file["notes"][...]
    if n_left := np.sum(notes == b""):
        raise ValueError(
            f"{file.filename} lacks {n_left} of its {notes.size} windows. Repeat the "
            "call that began it, with the same out, to finish it."
        )
    return map_values(file), notes, read_tree(file)


def map_values(file: h5py.File) -> np.memmap:
    """Map a finished file's values into memory, read-only."""
    layout = file["values"]
    values = np.memmap(file.filename, "<f8", "r", layout.id.get_offset(), layout.shape)
    # HDF5 will not truncate a file that is open. Without this, saving a container onto
    # its own file would destroy it.
    values.guard = h5py.File(file.filename, "r")  # type: ignore[attr-defined]
    return values


def _encode(notes: dict[str, Any] | None) -> bytes:
    return json.dumps(plain(notes)).encode()


def _create(
    path: Path, shape: tuple[int, ...], header: Details, fingerprint: str
) -> None:
    with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
        write_tree(file, header)
        file.attrs["fingerprint"] = fingerprint
        file["notes"] = np.zeros(shape[:2], _NOTE)
        # Writing the last value gives the dataset its place, and the file its length.
        values = file.create_dataset("values", shape, "<f8", fill_time="never")
        values[tuple(n - 1 for n in shape)] = np.nan


def _fingerprint(path: Path) -> str | None:
    try:
        with open_file(path) as file:
            return file.attrs.get("fingerprint")
    except ValueError:
        return None
