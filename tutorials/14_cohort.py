"""
Score the markers of onset in a cohort
======================================

Over many patients, which marker finds the clinicians' onset zone?
"""

# %%
# First we simulate a BIDS dataset of eight patients. Half have a high-amplitude onset.
# The others have a low-amplitude onset, followed by high-amplitude propagation. Each
# ``channels.tsv`` labels the onset zone, and ``participants.tsv`` has an outcome. For
# the patients whose surgery failed, we deliberately label the propagation zone instead.
# With a dataset of your own, skip this.

import tempfile
from pathlib import Path

import mne_bids
import pandas as pd

import mne_tensorconn as mtc

scratch = tempfile.TemporaryDirectory()
root, output = Path(scratch.name, "raw"), Path(scratch.name, "results")
outcomes = 6 * ["seizure-free"] + 2 * ["failure"]

for k, outcome in enumerate(outcomes):
    raw, truth = mtc.simulation.simulate_seizure(pattern=["beta", "fast"][k % 2], rng=k)
    path = mne_bids.BIDSPath(subject=f"{k + 1:02}", task="ictal", root=root)
    path = mne_bids.write_raw_bids(
        raw.set_montage(None), path, format="EDF", allow_preload=True, verbose="error"
    )
    zone = truth["members"][0 if outcome == "seizure-free" else 1]
    table = path.copy().update(suffix="channels", extension=".tsv").fpath
    channels = pd.read_csv(table, sep="\t")
    channels["soz"] = channels["name"].isin(zone)
    channels.to_csv(table, sep="\t", index=False, na_rep="n/a")

participants = pd.read_csv(root / "participants.tsv", sep="\t").assign(outcome=outcomes)
participants.to_csv(root / "participants.tsv", sep="\t", index=False, na_rep="n/a")

# %%
# Run it
# ------
# In a terminal this is ``mne-tensorconn cohort raw results --n-jobs 2``. Each patient
# gets a report, and a row in the table.

cohort = mtc.run_cohort(root, output, n_jobs=2).set_index("participant_id")
print(cohort[["status", "outcome", "auc_score", "auc_power"]].round(2))
print(cohort["finding"]["sub-02"])

# %%
# An AUC of 1 means that every channel in the zone outranks all others, and 0.5 is
# chance. Band power finds the high-amplitude onsets, but picks the propagation zone in
# the other patients. The onset score finds both kinds of onset. In the two surgical
# failures it disagrees with the labels, as it should.

axes = cohort.plot.bar(y=["auc_score", "auc_power"], ylabel="AUC", xlabel="", rot=0)
axes.legend(["Score", "Band power"], ncols=2, loc=(0, 1.02), frameon=False)
axes.axhline(0.5, color="grey", linestyle=":")

# %%
# Over patients
# -------------
# ``markers.tsv`` has each marker's median with its interval, and in how many patients
# it beats band power. ``index.html`` draws them, and links to each patient's report.

markers = pd.read_csv(output / "markers.tsv", sep="\t", index_col="marker")
cured = markers.query("outcome == 'seizure-free' and measure == 'precision'")
print(cured[["median", "low", "high", "n_better", "n_worse"]].round(2))

# %%
# Other labels
# ------------
# A second call reuses the saved results, so scoring against a table of your own takes a
# moment. Here the zone is three hippocampal contacts in every patient.

labels = pd.MultiIndex.from_product([cohort.index, ["LH1", "LH2", "LH3"]])
labels = labels.to_frame(name=["participant_id", "name"])
labels.to_csv(Path(scratch.name, "labels.csv"), index=False)
again = mtc.run_cohort(root, output, labels=Path(scratch.name, "labels.csv"))
print(again[["auc_score", "auc_power"]].median().round(2))
scratch.cleanup()
