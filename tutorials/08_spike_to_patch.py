"""
From a spike to a patch
=======================

Where on the cortex does this spike come from, and how large is its source?
"""

# %%
# With a patient you would bring an averaged spike, a Forward on their cortex and a
# covariance of their background. The template head stands in for them. It is built on
# first use, in under a minute.

import mne_tensorconn as mtc

head = mtc.make_template_head()
patch = mtc.simulation.simulate_patch(
    head.forward, (-0.06, -0.025, -0.005), area_cm2=6, rng=0
)
evoked, noise_cov, truth = mtc.simulation.simulate_spike(
    head.info, head.forward, patch, rng=0
)
evoked.plot()

# %%
# The joint fit finds the number of patches, their shapes and their time courses.

patches = mtc.localize_patches(evoked, head.forward, noise_cov, method="joint")
print(patches.to_data_frame().T)
patches.plot()

# %%
# The cortex is inflated, with its sulci darker. The patch shown is the most probable
# one among those of the median area. The table names its region, and gives a 90%
# interval for its area. The outline is less certain than it looks, as the probability
# map shows.

patches.plot(kind="scores")

# %%
# Dark vertices are almost certainly in the patch, and those of the pale rim are
# uncertain. Dark spots in several places would mean that the data cannot choose between
# them. The time course is the dipole moment summed over the patch.

patches.plot_time_courses()
