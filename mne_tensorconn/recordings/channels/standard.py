"""MNE's standard montages, under names that hold in every release that we support."""

import mne
import numpy as np

from ...support.messages import listing, warn
from .info import channel_positions, unplaced
from .names import OLD_SCALP_NAMES, name_key, scalp_contacts, split_references

_TEN_TEN = """
    Fp1 Fpz Fp2 AF7 AFz AF8 F9 F7 F5 F3 F1 Fz F2 F4 F6 F8 F10 FT9 FT7 FC5 FC3 FC1 FCz
    FC2 FC4 FC6 FT8 FT10 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP7 CP5 CP3 CP1 CPz CP2 CP4
    CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 PO9 PO7 POz PO8 PO10 O1 Oz O2 I1 Iz I2
"""


def standard_montage(name: str = "fsaverage_1005") -> mne.channels.DigMontage:
    """Make a montage by name. Before MNE 1.13, Colin27's stands in for fsaverage's."""
    is_missing = name not in mne.channels.get_builtin_montages()
    if not (is_missing and name in ("fsaverage_1005", "fsaverage_1010")):
        return mne.channels.make_standard_montage(name)
    places = mne.channels.make_standard_montage("standard_1005").get_positions()
    if name == "fsaverage_1010":
        places["ch_pos"] = {key: places["ch_pos"][key] for key in _TEN_TEN.split()}
    return mne.channels.make_dig_montage(**places)


def standard_places(names: list[str]) -> dict[str, np.ndarray]:
    """Find by their names where scalp electrodes usually lie, in the head's frame."""
    builtin = mne.channels.get_builtin_montages()
    with_ears = "colin27_1005" if "colin27_1005" in builtin else "standard_1005"
    known = {}
    for montage in (standard_montage(with_ears), standard_montage()):
        to_head = mne.channels.compute_native_head_t(montage)
        for name, place in montage.get_positions()["ch_pos"].items():
            known[name.lower()] = mne.transforms.apply_trans(to_head, place)
    contacts = {name: own for name, (own, _) in split_references(names).items()}
    scalp = scalp_contacts(list(contacts.values()))
    keys = {name: name_key(own) for name, own in contacts.items() if own in scalp}
    return {
        name: known[OLD_SCALP_NAMES.get(key, key)]
        for name, key in keys.items()
        if key in known
    }


def place_electrodes(info: mne.Info) -> list[str]:
    """Give EEG that has no positions the standard ones; name the channels to keep."""
    eeg = [info.ch_names[k] for k in mne.pick_types(info, eeg=True, exclude=())]
    missing = unplaced(eeg, channel_positions(info, eeg))
    if eeg and missing == eeg:
        places = standard_places(eeg)
        if not places and len(eeg) == info["nchan"]:
            raise ValueError(
                f"The channels ({listing(eeg, 6)}) have neither positions nor the "
                "names of scalp electrodes. Export a referential scalp montage, not a "
                "bipolar one."
            )
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
        missing = [name for name in eeg if name not in places]
    if missing:
        warn(
            f"Leaving out {listing(missing, len(missing))}, with no standard position."
        )
    return [name for name in info.ch_names if name not in missing]
