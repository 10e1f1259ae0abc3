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
# The warning names the spikes of the other side, which are set aside: averaged in, they
# would pull the source toward the middle. The rest are moved to their peaks, at 0 s.
# The map is most negative over the left temple. ``align_spikes`` gives the single ones.
#
# With no MRI, a template head takes the patient's place.

head = mtc.make_template_head(evoked.info)
patches = mtc.localize_patches(evoked, head.forward, noise_cov, method="joint")
print(patches.to_data_frame().T)
patches.plot()

# %%
# Point at the cortex for a region's name and its probability. **With 19 channels, trust
# only the side.** Place and area need 32 electrodes or more.
