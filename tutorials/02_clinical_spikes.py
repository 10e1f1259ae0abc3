"""
From marked spikes to a patch
=============================

On which side, and roughly where, do the spikes of this scalp EEG arise?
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
# The warning lists the right-sided spikes, which form a separate focus. Including them
# in the average would pull the source towards the midline. The other spikes are aligned
# on their peaks, at 0 s. The topography is most negative over the left temporal region.
#
# With no MRI, we use a template head model. ``align_spikes`` gives the single spikes of
# every focus, and each focus is localised from its average, and drawn: first the left
# one, then the right.

head = mtc.make_template_head(evoked.info)
spikes, noise_cov = mtc.align_spikes(raw, verbose="error")
for focus in (0, 1):
    own = spikes[f"focus == {focus}"]
    patches = mtc.localize_patches(
        own.average(), head.forward, noise_cov, method="joint", single_spikes=own
    )
    print(patches.to_data_frame().loc[0, ["hemisphere", "reliable", "doubt"]])
    patches.plot()

# %%
# Neither source is reliable, so both are drawn pale: **with 19 channels, trust only the
# side.** Location and area need 32 electrodes or more. The column ``doubt`` gives the
# reason why a source is unreliable. It would also report blinks, muscle artefact, or
# markers with no spike.
