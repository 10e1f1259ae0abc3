"""Where and when seizures start: in virtual patients, background and real ones."""

import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from tests.scoring import FAST_ONSET, ONSET_ZONE, auc, data_folder

from . import planted
from .discharges import PATTERNS
from .implants import patient
from .tables import draws, quiet, show

#: Each takes the patterns in turn.
HARD = {
    "Another patient's background": {"source": 2},
    "The reference picks up a rhythm": {"trouble": "reference"},
    "Electrode pops and muscle": {"trouble": "pops"},
    "A large artefact of 3 s": {"trouble": "cable"},
    "A loose contact": {"trouble": "loose"},
    "A spread to 55 contacts": {"n_spread": 55},
    "A mark 6.5 s late": {"first": -6.5},
    "Half the amplitude": {"size": 0.5},
    "An onset on one contact": {"n_zone": 1},
    "A seizure of 7 s": {"lasts": 7},
}
BACKGROUNDS = {
    "With interictal spikes": {},
    **{name: HARD[name] for name in list(HARD)[:5]},
}
_OPENING = 3.0  # seconds


def among_best(scores, zone):
    """Give the zone's share of as many best channels as it has; ties share places."""
    scores, count = scores.fillna(-np.inf), len(zone)
    bar = scores.nlargest(count).iloc[-1]
    above, tied = (scores.index[x].isin(zone) for x in (scores > bar, scores == bar))
    return (above.sum() + tied.mean() * (count - len(above))) / count


def markers(inst, ranking):
    """Score the channels as a user might instead."""
    span = dict(zip(("tmin", "tmax"), ranking.attrs["parameters"]["span"], strict=True))
    return {
        "Score": ranking["score"],
        "Drive": ranking["drive"],
        "Band power": ranking["power"],
        "Epileptogenicity Index": mtc.epileptogenicity_index(inst),
        "Fragility": mtc.neural_fragility(inst, step=0.5, **span).mean(axis=1),
    }


def outflows(raw, start):
    """Sum each measure's outflow over the first seconds, given their true start."""
    span = {"tmin": start, "tmax": min(start + _OPENING, raw.times[-1])}
    measures = {
        "PDC": mtc.partial_directed_coherence(raw, window=None, **span),
        "ERR": mtc.error_reduction_ratio(raw, window=None, **span),
        "CP-VAR": mtc.fit_cp_var(raw, **span).connectivity,
    }
    found = {name: mtc.node_roles(con)["outflow"] for name, con in measures.items()}
    ranking = mtc.rank_onset_channels(raw, **span)
    return found | {"Band power": ranking["power"], "Drive": ranking["drive"]}


def draw(options, seed):
    options = {"pattern": list(PATTERNS)[seed % len(PATTERNS)]} | options
    # Each case has draws of its own.
    rng = np.random.default_rng([seed, *str(options).encode()])
    raw, starts, is_zone = patient(rng=rng, **options)
    return raw, pd.Series(starts, raw.ch_names), np.array(raw.ch_names)[is_zone]


def seizure(options, seed):
    raw, starts, zone = draw(options, seed)
    ranking = mtc.rank_onset_channels(raw)
    named = ranking.index[ranking["role"] == "onset"]
    is_timed = (ranking["start"].reindex(starts.index) - starts).abs() <= 1.5
    f1 = 2 * named.isin(zone).sum() / (len(named) + len(zone))
    is_sure = any(not each["doubt"] for each in ranking.attrs["seizures"])
    return {
        **{name: among_best(x, zone) for name, x in markers(raw, ranking).items()},
        "Zone's starts": is_timed[zone].mean(),
        "All starts": is_timed[starts.notna()].mean(),
        "F1": f1,
        "No warning": is_sure,
        "Wrong, with no warning": is_sure and f1 < 0.5,
    }


def opening(options, seed):
    raw, starts, zone = draw(options, seed)
    return {name: auc(x, zone) for name, x in outflows(raw, 10 + starts.min()).items()}


def _false_onsets(raw):
    seizures = mtc.rank_onset_channels(raw).attrs["seizures"]
    return {
        "An onset": bool(seizures),
        "One with no warning": any(not each["doubt"] for each in seizures),
    }


def alone(options, seed):
    return _false_onsets(draw(options | {"pattern": None}, seed)[0])


def spliced(seed):
    return _false_onsets(planted.background(np.random.default_rng(seed)))


def _real():
    rows, openings = {}, {}
    for path, zone in (
        ("ecog-edf/sample_ecog.edf", FAST_ONSET),
        ("ecog-onset/pt01-84ch-baseline_ieeg.fif", ONSET_ZONE),
        ("ecog-onset/pt01-14ch_ieeg.fif", ONSET_ZONE),
    ):
        (raw,) = mtc.read_seizures(data_folder() / path)
        ranking = mtc.rank_onset_channels(raw)
        rows[path] = {name: auc(x, zone) for name, x in markers(raw, ranking).items()}
        rows[path]["Of the best ten"] = str(ranking.index[:10].isin(zone).sum())
        start = ranking.attrs["parameters"]["onset"] + ranking["start"].min()
        openings[path] = {
            name: auc(x, zone) for name, x in outflows(raw, start).items()
        }
    return rows, openings


def run(seeds):
    cases = {name: {"pattern": name} for name in PATTERNS}
    rows = {name: draws(seizure, seeds, x).mean() for name, x in cases.items()}
    show("Patterns", rows | {"All": pd.DataFrame(rows).mean(axis=1)})
    show("Harder", {name: draws(seizure, seeds, x).mean() for name, x in HARD.items()})
    rows = {name: draws(alone, seeds, x).mean() for name, x in BACKGROUNDS.items()}
    rows["A join between two days' recordings"] = draws(spliced, seeds).mean()
    show("No seizure", rows)
    with quiet():
        rows, openings = _real()
    show("Real seizures, AUC", rows)
    few = seeds[: -(-len(seeds) // 6)]
    for name in ("Low-voltage fast", "Sharp theta", "Spike and wave"):
        openings[name] = draws(opening, few, cases[name]).mean()
    show(f"Outflow over the first {_OPENING:g} s, AUC", openings)
