"""Draw the README's picture: ``python doc/picture.py``."""

from pathlib import Path

from matplotlib import pyplot

import mne_tensorconn as mtc

raw, _ = mtc.simulation.simulate_four_sequences(rng=0)
networks = mtc.constrained_cpd(mtc.partial_directed_coherence(raw, window=8, step=2))
head = mtc.make_template_head()
centres = [(-0.06, -0.025, -0.005), (-0.04, 0.03, 0.03)]
labels = [mtc.simulation.simulate_patch(head.forward, each, rng=0) for each in centres]
evoked, noise_cov, _ = mtc.simulation.simulate_spike(
    head.info, head.forward, labels, rng=0
)
patches = mtc.localize_patches(evoked, head.forward, noise_cov, method="joint")

figure, axes = pyplot.subplot_mosaic(
    "abcdx;ttttx",
    figsize=(11, 3.7),
    width_ratios=[1, 1, 1, 1, 2],
    height_ratios=[3, 2],
    layout="constrained",
)
order = networks.temporal.argmax(axis=1).argsort()
for name, k, color in zip(
    "abcd", order, ("#D55E00", "#0072B2", "#009E73", "#CC79A7"), strict=True
):
    mtc.viz.plot_graph(networks.networks[k], color=color, axes=axes[name], show=False)
    axes["t"].plot(networks.times, networks.temporal[k], color=color)
axes["t"].set(xlabel="Time (s)", ylabel="Weight")
axes["t"].spines[["top", "right"]].set_visible(False)
axes["x"].imshow(patches.plot(show=False).screenshot()[60:360, 20:400])
axes["x"].set_axis_off()
figure.savefig(Path(__file__).parent / "_static" / "overview.png", dpi=100)
