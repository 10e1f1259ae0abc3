"""Choosing a file's reader, and explaining why it fails."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne

from ...io.edf import SUFFIXES
from ...support.messages import collect_warnings, warn
from .edf import EdfSource
from .mne_objects import CutSource, RawSource
from .source import Source

#: The file that MNE opens, for the one that holds the samples.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".lay", ".fdt": ".set"}
#: How MNE tells of a file that ends too soon.
_CUT_SHORT = r"Invalid tag|Omitted \d+ annotation|does not match the file size"


def open_file(path: Path, words: Sequence[str]) -> Source:
    """Open a recording in any format; expected ``words`` tell its encoding."""
    if path.suffix.lower() in SUFFIXES:
        return read_file(lambda x: EdfSource(x, words), path, "a recording")
    return read_file(_open_by_mne, path, "a recording")


def read_file(reader: Callable[[Path], Any], path: Path, kind: str) -> Any:
    """Read a file, turning many kinds of failure into one with a cause and a cure."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with (
            warnings.catch_warnings(record=True, action="always") as remarks,
            mne.use_log_level("warning"),
            collect_warnings() as ours,
        ):
            content = reader(path)
    except PermissionError:
        raise
    except Exception as error:
        raise ValueError(
            f"{path} cannot be read as {kind}: {_diagnose(path, error)}"
        ) from error
    # MNE's other remarks on headers do not bear on us.
    if any(re.search(_CUT_SHORT, str(each.message)) for each in remarks or ()):
        ours.append(f"{path.name} seems to be cut short. Copy it again.")
    for message in ours:
        warn(message)
    return content


def _open_by_mne(path: Path) -> Source:
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    header = header if header.exists() else path
    try:
        return RawSource(_whole_part(mne.io.read_raw(header), header), path.name, path)
    except (ValueError, TypeError) as error:
        if header.suffix.lower() == ".set" and "number of trials" in str(error):
            return CutSource([mne.read_epochs_eeglab(header)], path.name, path)
        # mne.what takes a Raw with active shielding for an Evoked.
        if ".fif" not in path.suffixes or "Shield" in str(error):
            raise
        if (content := mne.what(path)) == "epochs":
            return CutSource([mne.read_epochs(path)], path.name, path)
        if content == "evoked":
            return CutSource(mne.read_evokeds(path), path.name, path)
        raise


def _whole_part(raw: mne.io.BaseRaw, header: Path) -> mne.io.BaseRaw:
    """Notice an early end that MNE passes over, or meets only as it reads."""
    if header.suffix.lower() == ".vhdr":
        text = header.read_text("latin1")
        declared = re.search(r"(?im)^DataPoints=(\d+)", text)
        if declared and raw.n_times < int(declared[1]):
            if re.search(r"(?im)^DataOrientation=VECTORIZED", text):
                raise ValueError("it is cut short, and lacks whole channels")
            warn(f"{header.name} is cut short, at {raw.times[-1]:g} s. Copy it again.")
    elif ".fif" in header.suffixes:
        try:
            raw.get_data([0], raw.n_times - 1)
        except ValueError:  # its last buffer is broken
            raw.crop(tmax=raw.times[-1] - raw.buffer_size_sec)
    return raw


def _diagnose(path: Path, error: Exception) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    needed = (
        r"(?:No module named|[Tt]he module|pip install(?: -U)?|requires(?= \w+ to))"
    )
    if found := re.search(rf"{needed} ['\"]?([\w-]+)", text):
        return f"a reader is missing. Install it with: pip install {found[1]}"
    if path.is_file() and not path.stat().st_size:
        return "it is empty. Copy it again."
    if "Shield" in text:
        return (
            "it was recorded with active shielding, which distorts the field. Apply "
            "mne.preprocessing.maxwell_filter first."
        )
    content = mne.what(path) if ".fif" in path.suffixes else "unknown"
    if content not in ("unknown", "raw", "epochs", "evoked"):
        return f"it holds {content}. Give another file."
    # MNE's further sentences are cures for a script.
    cause = re.split(r"(?<=[a-z)'])[.:] (?=[A-Z])| Consider | Try ", text)[0].rstrip(
        "."
    )
    return f"{cause}. Check that it is whole, or export it again as EDF or FIF."
