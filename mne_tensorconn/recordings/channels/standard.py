"""Where scalp electrodes lie by their names, after MNE's standard montages."""

import re
from functools import cache

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes

from ...support.messages import listing, warn
from .info import channel_types, names_of_type
from .names import name_key, scalp_keys
from .positions import channel_positions, locate, unplaced

#: Metres from their standard places: which most electrodes, and any one, stay within.
_USUALLY, _AT_MOST = 0.035, 0.06
_MIN_NAMED, _MIN_NET = 8, 30  # electrodes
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
    keys = scalp_keys(names)
    return {name: _known()[key] for name, key in keys.items() if key in _known()}


def place_electrodes(info: mne.Info, names: list[str]) -> list[str]:
    """Give EEG that has no positions the standard ones; name the channels to keep."""
    kinds = channel_types(info)
    eeg = [name for name in names if kinds[name] == "eeg"]
    missing = unplaced(eeg, channel_positions(info, eeg))
    if len(missing) > len(eeg) / 2 and (
        missing == eeg or len(standard_places(eeg)) > len(eeg) / 2
    ):
        if missing != eeg:
            warn("Most electrodes have no position, so all get the standard ones.")
        if sum(bool(re.fullmatch(r"e\d+", name_key(x))) for x in eeg) >= _MIN_NET:
            return names  # of a geodesic net, which a Forward may yet place
        places = standard_places(eeg)
        if not places and eeg == names:
            raise ValueError(
                f"The channels ({listing(eeg, 6)}) have neither positions nor the "
                "names of scalp electrodes. Give `electrodes`, or export a referential "
                "scalp montage."
            )
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
        missing = [name for name in eeg if name not in places]
    if missing:
        warn(
            f"Leaving out {listing(missing, len(missing))}, with no standard position."
        )
    return [name for name in names if name not in missing]


def misplaced(info: mne.Info) -> dict[str, np.ndarray]:
    """Find the electrodes whose positions contradict their names, and better ones.

    A cap that is turned or mirrored as a whole is turned back. An electrode that is
    then still far off gets its standard place.
    """
    eeg = names_of_type(info, ["eeg"])
    missing = unplaced(eeg, channel_positions(info, eeg))
    eeg = [name for name in eeg if name not in missing]
    if len(usual := standard_places(eeg)) < _MIN_NAMED:
        return {}
    own, due = channel_positions(info, list(usual)), np.array(list(usual.values()))
    centre, goal = own.mean(axis=0), due.mean(axis=0)
    # Neither the origin nor the size of a head is in question here.
    scale = np.linalg.norm(due - goal) / (np.linalg.norm(own - centre) or 1)
    misses = np.linalg.norm(scale * (own - centre) - (due - goal), axis=1)
    found = {}
    if np.median(misses) > _USUALLY:
        turn = scale * orthogonal_procrustes(own - centre, due - goal)[0]
        turned = (channel_positions(info, eeg) - centre) @ turn + goal
        found = dict(zip(eeg, turned, strict=True))
        misses = np.linalg.norm((own - centre) @ turn + goal - due, axis=1)
    places = due if found else (due - goal) / scale + centre
    return found | {x: places[k] for k, x in enumerate(usual) if misses[k] > _AT_MOST}


def obey_names(info: mne.Info) -> None:
    """Move, in place, scalp electrodes whose positions cannot be true."""
    eeg = names_of_type(info, ["eeg"])
    if not eeg or locate(info, eeg).frame == "mri" or not (found := misplaced(info)):
        return
    warn(
        f"The positions of {listing(list(found), 6)} contradict their names, as if "
        "turned, mirrored or swapped, so they are moved to where the names belong. "
        "Check the positions' axes."
    )
    for name, place in found.items():
        info["chs"][info.ch_names.index(name)]["loc"][:3] = place


@cache
def _known() -> dict[str, np.ndarray]:
    builtin = mne.channels.get_builtin_montages()
    with_ears = "colin27_1005" if "colin27_1005" in builtin else "standard_1005"
    known = {}
    for montage in (standard_montage(with_ears), standard_montage()):
        to_head = mne.channels.compute_native_head_t(montage)
        for name, place in montage.get_positions()["ch_pos"].items():
            known[name.lower()] = mne.transforms.apply_trans(to_head, place)
    # The ring of 11 and 12 lies below that of 9 and 10, by less than the step above.
    for row in ("f", "ft", "t", "tp", "p", "po"):
        for k in (11, 12):
            above, higher = known[f"{row}{k - 2}"], known[f"{row}{k - 4}"]
            known[f"{row}{k}"] = above + 0.75 * (above - higher)
    return known
