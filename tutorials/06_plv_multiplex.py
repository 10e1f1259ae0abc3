"""
PLV, HOSMR and multiplex networks
=================================

Which pairs of contacts are phase-locked, and in what order?
"""

# %%
# In three simulated seizures, a rhythm recruits three groups of contacts in turn.

import mne
import numpy as np

import mne_tensorconn as mtc

rng, times = np.random.default_rng(0), np.arange(60 * 256) / 256
data = rng.standard_normal((3, 12, len(times)))
for contacts, start, stop in (
    (slice(0, 4), 10, 25),
    (slice(4, 9), 20, 40),
    (slice(9, 12), 38, 52),
):
    rhythm = mne.filter.filter_data(
        rng.standard_normal((3, 1, len(times))), 256, 13, 30, verbose=False
    )
    data[:, contacts] += 2 * rhythm * ((times > start) & (times < stop))
names = [f"{shaft}{k}" for shaft in "ABC" for k in range(1, 5)]
epochs = mne.EpochsArray(data, mne.create_info(names, 256, "seeg"))

# %%
# The phase-locking value (PLV) has no direction. HOSMR, a sparse tensor decomposition
# (Frusque et al., 2020), finds the patterns that the seizures share, and k-means sorts
# the pairs into layers by those patterns. The rank, the penalties and the number of
# layers all come from the data.

con = mtc.phase_locking_value(epochs, bands=(13, 30), window=2.0, step=0.5)
network = mtc.multiplex_network(mtc.hosmr(con))
network.plot()

# %%
# Each curve is a layer's mean rise in PLV above its resting level, and each graph shows
# that layer's pairs. The dashed curve is the asynchronous layer: the pairs that never
# lock.
#
# What does HOSMR gain?
# ---------------------
# The simulation of Frusque et al. (2020) hides three layers in noise of three times
# their amplitude. The adjusted Rand index is 1 for the true layers, and 0 for chance.

from sklearn.metrics import adjusted_rand_score

con, truth = mtc.simulation.simulate_multiplex(random_durations=True, noise=1.5, rng=0)
pairs = np.triu_indices(12, 1)
reductions = {
    name: mtc.reduce_edges(con, method=name, rank=3) for name in ("direct", "mhooi")
}
for name, reduced in {**reductions, "hosmr": mtc.hosmr(con)}.items():
    labels = mtc.multiplex_network(reduced, n_layers=4).labels
    print(f"{name}: {adjusted_rand_score(truth[pairs], labels[pairs]):.2f}")
