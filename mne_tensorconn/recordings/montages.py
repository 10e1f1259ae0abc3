"""MNE's standard montages, under names that hold in every release that we support."""

import mne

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
