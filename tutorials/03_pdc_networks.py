"""
Directed networks by PDC
========================

If the coupling is stable for many seconds, which channels drive which?
"""

# %%
# The recording is simulated: four networks of ten channels follow one another, for
# about 20 s each. Any ``Raw`` can take its place.

import mne_tensorconn as mtc

raw, graphs = mtc.simulation.simulate_four_sequences(rng=0)

# %%
# Partial directed coherence (PDC) measures how much one channel's past predicts
# another, given all the rest. In sliding windows it gives a tensor of channel pairs by
# frequency by time.

con = mtc.partial_directed_coherence(raw, window=8.0, step=2.0)
mtc.viz.plot_connectivity_grid(con)

# %%
# Rows are seeds and columns are targets. In each cell time runs to the right and
# frequency upward, so the bright left edge of row x3, column x1 says that x3 drives x1
# at first. Ninety cells are hard to take in, and real recordings have thousands. The
# constrained CPD (canonical polyadic decomposition) summarises them as a few networks,
# and estimates their number.

networks = mtc.constrained_cpd(con)
networks.plot()

# %%
# Each row is a network: its arrows, its time course and its spectrum. The dotted lines
# are the recording's annotations. Each network is active for one of the four periods.
# Its time course rises and falls over 8 s, the length of the window.
#
# A network is an ordinary mne-connectivity container. A channel that sends much more
# than it receives has the role ``onset``. That describes the graph and not the patient:
# for real seizures, see :doc:`01_clinical_seizure`.

print(mtc.node_roles(networks.networks[0]).round(2))
