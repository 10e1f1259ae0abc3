"""
A real seizure
==============

Do the channels that drive a real seizure lie where the clinicians put its onset?

This runs only if MNE's ``epilepsy_ecog`` data are on your disk. Get them with
``mne.datasets.epilepsy_ecog.data_path()``. They come from OpenNeuro ds003029, by Li and
colleagues, who also labelled the onset zone.
"""

# %%

from pathlib import Path

import mne
import pandas as pd

import mne_tensorconn as mtc

ONSET_ZONE = ["ATT1", "ATT2", "AD1", "AD2", "AD3", "AD4", "PD1", "PD2", "PD3", "PD4"]


def read_seizure(path):
    """Read a BIDS recording with its bad channels, and remove the mains."""
    raw = mne.io.read_raw(path, preload=True)
    table = pd.read_csv(str(path).replace("_ieeg.vhdr", "_channels.tsv"), sep="\t")
    good = (table["status"] == "good") & table["type"].isin(["ECOG", "SEEG"])
    return raw.pick(table["name"][good].tolist()).notch_filter([60, 120, 180, 240])


def analyse(raw):
    """Rank the first seconds of the seizure, and find layers around its onset."""
    marks = raw.annotations
    onset = marks.onset[marks.description == "onset"][0] - raw.first_time
    ranking = mtc.rank_onset_channels(
        raw, tmin=onset, tmax=min(onset + 10, raw.times[-1])
    )
    mtc.viz.plot_onset_ranking(ranking, highlight=ONSET_ZONE)
    span = {"tmin": max(onset - 10, 0), "tmax": min(onset + 20, raw.times[-1])}
    con = mtc.phase_locking_value(raw, bands=(13, 80), **span)
    mtc.multiplex_network(mtc.hosmr(con)).plot()


# %%
# In the first figure, stars mark the clinicians' onset zone. See whether they gather at
# the top, and whether band power alone would have put them there. In the second, look
# for the first layer to rise after the dotted line, and for the contacts that it joins.
# One seizure of one patient proves nothing, whichever way it falls.

folder = (
    mne.datasets.epilepsy_ecog.data_path(download=False, update_path=False)
    if mne.datasets.has_dataset("epilepsy_ecog")
    else None
)
if folder is None:
    print("The epilepsy_ecog data are not on this disk.")
else:
    analyse(read_seizure(next(Path(folder).rglob("*task-ictal*_ieeg.vhdr"))))
