"""
A real seizure
==============

Does a real seizure start where the clinicians put its onset?

This runs only if MNE's ``epilepsy_ecog`` data are on your disk. Get them with
``mne.datasets.epilepsy_ecog.data_path()``. They come from OpenNeuro ds003029, by Li and
colleagues, who also labelled the onset zone.
"""

# %%

from pathlib import Path

import mne

import mne_tensorconn as mtc

ONSET_ZONE = ["ATT1", "ATT2", "AD1", "AD2", "AD3", "AD4", "PD1", "PD2", "PD3", "PD4"]


def analyse(path):
    """Read a BIDS recording, rank its good channels, and find its networks."""
    seizures = mtc.read_seizures(path)
    ranking = mtc.rank_onset_channels(seizures)
    mtc.viz.plot_onset_ranking(ranking, highlight=ONSET_ZONE)
    mtc.seizure_networks(seizures).plot()
    return ranking


# %%
# In the first figure, stars mark the clinicians' onset zone. See whether they gather at
# the top, and whether band power alone would have put them there. In the second, look
# for the first network to rise after the dotted line, and for the contacts that it
# joins. One seizure of one patient proves nothing, whichever way it falls.

folder = mne.datasets.epilepsy_ecog.data_path(download=False, update_path=False)
if not Path(folder).name:  # MNE gives an empty path for data that it lacks
    print("The epilepsy_ecog data are not on this disk.")
else:
    ranking = analyse(next(Path(folder).rglob("*task-ictal*_ieeg.vhdr")))
    print(ranking[["start", "role", "score"]].head(10))
