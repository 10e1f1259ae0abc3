"""
The 3D views
============

Where in the brain is this network, and how does this spike unfold?

Drag a view to rotate it, and move its sliders. On a desktop it opens in a window, and
in a notebook it appears inline.
"""

# %%
# Contacts take their positions from the montage. These ten lie over the left
# hemisphere. MNE keeps them in the head frame, so ``trans`` is needed to bring them to
# the MRI frame.

import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_tensorconn as mtc

head = mtc.make_template_head()
raw, _ = mtc.simulation.simulate_four_sequences(rng=0)
in_mri = np.array(
    [(-0.062, y, z) for z in (-0.005, 0.035) for y in np.linspace(-0.065, 0.025, 5)]
)
in_head = mne.transforms.apply_trans(head.forward["mri_head_t"], in_mri)
raw.set_montage(
    mne.channels.make_dig_montage(
        dict(zip(raw.ch_names, in_head, strict=True)), coord_frame="head"
    )
)

con = mtc.partial_directed_coherence(raw, window=8.0, step=2.0)
networks = mtc.constrained_cpd(con)
scene = networks.plot_3d(
    subject=head.subject, subjects_dir=head.subjects_dir, trans="fsaverage"
)

# %%
# Arrows run from seed to target, and their thickness is their strength at the time
# shown. Contacts are coloured by role. ``scene.set_time`` and ``scene.set_choice`` do
# what the sliders do. With no subject, no cortex is drawn. Here the contacts are
# coloured by onset score.

mtc.viz.plot_network_3d(con, nodes=mtc.rank_onset_channels(raw), max_edges=10)

# %%
# Source estimates
# ----------------
# Several estimates are drawn side by side, and rotate together. Each is scaled to its
# own peak, so compare their shapes and not their colours.

patch = mtc.simulation.simulate_patch(head.forward, (-0.04, 0.03, 0.03), rng=0)
evoked, noise_cov, truth = mtc.simulation.simulate_spike(
    head.info, head.forward, patch, rng=0
)
estimates = {
    "Truth": truth,
    "cLORETA": mtc.cloreta(evoked, head.forward, noise_cov),
    "STWV-DA": mtc.stwv_da(evoked, head.forward, noise_cov),
}
mtc.viz.plot_source_map(estimates, head.forward)

# %%
# Over many spikes, count how often each vertex was found. A source that is stable
# across spikes gives a dark core.

spikes = [
    mtc.simulation.simulate_spike(head.info, head.forward, patch, snr_db=0, rng=k)
    for k in range(6)
]
epochs = mne.EpochsArray([spike[0].data for spike in spikes], evoked.info)
counts = mtc.spike_count_map(mtc.stwv_da(epochs, head.forward, noise_cov))
mtc.viz.plot_source_map(counts, head.forward, label="Spikes", surface="white")

# %%
# Pages, pictures, movies and MNE's Brain
# ---------------------------------------
# A scene can be saved with no display. The HTML file needs no network and no Python.

scene = networks.plot_3d(show=False)
with tempfile.TemporaryDirectory() as folder:
    scene.save(Path(folder) / "network.html")
    scene.screenshot(Path(folder) / "network.png")
    scene.save_movie(Path(folder) / "network.gif", n_frames=5)

# %%
# With the ``gui`` extra, results can also be added to MNE's own viewer::
#
#     brain = mne.viz.Brain(head.subject, surf="pial", alpha=0.3,
#                           subjects_dir=head.subjects_dir)
#     mtc.viz.add_network_to_brain(brain, networks.networks[0], trans="fsaverage")
#     patches = mtc.localize_patches(evoked, head.forward, noise_cov, method="joint")
#     patches.add_to_brain(brain)
#
#     patches.stc.plot(subjects_dir=head.subjects_dir)
