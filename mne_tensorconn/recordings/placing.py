"""Whose positions count: the user's, then a sidecar's, then the header's."""

import os
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from ..support.checks import check_type
from ..support.messages import listing, warn
from .channels.info import (
    ELECTRODES,
    FIFF,
    bipolar_channels,
    channel_types,
    names_of_type,
    not_brain,
)
from .channels.names import is_bipolar, match_names, name_key, split_references
from .channels.positions import (
    HEAD,
    MRI,
    UNKNOWN,
    Layout,
    channel_positions,
    is_template,
    locate,
    set_layout,
)
from .channels.standard import obey_names, standard_montage
from .formats.bids import find_sidecars
from .formats.electrodes import read_layout, table_space
from .formats.source import Source

Electrodes: TypeAlias = str | os.PathLike | mne.channels.DigMontage | mne.Forward | None
_SPACES = {"head": HEAD, "mri": MRI, "mni_tal": "fsaverage", "ras": "ScanRAS"}


def place_channels(source: Source, electrodes: Electrodes, native: bool) -> None:
    """Give a recording its montage, if anything states one."""
    check_type("electrodes", electrodes, Electrodes, "a table, a montage or a Forward")
    if electrodes is not None and not isinstance(electrodes, mne.Forward):
        _apply(source, *_given(electrodes, source.info.ch_names))
    elif not _from_sidecar(source, native):
        _from_header(source)
    if isinstance(electrodes, mne.Forward):
        fill_from_forward(source.info, electrodes)
    obey_names(source.info)


def fill_from_forward(info: mne.Info, forward: mne.Forward) -> None:
    """Give electrodes that have no position those for which a Forward was made."""
    theirs, kinds = forward["info"], channel_types(info)
    for name, other in match_names(info.ch_names, theirs["ch_names"]).items():
        if kinds[name] == "eeg" and np.isnan(channel_positions(info, [name])).any():
            place = channel_positions(theirs, [other])[0]
            info["chs"][info.ch_names.index(name)]["loc"][:6] = [*place, 0, 0, 0]


def _given(
    electrodes: str | os.PathLike | mne.channels.DigMontage, names: list[str]
) -> tuple[Layout, str]:
    if isinstance(electrodes, str | os.PathLike):
        path = Path(electrodes).expanduser()
        if str(path) not in mne.channels.get_builtin_montages() or path.is_file():
            return read_layout(path, names), path.name
        electrodes = standard_montage(str(path))
    own = electrodes.get_positions()
    landmarks = {x: own[x] for x in ("nasion", "lpa", "rpa") if own[x] is not None}
    positions = {
        x: each for x, each in own["ch_pos"].items() if np.isfinite(each).all()
    }
    space = _SPACES.get(own["coord_frame"], UNKNOWN)
    return Layout(positions, space, landmarks, {}), "the montage"


def _from_sidecar(source: Source, native: bool) -> bool:
    """Take the first table that fits the channels, passing over a faulty one."""
    tables = find_sidecars(source.path, "electrodes.tsv") if source.path else []
    for path in sorted(tables, key=lambda x: _is_template(x) == native):
        try:
            _apply(source, read_layout(path, source.info.ch_names), path.name)
        except (ValueError, FileNotFoundError) as error:
            warn(f"Positions are not used. {error}")
        if source.placed:
            return True
    return False


def _is_template(table: Path) -> bool:
    try:
        return is_template(table_space(table))
    except ValueError:  # which is told when the table is read
        return False


def _from_header(source: Source) -> None:
    """Keep a header's montage, but bring one in an MRI's space to the head's frame."""
    names = names_of_type(source.info, ELECTRODES)
    points, frame, space = locate(source.info, names)
    known = {
        x: own for x, own in zip(names, points, strict=True) if np.isfinite(own).all()
    }
    if known and frame == "mri":
        source.placed = set_layout(source.info, Layout(known, space, {}, {}))


def _apply(source: Source, layout: Layout, origin: str) -> None:
    names, rows = names_of_type(source.info, ELECTRODES), layout.row_lengths
    source.row_lengths |= {
        x: rows[own] for x, own in match_names(names, list(rows)).items()
    }
    if not layout.positions:
        source.notes.append(f"No positions in {origin}")
        return
    if not (places := _match(source, names, layout.positions)):
        raise ValueError(
            f"{origin} names none of the channels: it has "
            f"{listing(list(layout.positions), 4)}, and the data {listing(names, 4)}. "
            "Rename its contacts to match the data."
        )
    source.placed = set_layout(source.info, layout._replace(positions=places))
    for channel in source.info["chs"]:
        # Its name tells a pair, and this type that MNE has left it on its anode.
        if channel["ch_name"] in places and is_bipolar(channel["ch_name"]):
            channel["coil_type"] = FIFF.FIFFV_COIL_EEG
    others = {*places, *source.faults, *not_brain(source.info, source.brain)}
    if missing := [name for name in names if name not in others]:
        source.placed += f"; none for {listing(missing)}"


def _match(
    source: Source, names: list[str], known: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Find each channel's place. A bipolar one lies between its contacts."""
    places = {x: known[own] for x, own in match_names(names, list(known)).items()}
    contacts, pairs = split_references(source.info.ch_names), {}
    for name in bipolar_channels(source.info):
        if not is_bipolar(contact := contacts[name][0]):  # as a sidecar states it
            pairs[name] = [contact, source.references.get(name, "")]
        elif name not in places:
            pairs[name] = contact.split("-")[:2]
    keys = {name: [name_key(end) for end in pair] for name, pair in pairs.items()}
    ends = match_names(sorted(set().union(*keys.values())), list(known))
    return places | {
        name: np.mean([known[ends[end]] for end in pair], axis=0)
        for name, pair in keys.items()
        if ends.keys() >= set(pair)
    }
