"""Putting a recording's sensors on the template head."""

from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from scipy.spatial import KDTree

from ..recordings.channels.positions import (
    channel_positions,
    head_to_template,
    template_fiducials,
    unplaced,
)
from ..recordings.channels.standard import obey_names, standard_montage
from ..support.checks import check_type
from ..support.messages import listing, warn
from .surfaces import SUBJECT

Montage: TypeAlias = str | mne.channels.DigMontage | mne.Info

#: No adult head differs from the template by more than this many metres all round.
_MAX_GAP = 0.02


def place_sensors(montage: Montage, subjects_dir: Path) -> mne.Info:
    """Align the sensors by their fiducials, and move electrodes onto the scalp."""
    source = _usable(_as_info(montage))
    obey_names(source)
    names = [source.ch_names[k] for k in mne.pick_types(source, eeg=True, exclude=())]
    if names:
        placed = _on_scalp(names, channel_positions(source, names), subjects_dir)
        electrodes = mne.create_info(names, source["sfreq"], "eeg").set_montage(placed)
        if len(names) == source["nchan"]:
            return electrodes
        for channel in electrodes["chs"]:
            source["chs"][source.ch_names.index(channel["ch_name"])]["loc"] = channel[
                "loc"
            ]
    # These belong to a recording, and the head serves any with the same sensors.
    source["bads"] = []
    source["projs"].clear()
    return source


def _as_info(montage: Montage) -> mne.Info:
    check_type("montage", montage, Montage, "a montage's name, a DigMontage or an Info")
    if isinstance(montage, mne.Info):
        return montage
    known = standard_montage(montage) if isinstance(montage, str) else montage
    return mne.create_info(known.ch_names, 256.0, "eeg").set_montage(known)


def _usable(info: mne.Info) -> mne.Info:
    """Copy the sensors that have a place. One kind may lack it, if the other has it."""
    eeg = mne.pick_types(info, eeg=True, exclude=())
    # Reference sensors count only for compensation, and MNE refuses those of KIT.
    meg = mne.pick_types(info, meg=True, ref_meg=bool(info["comps"]), exclude=())
    if not len(mne.pick_types(info, meg=True, ref_meg=False, exclude=())):
        meg = meg[:0]
    if not len(eeg) and not len(meg):
        raise ValueError(
            "montage has no EEG or MEG channels. The template head is for scalp EEG "
            "and MEG, not for intracranial contacts."
        )
    names, faults = [info.ch_names[k] for k in eeg], []
    if missing := unplaced(names, channel_positions(info, names)):
        faults.append(
            f"montage has no position for {listing(missing)}. Call set_montage, or "
            "drop these channels."
        )
        eeg = eeg[~np.isin(names, missing)] if len(meg) else eeg[:0]
    names = [info.ch_names[k] for k in meg]
    if lost := unplaced(names, channel_positions(info, names)):  # OPMs off the helmet
        faults.append(f"montage has no position for {listing(lost)}. Drop them.")
        meg = meg[~np.isin(names, lost)]
    if len(meg) and info["dev_head_t"] is None:
        faults.append(
            "montage does not say where the head was in the MEG helmet. Set "
            "info['dev_head_t'], or drop the MEG channels."
        )
        meg = meg[:0]
    if not len(meg) and (missing or not len(eeg)):
        raise ValueError(" ".join(faults))
    for fault in faults:
        warn(f"Leaving out channels: {fault}")
    return mne.pick_info(info, np.union1d(meg, eeg).astype(int), verbose="error")


def _on_scalp(
    names: list[str], positions: np.ndarray, subjects_dir: Path
) -> mne.channels.DigMontage:
    to_head = mne.transforms.invert_transform(head_to_template())
    scalp, triangles = mne.read_surface(
        subjects_dir / SUBJECT / "bem" / "outer_skin.surf"
    )
    scalp = mne.transforms.apply_trans(to_head, scalp / 1000)
    placed = _nearest_on(scalp[triangles], positions)
    if (gap := np.median(np.linalg.norm(placed - positions, axis=1))) > _MAX_GAP:
        warn(
            f"The electrodes lie about {1e3 * gap:.0f} mm from the template's scalp, "
            "so their projections onto it may be far off. Check that the positions "
            "are in metres, and that the montage has fiducials."
        )
    return mne.channels.make_dig_montage(
        dict(zip(names, placed, strict=True)),
        **template_fiducials(),
        coord_frame="head",
    )


def _nearest_on(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Move points to a surface, sampled about every millimetre."""
    grid = np.array([(a, b, 12 - a - b) for a in range(13) for b in range(13 - a)]) / 12
    samples = (grid @ corners).reshape(-1, 3)
    return samples[KDTree(samples).query(points)[1]]
