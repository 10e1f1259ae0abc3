"""The HDF5 file that all results share: a version, a JSON tree and its arrays."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .encoding import decode, encode

FORMAT = "mne-tensorconn"
VERSION = 1


def write_tree(file: h5py.File, value: Any) -> None:
    """Stamp a new file, and put a value in it."""
    arrays: list[np.ndarray] = []
    tree = json.dumps(encode(value, arrays))
    file.attrs.update(format=FORMAT, version=VERSION)
    group = file.create_group("arrays")
    _write(file, "tree", np.frombuffer(tree.encode(), dtype=np.uint8))
    for index, array in enumerate(arrays):
        _write(group, str(index), array)


def read_tree(file: h5py.File) -> Any:
    """Rebuild the value that `write_tree` was given."""
    return decode(json.loads(file["tree"][...].tobytes()), file["arrays"])


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open a file of ours to read; any damage that shows becomes one clear error."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with h5py.File(path, "r") as file:
            _check_format(path, file.attrs)
            yield file
    except PermissionError:
        raise
    except (OSError, KeyError) as error:
        raise ValueError(
            f"{path} is truncated, damaged or not an mne-tensorconn result. Copy or "
            "save it again."
        ) from error


def _write(group: h5py.Group, name: str, array: np.ndarray) -> None:
    # The checksum turns a damaged file into an error rather than a wrong result.
    filters = {"compression": "gzip", "fletcher32": True} if array.size > 1 else {}
    group.create_dataset(name, data=array, **filters)


def _check_format(path: Path, attrs: h5py.AttributeManager) -> None:
    if str(attrs.get("format")) != FORMAT:
        raise ValueError(
            f"{path} is not an mne-tensorconn result. For a connectivity container, "
            "use mne_connectivity.read_connectivity."
        )
    if attrs["version"] > VERSION:
        raise ValueError(
            f"{path} has format version {attrs['version']}, and this release reads up "
            f"to version {VERSION}. Upgrade mne-tensorconn."
        )
