"""
The onset ranking, significance and model checks
================================================

Which channels drive the seizure, and how far can the answer be trusted?
"""

# %%
# Three simulated channels oscillate, and drive others that resonate and are louder.
# Ranking by amplitude would pick the followers. There is no baseline here, and so no
# start to find: the score is the drive alone.

import mne_tensorconn as mtc

raw, drivers = mtc.simulation.simulate_quiet_drivers(rng=0)
ranking = mtc.rank_onset_channels(raw)
mtc.viz.plot_onset_ranking(ranking, highlight=drivers)

# %%
# The starred drivers lead the score on the left, and not the power on the right. On
# real seizures both often follow the loudest channels, so give a baseline if you can.
#
# Does the model fit?
# -------------------
# The drive, PDC and DTF all rest on an autoregressive model.

model = mtc.fit_mvar(raw)
print(model)
model.plot()

# %%
# Poles inside the circle mean a stable model; the pairs near its rim are the
# oscillations. The criterion should have its least value before the highest order
# tried. A small whiteness p-value would say that the model has missed something.
#
# Which edges are more than noise?
# --------------------------------
# PDC is never zero, so test the edges, on the same windows, and keep those that pass.

con = mtc.partial_directed_coherence(raw)
masked = mtc.mask_edges(con, mtc.edge_significance(raw), alpha=0.05)
mtc.viz.plot_graph(masked)

# %%
# The thick arrows leave the three drivers. A faint one passed in few windows, as 5% of
# discoveries may by chance.
#
# Are the networks stable?
# ------------------------
# A decomposition returns networks even from noise. Refit it on halves of the windows.

raw, _ = mtc.simulation.simulate_four_sequences(rng=0)
con = mtc.partial_directed_coherence(raw, window=8.0, step=2.0)
mtc.assess_decomposition(con, mtc.constrained_cpd(con)).plot()

# %%
# On the left, a bar near 1 is a network that each half finds again; doubt one below
# 0.9. On the right, a sharp knee at the chosen rank says that the rank is clear.
