"""Both paths, on simulations whose truth is known."""

from argparse import Namespace
from typing import cast

from .. import simulation
from ..anatomy.template import TemplateHead, make_template_head
from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..inverse.warm_up import compile_loops
from ..reports.page import Page
from ..reports.progress import step
from ..reports.seizure import add_seizures
from ..reports.spike_page import add_foci
from ..reports.spike_text import Finding
from ..support.messages import listing
from ..support.workers import start_task, tasks_in_threads

_LEFT_TEMPORAL = (-0.06, -0.025, -0.005)


def demo_report(options: Namespace) -> Page:
    """Simulate a seizure and a spike, and analyse them."""
    page = Page("mne-tensorconn demo")
    with tasks_in_threads(None):
        # On a first run the head takes longest, so the rest is done meanwhile.
        wait_for_head = start_task(make_template_head)
        _add_seizure(page)
        with step("Making the head model"):
            compile_loops()
            head = wait_for_head()
    _add_spike(page, head)
    return page


def _add_seizure(page: Page) -> None:
    raw, truth = simulation.simulate_seizure(pattern="fast", rng=0)
    add_seizures(page, [raw])
    page.findings += [
        f"Simulated: {x.leader} leads {listing(x.members[1:])} at {x.frequency:.0f} "
        f"Hz, from {x.start - truth['start'][0]:g} s"
        for x in truth.itertuples()
    ]


def _add_spike(page: Page, head: TemplateHead) -> None:
    patch = simulation.simulate_patch(head.forward, _LEFT_TEMPORAL, area_cm2=6, rng=0)
    evoked, noise_cov, _ = simulation.simulate_spike(
        head.info, head.forward, patch, rng=0
    )
    centre = "({:.0f}, {:.0f}, {:.0f})".format(*1e3 * patch.pos.mean(axis=0))
    page.findings.append(f"Simulated: a spike from 6 cm² around {centre} mm")
    with step("Finding patches"):
        patches = localize_patches(evoked, head.forward, noise_cov, method="joint")
    with step("Drawing"):
        add_foci(page, [Finding("", evoked, cast(Patches, patches))])
