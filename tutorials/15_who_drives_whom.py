"""
Who drives whom?
================

Which measure of direction should I use, and how can each mislead?
"""

# %%
# Six contacts each have a rhythm near 20 Hz. A drives B with a delay of 15 ms, and C
# drives D with one of 25 ms. Nothing else is coupled.

import mne
import numpy as np
from matplotlib import pyplot as plt
from scipy import signal

import mne_tensorconn as mtc

rng = np.random.default_rng(0)
info = mne.create_info([*"ABCDEF"], 200, "ecog")
resonance = signal.iirpeak(20, 4, fs=200)[1]


def rhythms(*shape):
    """Draw independent rhythms."""
    return signal.lfilter([1], resonance, rng.standard_normal(shape))


def compare(graphs):
    """Draw graphs side by side, under their titles."""
    size = 3 * len(graphs), 3.2
    _, axes = plt.subplots(1, len(graphs), figsize=size, layout="constrained")
    for panel, (title, con) in zip(axes, graphs.items(), strict=True):
        mtc.viz.plot_graph(con, axes=panel, show=False)
        panel.set_title(title)


def two_tests(data):
    """Draw the edges that each test supports."""
    raw = mne.io.RawArray(data, info, verbose="error")
    pdc = mtc.partial_directed_coherence(raw, window=None, freqs=range(14, 27))
    significant = mtc.mask_edges(pdc, mtc.edge_significance(raw, window=None))
    leads = mtc.net_direction(raw, band=(10, 30))
    compare({"PDC, by edge_significance": significant, "net_direction": leads})


data = rhythms(6, 12000)
data[1] += np.roll(data[0], 3)
data[3] += np.roll(data[2], 5)
two_tests(data)

# %%
# On such clean signals both tests find the two edges.
#
# Mixed channels
# --------------
# Real contacts also record their neighbours, share a reference, and differ in their
# noise.

mixed = signal.convolve(data, [[0.3], [1], [0.3]], "same")
mixed += rng.normal(0, np.linspace(0.3, 2, 6)[:, None], mixed.shape)
two_tests(mixed - mixed.mean(axis=0))

# %%
# Now nearly every channel helps to predict every other one, and ``edge_significance``
# warns that its edges mean little. ``net_direction`` repeats its measure on the signals
# reversed in time, and keeps only what reverses with them. Mixing alone does not, so
# the true edges stand out. The faint arrows are their ghosts: the average of only six
# contacts puts a little of A and of B into every channel, and those parts do lead and
# follow.
#
# What no test can tell
# ---------------------
# Here a rhythm that no contact records reaches E 20 ms before it reaches F. And B now
# passes what it receives on to C.

data, hidden = rhythms(6, 12000), rhythms(12000)
data[1] += np.roll(data[0], 3)
data[2] += np.roll(data[1], 3)
data[4:] += [hidden, np.roll(hidden, 4)]
two_tests(data)

# %%
# Both draw E to F, although neither drives the other: to lead is not to drive.
# ``net_direction`` tests each pair alone, so it also draws A to C. PDC models all the
# channels together, and tells that this path is indirect. On channels that are not
# mixed, use the two together.
#
# Short trials
# ------------
# An event-related coupling may last a tenth of a second, which is too short for a
# model of one trial. ``pool=True`` fits each window across all trials, with their
# evoked mean removed. In these 150 trials, A drives B only after the event.

trials = rhythms(150, 6, 200)[..., 80:]
trials[:, 1, 60:] += trials[:, 0, 57:-3]
epochs = mne.EpochsArray(trials, info, tmin=-0.3, verbose="error")
grid = {"window": 0.1, "step": 0.02}
measures = {
    "PDC at 20 Hz": mtc.partial_directed_coherence(epochs, pool=True, freqs=20, **grid),
    "net_direction": mtc.net_direction(epochs, band=(10, 30), **grid),
}

_, axes = plt.subplots(1, 2, figsize=(8, 2.8), layout="constrained")
for panel, (title, con) in zip(axes, measures.items(), strict=True):
    values = con.get_data("dense").reshape(6, 6, -1)
    panel.plot(con.times, values[0, 1], label="A to B")
    panel.plot(con.times, values[1, 0], "--", label="B to A")
    panel.set(title=title, xlabel="Time from the event (s)")
axes[0].legend()

# %%
# :doc:`/methods/direction` lists the measures and their traps, and :doc:`/accuracy`
# tries them on real recordings whose direction is known.
