"""
Nonlinear coupling, senders and receivers
=========================================

Is there coupling that PDC cannot see? And which channel sends the most?
"""

# %%
# In this network, x1 to x3 drive x4 to x6 only through squares and products.

from matplotlib import pyplot as plt

import mne_tensorconn as mtc

raw, _ = mtc.simulation.simulate_nonlinear_network(rng=1)
model = mtc.fit_narx(raw)
print(model.terms.round(2))

pdc = mtc.partial_directed_coherence(raw, window=None)
_, axes = plt.subplots(1, 2, figsize=(7, 3.5), layout="constrained")
axes[0].set_title("Significant PDC")
axes[1].set_title("Error reduction ratio")
mtc.viz.plot_graph(
    mtc.mask_edges(pdc, mtc.edge_significance(raw, window=None)),
    axes=axes[0],
    show=False,
)
model.plot(axes=axes[1])

# %%
# The table lists the terms of each channel's equation, and ``err`` is the share of its
# variance that a term explains. A square of a symmetric signal is uncorrelated with
# that signal, so PDC finds little or nothing.
#
# In sliding windows, the error reduction ratio follows a coupling that reverses.

con = mtc.error_reduction_ratio(
    mtc.simulation.simulate_reversal(rng=0), window=0.5, step=0.05
)
values = con.get_data("dense")
_, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
axes.plot(con.times, values[0, 1], label="x1 drives x2")
axes.plot(con.times, values[1, 0], "--", label="x2 drives x1")
axes.set(xlabel="Time (s)", ylabel="Share of the innovation")
axes.legend()

# %%
# The true couplings last from 0.4 to 1.2 s, and from 2.0 to 2.7 s.
#
# Senders and receivers
# ---------------------
# CP-VAR factorises a linear autoregressive model into sparse sets of sending and
# receiving channels.

raw, _ = mtc.simulation.simulate_cp_var(2, rng=0)
mtc.fit_cp_var(raw, standardize=False).plot()

# %%
# x1 has the longest emission bar. The emission index includes a channel's influence on
# itself, so it favours channels that resonate; ``plot(self_loops=False)`` leaves that
# out.
