"""Both paths, on simulations whose truth is known."""

import threading
from argparse import Namespace
from typing import cast

from .. import simulation
from ..anatomy.template import make_template_head
from ..connectivity.pdc import partial_directed_coherence
from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..support.messages import listing
from ..viz.renderer import can_render
from .page import Page
from .seizure import add_networks, add_ranking
from .spike_page import add_patches

_LEFT_TEMPORAL = (-0.06, -0.025, -0.005)


def demo_report(options: Namespace) -> Page:
    """Simulate two seizures and a spike, and analyse them."""
    # The renderer is tried in another process, which can work while this one does.
    threading.Thread(target=can_render).start()
    page = Page("mne-tensorconn demo")
    raw, drivers = simulation.simulate_quiet_drivers(rng=0)
    page.findings.append(f"Simulated: {listing(drivers)} drive louder channels")
    add_ranking(page, raw, (0, raw.times[-1]))

    raw, graphs = simulation.simulate_four_sequences(rng=0)
    page.findings.append(f"Simulated: {len(graphs)} networks, one after another")
    add_networks(page, partial_directed_coherence(raw, window=8.0, step=2.0))

    head = make_template_head()
    patch = simulation.simulate_patch(head.forward, _LEFT_TEMPORAL, area_cm2=6, rng=0)
    evoked, noise_cov, _ = simulation.simulate_spike(
        head.info, head.forward, patch, rng=0
    )
    centre = "({:.0f}, {:.0f}, {:.0f})".format(*1e3 * patch.pos.mean(axis=0))
    page.findings.append(f"Simulated: a spike from 6 cm² around {centre} mm")
    patches = localize_patches(evoked, head.forward, noise_cov, method="joint")
    add_patches(page, evoked, cast(Patches, patches))
    return page
