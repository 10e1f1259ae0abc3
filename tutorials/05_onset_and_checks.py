"""
The onset ranking, significance and model checks
================================================

Which channels drive the seizure, and how far can the answer be trusted?
"""

# %%
# Three simulated channels oscillate, and drive others that resonate at a higher
# amplitude. Ranking by amplitude would pick the driven channels. There is no baseline
# here, so recruitment times cannot be estimated. The score is then only the drive, a
# measure of each channel's directed outflow.

import mne_tensorconn as mtc

raw, drivers = mtc.simulation.simulate_quiet_drivers(rng=0)
ranking = mtc.rank_onset_channels(raw)
mtc.viz.plot_onset_ranking(ranking, highlight=drivers)

# %%
# The true drivers (starred) have the highest scores, on the left, but not the highest
# power, on the right. In real seizures, both drive and power often favour the
# high-amplitude channels, so include a baseline if you can.
#
# Does the model fit?
# -------------------
# The drive, PDC and DTF all rest on an autoregressive model.

model = mtc.fit_mvar(raw)
print(model)
model.plot()

# %%
# Poles inside the circle mean a stable model; the pairs near its rim are the
# oscillations. The order-selection criterion should reach its minimum before the
# highest order tried. A small whiteness p-value would mean that the residuals hold
# structure that the model missed.
#
# Which edges are more than noise?
# --------------------------------
# Estimated PDC is never exactly zero. Test the edges in the same windows, and keep
# those that are significant.

con = mtc.partial_directed_coherence(raw)
masked = mtc.mask_edges(con, mtc.edge_significance(raw), alpha=0.05)
mtc.viz.plot_graph(masked)

# %%
# The thick arrows leave the three drivers. A faint arrow was significant in only a few
# windows, and may be among the 5% of discoveries that are allowed to be false.
#
# Are the networks stable?
# ------------------------
# A decomposition returns networks even from noise. To check it, refit it on subsets of
# half of the windows.

raw, _ = mtc.simulation.simulate_four_sequences(rng=0)
con = mtc.partial_directed_coherence(raw, window=8.0, step=2.0)
mtc.assess_decomposition(con, mtc.constrained_cpd(con)).plot()

# %%
# On the left, a bar near 1 means that each refit finds that network again; distrust a
# network below 0.9. On the right, a sharp knee at the chosen rank means that the number
# of networks is well determined.
