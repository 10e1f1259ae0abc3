"""The report on a spike."""

from argparse import Namespace
from pathlib import Path
from typing import cast

import mne
import numpy as np

from ..anatomy.template import make_template_head
from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..io.tables import write_table
from ..recordings.seizures import read_file
from ..recordings.sensors import has_offsets
from ..support.messages import listing, warn
from .page import Page
from .spike_page import add_patches

_MIN_BASELINE = 10  # samples


def spike_report(options: Namespace) -> Page:
    """Find the patches behind an Evoked."""
    evoked = _read_condition(options.evoked, options.condition)
    page = Page("Spike patches")
    page.findings.append(f"{options.evoked.name}: condition {evoked.comment!r}")
    if baseline := options.baseline or _needed_baseline(evoked, options.tmin):
        evoked.apply_baseline(tuple(baseline))
        page.findings.append("Baseline: {:.3g} to {:.3g} s".format(*baseline))
    forward = _forward(page, evoked, options.forward)
    noise_cov = None
    if options.cov is None:
        warn(
            "With no --cov the background is taken to be white, which blurs the "
            "patches."
        )
    else:
        noise_cov = read_file(mne.read_cov, options.cov, "a covariance")
    names = ("method", "n_sources", "tmin", "tmax", "subjects_dir")
    choices = {name: getattr(options, name) for name in names}
    patches = cast(Patches, localize_patches(evoked, forward, noise_cov, **choices))
    table = add_patches(page, evoked, patches)
    if options.table:
        write_table(table, options.table)
    return page


def _forward(page: Page, evoked: mne.Evoked, path: Path | None) -> mne.Forward:
    if path is not None:
        return read_file(mne.read_forward_solution, path, "a Forward")
    page.findings.append(
        "With no --forward, the template head (fsaverage) stands in for this one. "
        "Expect places to be off by 1 to 2 cm, enough to cross into the next lobe, and "
        "take areas as rough. A Forward from the patient's MRI does better."
    )
    good = mne.pick_channels(evoked.ch_names, [], evoked.info["bads"], ordered=False)
    references = mne.pick_types(evoked.info, ref_meg=True, exclude=())
    sensors = mne.pick_info(evoked.info, np.union1d(good, references).astype(int))
    return make_template_head(sensors).forward


def _needed_baseline(
    evoked: mne.Evoked, tmin: float | None
) -> tuple[float, float] | None:
    """Take the time before the spike as baseline, if the channels have offsets."""
    end = 0.0 if tmin is None else min(tmin, 0.0)
    is_long = np.sum(evoked.times < end) >= _MIN_BASELINE
    if not (is_long and has_offsets(evoked.get_data("data")[None])):
        return None
    return evoked.tmin, end


def _read_condition(path: Path, condition: str | None) -> mne.Evoked:
    evokeds = read_file(mne.read_evokeds, path, "an Evoked")
    found = [
        e
        for e in evokeds
        if condition is None or str(e.comment).casefold() == condition.casefold()
    ]
    if len(found) != 1:
        names = listing([repr(evoked.comment) for evoked in evokeds])
        raise ValueError(f"{path} holds {names}. Choose one with --condition.")
    return found[0]
