"""
From a scalp seizure to connectivity between its sources
========================================================

Where does this seizure start, where does it spread, and how are the two coupled?
"""

# %%
# The simulated seizure is on 70 electrodes. It starts in the left temporal lobe 2 s
# after the marked onset. Seven seconds later it recruits a right frontal patch, which
# has a higher amplitude and lags by 30 ms. ``mne-tensorconn seizure`` would report the
# sources, but not the connectivity between them.

import mne
import numpy as np

import mne_tensorconn as mtc

raw, truth = mtc.simulation.simulate_scalp_seizure(rng=0)
head = mtc.make_template_head()  # or a Forward from the patient's MRI
patches = mtc.localize_seizure(raw, head.forward)
print(truth)
print(patches.to_data_frame()[["region", "x", "y", "z", "start", "reliable", "doubt"]])
patches.plot()

# %%
# The sources come in the order in which they start. Move the slider to see them appear.
# ``to_raw`` gives their time courses as a recording, with the marked onset as an
# annotation.

sources = patches.to_raw()
patches.plot_time_courses()

# %%
# Any connectivity measure accepts that recording. Here is PDC from 4 to 8 Hz while both
# patches are active, drawn between their centres.

both = sources.annotations.onset[0] + 12
freqs = np.arange(4, 9)
con = mtc.partial_directed_coherence(sources, tmin=both, window=None, freqs=freqs)
print(con.get_data("dense").mean(axis=(2, 3)).round(2))  # [seed, target]
mtc.viz.plot_network_3d(con, subject="fsaverage")

# %%
# **Do not read a direction from such arrows.** They are correct here, where the head
# model is exact. With real background activity, PDC between sources often points the
# wrong way, or finds a direction where there is none: see :doc:`/accuracy`. The order
# in which the sources are recruited is better evidence of spread.
#
# MNE's label time courses can be used in the same way. Here they are extracted for the
# two patches, from a minimum-norm estimate; the labels of an atlas would do as well.

raw.set_eeg_reference(projection=True)
noise_cov = mne.compute_raw_covariance(raw, tmax=20)
forward = mne.convert_forward_solution(head.forward, surf_ori=True)
operator = mne.minimum_norm.make_inverse_operator(raw.info, forward, noise_cov)
courses = [
    mne.minimum_norm.apply_inverse_raw(
        raw, operator, 1 / 9, "MNE", label, pick_ori="normal"
    ).extract_label_time_course(label, operator["src"], mode="pca_flip")[0]
    for label in patches.labels
]
# The channels keep the sources' names and positions.
from_labels = mne.io.RawArray(courses, sources.info)
con = mtc.partial_directed_coherence(from_labels, tmin=37, window=None, freqs=freqs)
print(con.get_data("dense").mean(axis=(2, 3)).round(2))
mtc.viz.plot_network_3d(con, subject="fsaverage")

# %%
# A minimum-norm estimate has more leakage between sources, and the stronger arrow now
# points the wrong way.
