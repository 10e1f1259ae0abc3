"""The report on a spike."""

from argparse import Namespace
from pathlib import Path
from typing import cast

import mne
import numpy as np
import pandas as pd

from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..io.messages import counted, listing, warn
from ..io.sensors import has_offsets
from ..viz.sources import plot_butterfly
from .loading import read_file
from .page import Page

_MIN_BASELINE = 10  # samples


def spike_report(options: Namespace) -> Page:
    """Find the patches behind an Evoked."""
    evoked = _read_condition(options.evoked, options.condition)
    page = Page("Spike patches")
    page.findings.append(f"{options.evoked.name}: condition {evoked.comment!r}")
    if baseline := options.baseline or _needed_baseline(evoked, options.tmin):
        evoked.apply_baseline(tuple(baseline))
        page.findings.append("Baseline: {:.3g} to {:.3g} s".format(*baseline))
    forward = read_file(mne.read_forward_solution, options.forward, "a Forward")
    noise_cov = None
    if options.cov is None:
        warn(
            "With no --cov the background is taken to be white, which blurs the "
            "patches."
        )
    else:
        noise_cov = read_file(mne.read_cov, options.cov, "a covariance")
    choices = {
        name: getattr(options, name) for name in ("method", "n_sources", "tmin", "tmax")
    }
    patches = localize_patches(evoked, forward, noise_cov, **choices)
    add_patches(page, evoked, cast(Patches, patches))
    return page


def add_patches(page: Page, evoked: mne.Evoked, patches: Patches) -> None:
    """Add the patches on the brain, their time courses and the data."""
    table = _source_table(patches)
    page.findings.append(
        f"{counted(len(table), 'source')} by {patches.method}, explaining "
        f"{1 - patches.residual**2:.0%} of the whitened data"
    )
    page.findings += [
        f"Source {number}: {row['area (cm²)']:.1f} cm² in the {row['hemisphere']} "
        f"hemisphere, around {row['centre (MRI, mm)']} mm"
        for number, row in table.iterrows()
    ]
    page.add_scene(
        "Patches",
        lambda: patches.plot(show=False),
        "A colour for each source, on the inflated cortex. Sulci are darker.",
    )
    if patches.method == "joint":
        page.add_scene(
            "Probabilities",
            lambda: patches.plot(kind="scores", show=False),
            "Each vertex's probability of lying in a patch. It holds only as far as "
            "the head model does, and a large patch can pass for a small one.",
        )
    page.add_table("Sources", table)
    page.add_figure(
        "Time courses",
        patches.plot_time_courses(show=False),
        "The summed moment of each source's patch.",
    )
    shown = evoked.copy().pick(patches.details["channels"]).apply_proj()
    page.add_figure(
        "Sensors",
        plot_butterfly(shown, patches.stc.times[[0, -1]]),
        "The channels that were used. The span that was localised is shaded.",
    )


def _source_table(patches: Patches) -> pd.DataFrame:
    """Describe each source, placing it at its largest piece."""
    rows = []
    for source, moment in enumerate(patches.time_courses):
        pieces = np.flatnonzero(patches.label_sources == source)
        largest, peak = patches.labels[pieces[0]], np.argmax(np.abs(moment))
        rows.append(
            {
                "hemisphere": {"lh": "left", "rh": "right"}[largest.hemi],
                "centre (MRI, mm)": "({:.0f}, {:.0f}, {:.0f})".format(
                    *1e3 * largest.pos.mean(axis=0)
                ),
                "area (cm²)": patches.areas_cm2[pieces].sum(),
                "pieces": len(pieces),
                "peak (ms)": 1e3 * patches.stc.times[peak],
                "peak (nAm)": 1e9 * moment[peak],
                "delay (ms)": 1e3 * patches.delays[source],
            }
        )
        if patches.area_intervals_cm2 is not None:
            rows[-1]["90% interval (cm²)"] = "{:.1f} to {:.1f}".format(
                *patches.area_intervals_cm2[source]
            )
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="source"))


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
