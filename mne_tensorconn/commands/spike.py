"""The report on a spike."""

import re
from argparse import Namespace
from typing import cast

import mne
import numpy as np

from ..anatomy.template import make_template_head
from ..inverse.localize import localize_patches
from ..inverse.patches import Patches
from ..io.tables import write_table
from ..recordings.channels.positions import channel_positions
from ..recordings.channels.standard import place_electrodes
from ..recordings.door import open_source
from ..recordings.formats.files import read_file
from ..recordings.formats.mne_objects import CutSource
from ..recordings.formats.source import Source
from ..recordings.sensors import has_offsets
from ..recordings.spike_marks import Marks
from ..recordings.spikes import align_source
from ..support.messages import counted, listing, warn
from .page import Page
from .progress import step
from .spike_page import add_patches, add_single_spikes

_MIN_BASELINE = 10  # samples


def spike_report(options: Namespace) -> Page:
    """Find the patches behind an Evoked, or behind the marked spikes of a recording."""
    page = Page("Spike patches")
    singles, noise_cov, forward = None, None, None
    if options.forward is not None:
        forward = read_file(mne.read_forward_solution, options.forward, "a Forward")
    marks = _marks(options)
    source = open_source(options.evoked, marks, options.electrodes or forward)
    if isinstance(source, CutSource) and isinstance(source.parts[0], mne.Evoked):
        evoked = _read_evoked(page, source, options)
    else:
        with step("Averaging spikes"):
            singles, noise_cov = _read_spikes(page, source, marks)
        evoked = singles["kept"].average()
    if options.baseline:
        evoked.apply_baseline(tuple(options.baseline))
    if evoked.baseline:
        page.findings.append("Baseline: {:.3g} to {:.3g} s".format(*evoked.baseline))
    if forward is None:
        with step("Making the head model"):
            forward = _template(page, evoked)
    if options.cov is not None:
        noise_cov = read_file(mne.read_cov, options.cov, "a covariance")
    elif noise_cov is None:
        warn(
            "With no --cov the background is taken to be white, which blurs the "
            "patches."
        )
    names = ("method", "n_sources", "tmin", "tmax", "subjects_dir")
    choices = {name: getattr(options, name) for name in names}
    with step("Finding patches"):
        patches = cast(Patches, localize_patches(evoked, forward, noise_cov, **choices))
    with step("Drawing"):
        table = add_patches(page, evoked, patches)
        if singles is not None:
            add_single_spikes(page, singles)
    if options.table:
        write_table(table, options.table)
    return page


def _marks(options: Namespace) -> Marks:
    marks = options.marks or [options.condition or "auto"]
    if all(re.fullmatch(r"\d+\.?\d*", text) for text in marks):
        marks = [float(text) for text in marks]
    return marks[0] if len(marks) == 1 else marks


def _read_evoked(page: Page, source: CutSource, options: Namespace) -> mne.Evoked:
    evoked = source.settled(_condition(source, options.condition))
    page.findings.append(f"{source.name}: condition {evoked.comment!r}")
    if options.forward is None:
        good = [name for name in evoked.ch_names if name not in evoked.info["bads"]]
        kept = place_electrodes(evoked.info, good)
        evoked.info["bads"] += [name for name in good if name not in kept]
    if not options.baseline and (span := _needed_baseline(evoked, options.tmin)):
        evoked.apply_baseline(span)
    return evoked


def _read_spikes(
    page: Page, source: Source, marks: Marks
) -> tuple[mne.Epochs, mne.Covariance]:
    singles, noise_cov = align_source(source, marks)
    kept = singles["kept"]
    page.findings.append(
        f"{source.name}: the average of {len(kept)} of "
        f"{counted(len(singles), 'marked spike')}, moved by up to "
        f"{1e3 * kept.metadata['shift'].abs().max():.0f} ms to their peaks, on "
        f"{len(kept.ch_names)} channels"
    )
    return singles, noise_cov


def _template(page: Page, evoked: mne.Evoked) -> mne.Forward:
    if np.isnan(channel_positions(evoked.info, evoked.ch_names)).all():
        raise ValueError(
            "The electrodes have no positions. Give `electrodes` a table or the name "
            "of the net, such as GSN-HydroCel-128; or give `forward`."
        )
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
