"""Choosing channels, and what an Info says of them."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

import mne
import numpy as np

from ...support.messages import listing, logger
from .names import auxiliary_channels, is_bipolar, split_references

Picks: TypeAlias = str | int | Sequence[str] | Sequence[int] | np.ndarray | slice | None

FIFF = mne.io.constants.FIFF
INTRACRANIAL, MEG = ("seeg", "ecog", "dbs"), ("mag", "grad", "ref_meg")
ELECTRODES = ("eeg", *INTRACRANIAL)


def pick_channels(info: mne.Info, picks: Picks) -> list[str]:
    """Resolve MNE's ``picks`` to names.

    Bad channels and MEG reference sensors count only when they are asked for.
    """
    dummy = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    try:
        dummy.pick("data" if picks is None else picks, exclude=())
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"picks={picks!r} does not match the data, whose channels are "
            f"{listing(info.ch_names)}, of type "
            f"{listing(info.get_channel_types(unique=True))}. Pass names, indices or "
            "types from among these."
        ) from error
    if is_by_name(info, picks) or isinstance(picks, slice):
        return list(dummy.ch_names)
    if bads := [name for name in dummy.ch_names if name in info["bads"]]:
        logger.info("Leaving out bad channels: %s", listing(bads))
    has_references = not {"ref_meg", "all"}.isdisjoint(
        np.ravel(np.array(picks, object))
    )
    return [
        name
        for name, kind in zip(dummy.ch_names, dummy.get_channel_types(), strict=True)
        if name not in bads and (kind != "ref_meg" or has_references)
    ]


def pending_projector(info: mne.Info) -> np.ndarray | None:
    """Return the matrix that ``apply_proj`` would apply, if anything is pending."""
    if all(proj["active"] for proj in info["projs"]):
        return None
    identity = mne.EvokedArray(np.eye(info["nchan"]), info, verbose="error")
    return identity.apply_proj(verbose="error").data


def channel_types(info: mne.Info) -> dict[str, str]:
    """Map each channel to its type."""
    return dict(zip(info.ch_names, info.get_channel_types(), strict=True))


def names_of_type(info: mne.Info, kinds: Collection[str]) -> list[str]:
    """Name the channels of some types, the bad ones too."""
    return [name for name, kind in channel_types(info).items() if kind in kinds]


def pick_names(info: mne.Info, names: Sequence[str]) -> mne.Info:
    """Copy an Info's channels by name."""
    rows = [info.ch_names.index(name) for name in names]
    return mne.pick_info(info, rows, verbose="error")


def not_brain(info: mne.Info, stated: Collection[str] = ()) -> dict[str, str]:
    """Say by their names which channels are not brain, where nothing states more.

    An intracranial type is a statement, but "EEG" is what readers give to everything.
    """
    kinds = {x: kind for x, kind in channel_types(info).items() if kind not in MEG}
    stated = {*stated, *(x for x, kind in kinds.items() if kind in INTRACRANIAL)}
    placed = {x["ch_name"] for x in info["chs"] if np.nan_to_num(x["loc"][:3]).any()}
    return {
        name: kind
        for name, kind in auxiliary_channels(list(kinds), stated).items()
        if not (kind == "spare input" and name in placed)
    }


def bipolar_channels(info: mne.Info) -> list[str]:
    """Name the channels that are differences of two contacts, by type or by name."""
    contacts, kinds = split_references(info.ch_names), channel_types(info)
    return [
        name
        for name, channel in zip(info.ch_names, info["chs"], strict=True)
        if channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
        or (kinds[name] not in MEG and is_bipolar(contacts[name][0]))
    ]


def is_referential(info: mne.Info, names: list[str]) -> bool:
    """Tell whether some channels share a reference."""
    return set(bipolar_channels(info)).isdisjoint(names)


def is_by_name(info: mne.Info, picks: Picks) -> bool:
    """Tell whether ``picks`` lists the channels themselves, rather than their types."""
    if picks is None or isinstance(picks, slice):
        return False
    wanted = np.atleast_1d(np.array(picks, object))
    return all(not isinstance(pick, str) or pick in info.ch_names for pick in wanted)
