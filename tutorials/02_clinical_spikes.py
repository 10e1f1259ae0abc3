"""
From marked spikes to a patch
=============================

On which side, and about where, do the spikes of this scalp EEG arise?
"""

# %%
# The simulated file is a routine 19-channel EEG, with names such as ``EEG T3-REF``, an
# ECG and no positions. Twenty marked spikes come from the left temporal lobe, and six
# from the right. ``mne-tensorconn spike routine.edf`` would do all that follows.

import tempfile
from pathlib import Path

import mne_tensorconn as mtc

raw = mtc.simulation.simulate_marked_spikes(n_spikes=20, n_mirrored=6, rng=0)
with tempfile.TemporaryDirectory() as folder:
    raw.export(edf := Path(folder, "routine.edf"))
    evoked, noise_cov = mtc.average_spikes(edf)
evoked.plot_joint(times=[0])

# %%
# The warning names the spikes of the other side, which are a focus of their own.
# Averaged in, they would pull the source toward the middle. The rest are moved to their
# peaks, at 0 s. The map is most negative over the left temple.
#
# With no MRI, a template head takes the patient's place. ``align_spikes`` gives the
# single spikes of every focus, and each focus is localised from its average.

head = mtc.make_template_head(evoked.info)
spikes, noise_cov = mtc.align_spikes(raw, verbose="error")
for focus in (1, 0):
    own = spikes[f"focus == {focus}"]
    patches = mtc.localize_patches(
        own.average(), head.forward, noise_cov, method="joint", single_spikes=own
    )
    print(patches.to_data_frame().loc[0, ["hemisphere", "reliable", "doubt"]])
patches.plot()

# %%
# Both sources are in doubt, and are drawn pale: **with 19 channels, trust only the
# side.** Place and area need 32 electrodes or more. Blinks, muscle and marks on nothing
# would each be named in ``doubt`` too.
