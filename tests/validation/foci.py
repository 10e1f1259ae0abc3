"""From marks in real EEG to foci and verdicts, beside a plain average."""

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.standard import standard_montage

from . import volunteers
from .marked_patients import NO_FOCUS, ONE_FOCUS, TWO_FOCI, with_foci, with_no_focus
from .real_spikes import plain_sloreta
from .tables import draws, show
from .volunteers import NEAR_MM, first_miss

_MAIN = ("Usual", "Hard", "Anywhere, 7 cm apart", "Nothing", "Blinks")


def tables_of_foci(raw):
    """Do as the command does."""
    epochs, noise_cov = mtc.align_spikes(raw)
    foci = [epochs[f"focus == {k}"] for k in range(epochs.metadata["focus"].max() + 1)]
    return [
        mtc.localize_patches(
            x.average(),
            volunteers.template(),
            noise_cov,
            method="joint",
            single_spikes=x,
        ).to_data_frame()
        for x in foci
    ]


def plain_average(raw):
    """Average at the marks; give the joint fit's table, and the peak of sLORETA."""
    raw = raw.copy().filter(1, 40).set_montage(standard_montage())
    raw.set_eeg_reference(projection=True)
    events = mne.events_from_annotations(raw)[0]
    epochs = mne.Epochs(raw, events, None, -1, 0.5, None, event_repeated="drop")
    evoked, forward = epochs.average().crop(-0.3), volunteers.template()
    noise_cov = mne.compute_covariance(epochs, tmax=-0.3)
    near = evoked.copy().crop(-0.1, 0.1)
    time = near.times[near.data.std(axis=0).argmax()]
    found = mtc.localize_patches(evoked, forward, noise_cov, method="joint")
    return found.to_data_frame(), plain_sloreta(evoked, forward, noise_cov, time)


def one_focus(patient, seed):
    raw, [(centre, _)] = with_foci(patient, seed)
    given = mne.Epochs(raw.copy().filter(1, None)) if patient.as_epochs else raw
    (table, *others), (plain, peak) = tables_of_foci(given), plain_average(raw)
    return {
        "miss": first_miss(table, centre),
        "alone": len(table) == 1,
        "split": bool(others),
        "reliable": table["reliable"][:1].any(),
        "eye": table["doubt"][:1].str.contains("blink").any(),
        "joint": first_miss(plain, centre),
        "sloreta": 1e3 * np.linalg.norm(peak - centre),
    }


def two_foci(patient, seed):
    raw, foci = with_foci(patient, seed)
    tables, (plain, peak) = tables_of_foci(raw), plain_average(raw)
    centres = [centre for centre, _ in foci]

    def has_both(parts):
        gaps = np.array([[min(first_miss(x, y), 1e3) for x in parts] for y in centres])
        return len(parts) > 1 and gaps[linear_sum_assignment(gaps)].max() < NEAR_MM

    return {
        "Two foci": len(tables) == 2,
        "Both within 20 mm": has_both(tables),
        "Both reliable too": has_both([x[x["reliable"]] for x in tables]),
        "Plain, joint: both": has_both([plain[k:] for k in range(len(plain))]),
        "Plain, sLORETA: either": np.linalg.norm(centres - peak, axis=1).min() < 0.02,
    }


def no_focus(kind, seed):
    raw = with_no_focus(kind, seed)
    tables, plain = tables_of_foci(raw), plain_average(raw)[0]
    return {
        "A source": any(len(each) for each in tables),
        "A reliable one": any(each["reliable"].any() for each in tables),
        "Plain, joint: a source": not plain.empty,
        "Plain, joint: a reliable one": plain["reliable"].any(),
    }


def _summary(table):
    def place(misses):
        return f"{np.mean(misses < NEAR_MM):.0%}, {misses.median():.0f}"

    sure = table["miss"][table["reliable"] > 0]
    return {
        "Within 20 mm, median": place(table["miss"]),
        "Worst (mm)": f"{table['miss'].max():.0f}",
        "The only source": f"{table['alone'].mean():.0%}",
        "Split": f"{table['split'].mean():.0%}",
        "Reliable": f"{table['reliable'].mean():.0%}",
        "Of those, within 20 mm": f"{np.sum(sure < NEAR_MM)} of {len(sure)}",
        "Classed as ocular": f"{table['eye'].mean():.0%}",
        "Plain, joint": place(table["joint"]),
        "Plain, sLORETA": place(table["sloreta"]),
    }


def run(seeds):
    def some(name):
        return seeds if name in _MAIN else seeds[: -(-len(seeds) // 3)]

    rows = {k: _summary(draws(one_focus, some(k), x)) for k, x in ONE_FOCUS.items()}
    show("One focus", rows)
    show("Two", {k: draws(two_foci, some(k), x).mean() for k, x in TWO_FOCI.items()})
    show("None", {k: draws(no_focus, some(k), k).mean() for k in NO_FOCUS})
