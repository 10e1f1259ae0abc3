"""Draw the README's picture: ``python doc/picture.py``."""

from pathlib import Path

from matplotlib import pyplot

import mne_tensorconn as mtc

raw, _ = mtc.simulation.simulate_seizure(rng=0)
networks = mtc.seizure_networks(raw)
head = mtc.make_template_head()
centres = [(-0.06, -0.025, -0.005), (-0.04, 0.03, 0.03)]
labels = [mtc.simulation.simulate_patch(head.forward, each, rng=0) for each in centres]
evoked, noise_cov, _ = mtc.simulation.simulate_spike(
    head.info, head.forward, labels, rng=0
)
patches = mtc.localize_patches(evoked, head.forward, noise_cov, method="joint")

figure, axes = pyplot.subplot_mosaic(
    "abx;ttx",
    figsize=(11, 4.6),
    width_ratios=[1, 1, 1.5],
    height_ratios=[3, 1],
    layout="constrained",
)
found = networks.details["networks"]
order = sorted(range(2), key=lambda k: found[k]["start"])
for name, k, color in zip("ab", order, ("#D55E00", "#0072B2"), strict=True):
    mtc.viz.plot_graph(
        networks.networks[k], color=color, max_edges=8, axes=axes[name], show=False
    )
    axes[name].set_title("{frequency:.0f} Hz, led by {leader}".format(**found[k]))
    axes["t"].plot(networks.times - 10, networks.temporal[k], color=color)
axes["t"].set(xlabel="Time from the onset (s)", ylabel="Weight")
axes["t"].spines[["top", "right"]].set_visible(False)
axes["x"].imshow(patches.plot(show=False).screenshot()[60:360, 20:400])
axes["x"].set_axis_off()
figure.savefig(Path(__file__).parent / "_static" / "overview.png", dpi=100)
