"""
From an EDF to a seizure's onset and networks
=============================================

Where does this seizure start, where does it spread, and which channels lead it?
"""

# %%
# First we make a file as a clinic would export it: long names, an ECG among the
# contacts, line noise, and two annotations for one seizure. With a file of your own,
# skip this.

import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_tensorconn as mtc

raw, truth = mtc.simulation.simulate_seizure(pattern="fast", rng=0)
pulse = 1e-3 * np.exp(-((raw.times % 0.8 - 0.4) ** 2) / 2e-4)
data = np.vstack([raw.get_data(), pulse]) + 5e-5 * np.sin(2 * np.pi * 50 * raw.times)
names = [f"EEG {name}-Ref" for name in raw.ch_names] + ["EKG1"]
export = mne.io.RawArray(data, mne.create_info(names, raw.info["sfreq"], "eeg"))
export.set_annotations(mne.Annotations([10, 16], 0, ["EEG onset", "clinical onset"]))

scratch = tempfile.TemporaryDirectory()
edf, table = Path(scratch.name, "patient.edf"), Path(scratch.name, "electrodes.tsv")
Path(scratch.name, "coordsystem.json").write_text(
    '{"iEEGCoordinateSystem": "fsaverage"}'
)
export.export(edf)
places = pd.DataFrame([ch["loc"][:3] for ch in raw.info["chs"]], columns=[*"xyz"])
places.assign(name=raw.ch_names).to_csv(table, sep="\t", index=False)

# %%
# The report
# ----------
# In a terminal this is ``mne-tensorconn seizure patient.edf --electrodes
# electrodes.tsv``. It writes one HTML file, and prints what it read and found.

command = [
    sys.executable,
    "-m",
    "mne_tensorconn",
    "seizure",
    edf,
    "--electrodes",
    table,
]
done = subprocess.run(command, cwd=scratch.name, capture_output=True, check=True)
print(done.stdout.decode().rpartition("Report:")[0])

# %%
# The same from a script
# ----------------------
# ``read_seizures`` gives a list, with one cleaned Raw for each seizure.

seizures = mtc.read_seizures(edf, electrodes=table)
ranking = mtc.rank_onset_channels(seizures)
regions = mtc.contact_regions(seizures)[["hemisphere", "region"]]
print(ranking[["start", "role", "score"]].join(regions).head(8).round(1))
mtc.viz.plot_onset_ranking(ranking)

# %%
# Five contacts start at the marked onset, with low-voltage fast activity. The column
# ``start`` is each contact's recruitment time. The regions come from the template that
# ``coordsystem.json`` names. Band power misses these contacts, because the propagated
# activity, 4 s later, has a much higher amplitude. In the map below, each row is a
# channel's power relative to its baseline, with its recruitment time in green.

mtc.viz.plot_rise(mtc.coherent_rise(seizures), ranking=ranking)

# %%
# ``seizure_networks`` finds groups of channels that share a rhythm, tests them against
# the baseline, and looks for each group's leading channel.

networks = mtc.seizure_networks(seizures)
networks.plot()
found = pd.DataFrame(networks.details["networks"])
print(found[["leader", "start", "frequency", "rise"]].round(1))
print(truth[["leader", "start", "frequency"]])  # from the file's start, not the onset

# %%
# Each row of the figure is a network: its edges, its time course and its spectrum. An
# arrow is drawn where one channel is shown to lead another, and a grey line elsewhere.
# The leading channels have lower amplitude than those that follow, so power alone would
# not have identified them. Drag the brain to rotate it, and move the time slider to see
# the contacts being recruited. The brain is a template, for orientation only.

networks.plot_3d(nodes=ranking, subject="fsaverage")
scratch.cleanup()
