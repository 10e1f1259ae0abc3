"""
Several seizures at once
========================

Which networks recur in every seizure, and which belong to only some?
"""

# %%
# Give the seizures as the list that ``read_seizures`` returns, or as Epochs aligned on
# their onsets. Here, three simulated seizures pass through four networks, but the last
# one ends after the second.

import mne
import numpy as np

import mne_tensorconn as mtc

raws = [mtc.simulation.simulate_four_sequences(rng=seed)[0] for seed in range(3)]
data = np.array([raw.get_data() for raw in raws])
data[2, :, 10000:] = np.random.default_rng(0).standard_normal((10, 10000))
epochs = mne.EpochsArray(data, raws[0].info)

# %%
# The tensor gains an axis for the seizures, and each network gains a weight for each
# seizure.

con = mtc.partial_directed_coherence(epochs, window=8.0, step=2.0)
networks = mtc.constrained_cpd(con)
networks.plot()

# %%
# The bars are each seizure's weight. The two early networks have three equal bars, and
# the two late ones lack the third.
#
# The model gives a network one time course for all seizures. If yours unfold at very
# different speeds, one network may be split in two: decompose each seizure alone too.

print(networks.epoch_weights.round(2))
