"""
From a scalp seizure to connectivity between its sources
========================================================

Where does this seizure start, where does it spread, and which of the two leads?
"""

# %%
# The simulated seizure is on 70 electrodes. It starts in the left temporal lobe 2 s
# after the marked onset. Seven seconds later it recruits a right frontal patch, which
# has a higher amplitude and lags by 30 ms. ``mne-tensorconn seizure`` would report the
# same sources and their direction.

import mne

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
# The arrow says that the first source's waves lead the second's while both are active.
# That is a test of its own, :func:`~mne_tensorconn.net_direction`, and need not agree
# with the order of recruitment. Where it is undecided, a line joins the sources.

print(patches.details["arrows"])
patches.plot_direction()

# %%
# Any connectivity measure accepts that recording. Sources leak into each other, which
# gives PDC a direction even where there is none, so keep only the edges that the test
# supports.

both = {"tmin": sources.annotations.onset[0] + 12}
con = mtc.partial_directed_coherence(sources, window=None, freqs=range(4, 9), **both)
masked = mtc.mask_edges(con, mtc.net_direction(sources, band=(3, 10), **both))
print(masked.get_data("dense").mean(axis=(2, 3)).round(2))  # [seed, target]

# %%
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
con = mtc.net_direction(from_labels, band=(3, 10), tmin=37)
print(con.get_data("dense").round(2))
mtc.viz.plot_network_3d(con, subject="fsaverage")

# %%
# A minimum-norm estimate has more leakage between the sources, and the test still finds
# that the temporal one leads. :doc:`/accuracy` measures it in real background activity.
