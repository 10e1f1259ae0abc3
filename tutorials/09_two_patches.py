"""
Two propagating patches
=======================

A spike spreads from one patch to another in 16 ms. Which method finds both?
"""

# %%

import mne_tensorconn as mtc
from mne_tensorconn import simulation

head = mtc.make_template_head()
centres = [(-0.06, -0.025, -0.005), (-0.04, 0.03, 0.03)]
labels = [simulation.simulate_patch(head.forward, centre, rng=0) for centre in centres]
evoked, noise_cov, truth = simulation.simulate_spike(
    head.info, head.forward, labels, rng=0
)

# %%
# The space-time-wave-vector tensor separates the two sources before any head model is
# used. Each map is one source's topography, and the second time course lags behind the
# first.

mtc.separate_sources(evoked, noise_cov, method="stwv").plot()

# %%
# All six methods are called in the same way.

methods = ["sloreta", "cloreta", "exso-music", "stf-da", "stwv-da", "joint"]
found = {
    name: mtc.localize_patches(evoked, head.forward, noise_cov, method=name)
    for name in methods
}
mtc.viz.plot_patch_errors(
    truth, {name: each.stc for name, each in found.items()}, head.forward, hemi="lh"
)

# %%
# Blue vertices are hits, orange ones were missed, and pink ones are false positives.
# These pictures depend on where each method thresholds its map. An ROC curve does not.

mtc.viz.plot_roc(
    {name: simulation.patch_roc(truth, each.scores) for name, each in found.items()}
)
print("Delays (ms):", (1e3 * found["joint"].delays).round(1))

# %%
# Higher is better. At the dotted line, the false positives cover about half the area of
# one patch. This is one spike; :doc:`../accuracy` gives means over many.
