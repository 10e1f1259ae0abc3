"""From a seizure in dense EEG or MEG to its patches, its side and its direction."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.standard import standard_montage

from . import volunteers
from .direction import twice
from .ictal_patients import MARK, SEIZURES, Seizure, draw, eyes_closing, in_meg, marked
from .real_spikes import plain_sloreta
from .tables import draws, quiet, show
from .volunteers import NEAR_MM, first_miss

DELAYS = {
    "The first leads by 20 to 40 ms": (0.02, 0.04),
    "The second leads by as much": (-0.04, -0.02),
    "No delay": (0, 0),
    "Unrelated rhythms": None,
}


def plain_method(raw, truth):
    """Take sLORETA of the main field, in the true span and the band that rises most."""
    raw = raw.copy().set_montage(standard_montage())
    raw.set_eeg_reference(projection=True).apply_proj()
    start, stop = MARK + np.array(truth.starts)
    during, before = (
        raw.compute_psd(fmin=2, fmax=20, tmin=a, tmax=b, n_fft=320, n_per_seg=320)
        for a, b in ((start, stop + 0.1), (0, MARK - 20))
    )
    rises = np.mean(during.get_data() / before.get_data(), axis=0)
    raw.filter(*during.freqs[rises.argmax()] * np.array([1 / 1.4, 1.4]))
    field = np.linalg.svd(raw.get_data(tmin=start, tmax=stop), False)[0][:, :1]
    noise_cov = mne.compute_raw_covariance(raw, tmax=MARK - 20)
    evoked = mne.EvokedArray(field, raw.info)
    return plain_sloreta(evoked, volunteers.template(), noise_cov, 0)


def outcome(table, truth):
    later = [first_miss(table[k:], truth.centres[1]) for k in range(1, len(table))]
    return {
        "miss": first_miss(table, truth.centres[0]),
        "spread": min(later, default=np.inf),
        "late": table["start"][0] - truth.starts[0],
        "reliable": table["reliable"][0],
    }


def planted(case, seed):
    raw, truth = draw(case, seed)
    plain = 1e3 * np.linalg.norm(plain_method(raw, truth) - truth.centres[0])
    return outcome(mtc.localize_seizure(raw).to_data_frame(), truth) | {"plain": plain}


def as_read(seed):
    raw, truth = draw(Seizure(start=(-4, 4)), seed)
    return outcome(mtc.localize_seizure(mtc.read_seizures(raw)).to_data_frame(), truth)


def cleaned(seed):
    raw, truth = draw(Seizure(), seed)
    patches = mtc.localize_seizure(volunteers.without_blinks(raw, "ICA"))
    return outcome(patches.to_data_frame(), truth)


def three_seconds(seed):
    raw, truth = draw(Seizure(joins=(10, 12)), seed)
    start = MARK + truth.starts[0] + 3
    table = mtc.localize_seizure(raw.crop(start, start + 3).set_annotations(None))
    return outcome(table.to_data_frame(), truth) | {"spread": np.nan, "late": np.nan}


def meg(seed):
    raw, forward, truth = in_meg(Seizure(), seed)
    return outcome(mtc.localize_seizure(raw, forward).to_data_frame(), truth)


def _summary(table):
    def share(values, limit):
        return "" if values.isna().all() else f"{np.mean(values.abs() < limit):.0%}"

    sure = table["miss"][table["reliable"] > 0]
    plain = table.get("plain", pd.Series([np.nan]))
    return {
        "Onset within 20 mm": share(table["miss"], NEAR_MM),
        "Median (mm)": f"{table['miss'].median():.0f}",
        "Spread within 20 mm": share(table["spread"], NEAR_MM),
        "Start within 3 s": share(table["late"], 3),
        "Reliable": f"{table['reliable'].mean():.0%}",
        "Of those, within 20 mm": f"{np.sum(sure < NEAR_MM)} of {len(sure)}",
        "Plain sLORETA": share(plain, NEAR_MM),
    }


def background(seed):
    """Mark anywhere, and close the eyes throughout in a third."""
    raw = volunteers.background(seed, eyes_closed=seed % 3 == 0)
    time = np.random.default_rng(seed).uniform(15, raw.times[-1] - 20)
    table = mtc.localize_seizure(marked(raw, time)).to_data_frame()
    side = mtc.rank_onset_channels(raw).attrs["side"]
    return {"A reliable source": table["reliable"].any(), "A side": side is not None}


def side(joins, seed):
    raw, truth = draw(Seizure(crosses=True, joins=joins), seed)
    attrs = mtc.rank_onset_channels(mtc.read_seizures(raw, tmax=45)).attrs
    due = "left" if truth.centres[0][0] < 0 else "right"
    return {
        "Stated": attrs["side"] is not None,
        "Stated and the onset's": attrs["side"] == due,
        "Said to cross": attrs["side"] is not None
        and attrs["crossings"][0] is not None,
    }


def _pdc_lead(raw, start, stop, frequency):
    """Compare the PDC from the first channel to the second with that back."""
    freqs = frequency * np.linspace(0.7, 1.1, 5)
    con = mtc.partial_directed_coherence(
        raw, tmin=start, tmax=stop, window=None, freqs=freqs
    )
    return twice(con)


def direction(delay, seed):
    """Give 1 where the first source is found to lead, and -1 for the second."""
    raw, truth = draw(replace(Seizure(), delay=delay), seed)
    patches = mtc.localize_seizure(raw, method="stf-da")
    if len(patches.time_courses) < 2:
        return {"Arrows": np.nan, "PDC": np.nan}
    span = np.array([truth.starts[1] + 3, truth.starts[0] + 39]) - patches.stc.tmin
    frequency = patches.to_data_frame()["frequency"][0]
    arrows = [(each["seed"], each["target"]) for each in patches.details["arrows"]]
    return {
        "Arrows": ((0, 1) in arrows) - ((1, 0) in arrows),
        "PDC": _pdc_lead(patches.to_raw().pick([0, 1]), *span, frequency),
    }


def _directions(table):
    return {"Two sources": table["Arrows"].notna().mean()} | {
        f"{name}: {way}": np.mean(table[name].dropna() == sign)
        for name in table
        for way, sign in (("first to second", 1), ("back", -1))
    }


def directions(seeds):
    rows = {name: _directions(draws(direction, seeds, x)) for name, x in DELAYS.items()}
    show("Direction between the sources", rows)


def alpha():
    with quiet():
        tables = [
            mtc.localize_seizure(eyes_closing(person)).to_data_frame()
            for person in range(volunteers.N_RESTS)
        ]
    columns = ["lobe", "region", "frequency", "start", "doubt"]
    return {str(k + 1): table.loc[0, columns] for k, table in enumerate(tables)}


def run(seeds):
    few = seeds[: -(-len(seeds) // 2)]
    tables = {
        name: draws(planted, seeds if name == "Usual" else few, case)
        for name, case in SEIZURES.items()
    }
    tables["As `read_seizures` cuts it"] = draws(as_read, few)
    tables["Blinks removed by ICA"] = draws(cleaned, few)
    tables["3 s, with no mark"] = draws(three_seconds, few)
    tables["MEG"] = draws(meg, few)
    show("Planted seizures", {name: _summary(x) for name, x in tables.items()})
    show("Background", {"": draws(background, seeds).mean()})
    rows = {f"After {x} s": draws(side, seeds, x).mean() for x in ((4, 12), (2, 2))}
    show("The side of seizures that cross", rows)
    directions(seeds)
    show("Closing the eyes", alpha(), 1)
