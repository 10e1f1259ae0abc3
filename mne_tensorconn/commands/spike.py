"""The report on a spike."""

import re
from argparse import Namespace
from typing import cast

import mne
import numpy as np

from ..anatomy.template import template_forward
from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..io.tables import write_table
from ..recordings.channels.standard import place_electrodes
from ..recordings.door import open_source
from ..recordings.formats.files import read_file
from ..recordings.formats.mne_objects import CutSource
from ..recordings.sensors import has_offsets
from ..recordings.spike_marks import Marks
from ..recordings.spikes import align_source, spikes_of
from ..reports.page import Page
from ..reports.progress import step
from ..reports.source_text import TEMPLATE_NOTE
from ..reports.spike_page import add_foci, add_marks
from ..reports.spike_text import Finding, focus_name
from ..support.messages import counted, listing, verdicts_unwarned, warn

_MIN_BASELINE = 10  # samples; the mean of fewer is too noisy to subtract


def spike_report(options: Namespace) -> Page:
    """Find the patches behind an Evoked, or behind each focus of some marks."""
    page, notes = Page("Spike patches"), []
    singles, noise_cov, forward = None, None, None
    if options.forward is not None:
        forward = read_file(mne.read_forward_solution, options.forward, "a Forward")
    marks = _marks(options)
    source = open_source(options.evoked, marks, options.electrodes or forward)
    if isinstance(source, CutSource) and isinstance(source.parts[0], mne.Evoked):
        foci = [(_read_evoked(source, options), None)]
        notes.append(f"{source.name}: condition {foci[0][0].comment!r}")
    else:
        with step("Averaging spikes"):
            singles, noise_cov = align_source(source, marks)
        if options.baseline:
            singles.apply_baseline(tuple(options.baseline))
        each = [
            spikes_of(singles, k) for k in range(singles.metadata["focus"].max() + 1)
        ]
        foci = [(own.average(), own) for own in each]
        notes.append(_describe_marks(source.name, singles))
    if baseline := foci[0][0].baseline:
        notes.append("Baseline: {:.3g} to {:.3g} s".format(*baseline))
    if forward is None:
        with step("Making the head model"):
            forward = template_forward(foci[0][0].info)
        notes.append(TEMPLATE_NOTE)
    with step("Finding patches"):
        findings = _localize(foci, forward, _covariance(options, noise_cov), options)
    with step("Drawing"):
        table = add_foci(page, findings)
        if singles is not None:
            add_marks(page, singles)
    page.findings += notes
    if options.table:
        write_table(table, options.table)
    return page


def _covariance(
    options: Namespace, between: mne.Covariance | None
) -> mne.Covariance | None:
    if options.cov is not None:
        return read_file(mne.read_cov, options.cov, "a covariance")
    if between is None:
        warn(
            "With no --cov the background is assumed to be white noise, which blurs "
            "the patches. Give a covariance of the background with --cov."
        )
    return between


def _localize(
    foci: list[tuple[mne.Evoked, mne.Epochs | None]],
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    options: Namespace,
) -> list[Finding]:
    names = ("method", "n_sources", "tmin", "tmax", "subjects_dir")
    choices, findings = {name: getattr(options, name) for name in names}, []
    for k, (evoked, own) in enumerate(foci):
        with verdicts_unwarned():
            patches = localize_patches(
                evoked, forward, noise_cov, single_spikes=own, **choices
            )
        name = focus_name(k) * (len(foci) > 1)
        findings.append(Finding(name, evoked, cast(Patches, patches), own))
    return findings


def _marks(options: Namespace) -> Marks:
    marks = options.marks or [options.condition or "auto"]
    if all(re.fullmatch(r"\d+\.?\d*", text) for text in marks):
        marks = [float(text) for text in marks]
    return marks[0] if len(marks) == 1 else marks


def _read_evoked(source: CutSource, options: Namespace) -> mne.Evoked:
    evoked = source.settled(_condition(source, options.condition))
    if options.forward is None:
        good = [name for name in evoked.ch_names if name not in evoked.info["bads"]]
        kept = place_electrodes(evoked.info, good)
        evoked.info["bads"] += [name for name in good if name not in kept]
    if span := options.baseline or _needed_baseline(evoked, options.tmin):
        evoked.apply_baseline(tuple(span))
    return evoked


def _describe_marks(name: str, singles: mne.Epochs) -> str:
    table = singles.metadata
    text = (
        f"{name}: {counted(len(table), 'marked spike')}, shifted by up to "
        f"{1e3 * table['shift'].abs().max():.0f} ms to their peaks"
    )
    n_strays = np.sum(table["focus"] < 0)
    return (
        text
        + f"; {n_strays} set aside, with a topography that matches no focus"
        * bool(n_strays)
    )


def _needed_baseline(
    evoked: mne.Evoked, tmin: float | None
) -> tuple[float, float] | None:
    """Take the time before the spike as baseline, if the channels have offsets."""
    end = 0.0 if tmin is None else min(tmin, 0.0)
    is_long = np.sum(evoked.times < end) >= _MIN_BASELINE
    if not (is_long and has_offsets(evoked.get_data("data")[None])):
        return None
    return evoked.tmin, end


def _condition(source: CutSource, condition: str | None) -> mne.Evoked:
    evokeds = source.parts
    found = [
        e
        for e in evokeds
        if condition is None or str(e.comment).casefold() == condition.casefold()
    ]
    if len(found) != 1:
        names = listing([repr(evoked.comment) for evoked in evokeds])
        raise ValueError(f"{source.path} holds {names}. Choose one with --condition.")
    return found[0]
