"""Who drives whom: real pairs of known direction, planted ones, and real seizures."""

from functools import cache, partial
from itertools import product

import mne
import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from tests.scoring import auc, data_folder

from . import couplings
from .implants import background
from .tables import draws, quiet, show

FIVE = ("Gains", "White noise", "Unequal background", "A reference", "Leakage")
OTHERS = (
    "Artefacts",
    "A band-pass filter",
    "A hidden driver, at once",
    "A hidden driver, C1 first",
)
#: Each real pair's file, the seconds of a piece, and the band.
PAIRS = {
    "Sound to spikes": ("sound-receptor", 2.5, (10, 150)),
    "Breath to heart rate": ("breath-heart", 600, (0.1, 0.5)),
}
SEIZURE_BAND = 4, 40
#: As a third party labelled it, probably from the seizures' power.
ZONE = [f"E{k}" for k in (1, 2, 3, 4, 9, 10, 11, 12, 17, 18, 19, 26, 71, 72, 73, 74)]


def twice(con):
    """Give 1 if the first channel's edge is over twice the other, or -1 if so back."""
    graph = np.nanmean(con.get_data("dense").reshape(2, 2, -1), axis=2)
    return int(graph[0, 1] > 2 * graph[1, 0]) - int(graph[1, 0] > 2 * graph[0, 1])


def _spectral(function, raw, band, **options):
    return function(raw, freqs=np.linspace(*band, 8), **options)


MEASURES = {
    "PDC": partial(_spectral, mtc.partial_directed_coherence),
    "DTF": partial(_spectral, mtc.directed_transfer_function),
    "ERR": lambda raw, _: mtc.error_reduction_ratio(raw),
    "CP-VAR": lambda raw, _: mtc.fit_cp_var(raw).connectivity,
    "`net_direction`": lambda raw, band: mtc.net_direction(raw, band=band),
}
PLAIN_PDC = partial(MEASURES["PDC"], variant="pdc", order="aic")


def real_pieces(name):
    stem, seconds, band = PAIRS[name]
    raw = _read(stem)
    size = round(seconds * raw.info["sfreq"])
    data = raw.get_data()
    starts = range(0, raw.n_times - size + 1, size)
    return [(mne.io.RawArray(data[:, k : k + size], raw.info), band) for k in starts]


def _read(stem):
    return mne.io.read_raw(data_folder() / "known-direction" / f"{stem}_raw.fif")


def _cortex_to_nucleus():
    """Pair each bipolar channel of the cortex with each of the nucleus."""
    raw = _read("cortex-stn")
    cortex, nucleus = (np.diff(raw.get_data(kind), axis=0) for kind in ("ecog", "dbs"))
    pairs = product(cortex, nucleus)
    return [(couplings.as_raw(np.array(x), raw.info["sfreq"]), (13, 30)) for x in pairs]


def _beats(seconds, seeds):
    rngs = map(np.random.default_rng, seeds)
    return [(couplings.beats(rng, seconds), (1, 10)) for rng in rngs]


def _tally(pieces):
    row = {"Pieces": str(len(pieces))}
    for name, measure in (MEASURES | {"Plain PDC": PLAIN_PDC}).items():
        calls = [twice(measure(*piece)) for piece in pieces]
        row[name] = f"{calls.count(1)}, {calls.count(-1)}"
    return row


def planted(confounds, seed):
    rng = np.random.default_rng([33, seed])
    rest = background(rng)
    coupled, free = (couplings.pair(rest, rng, x, *confounds) for x in (True, False))
    row = {}
    for name in ("`net_direction`", "PDC"):
        call = twice(MEASURES[name](*coupled))
        row[f"{name}: right"], row[f"{name}: reversed"] = call == 1, call == -1
        row[f"{name}: false"] = twice(MEASURES[name](*free)) != 0
    return row


def _scores(found, true):
    return {
        f"{name}: {what}": value
        for name, edges in found.items()
        for what, value in (
            ("found", edges[true].mean()),
            ("false edges", edges[~true].sum()),
        )
    }


def twenty(seed):
    rng = np.random.default_rng([34, seed])
    raw, band, true = couplings.implant(background(rng), rng)
    p_values = mtc.edge_significance(raw, window=None).get_data("dense")[..., 0]
    found = {
        "`net_direction`": mtc.net_direction(raw, band=band).get_data("dense") > 0,
        "`edge_significance`": p_values < 0.05,
    }
    return _scores(found, true)


def across_trials(seed):
    epochs = couplings.trials(np.random.default_rng([35, seed]))
    options = {"window": 0.1, "step": 0.1}
    tests = mtc.edge_significance(epochs, pool=True, **options)
    found = {
        "`net_direction`": mtc.net_direction(epochs, **options).get_data("dense") > 0,
        "`edge_significance`": tests.get_data("dense") < 0.05,
    }
    true = np.zeros((5, 5, 4), bool)
    true[0, 1, :2] = true[2, 3, 2:] = True
    return _scores(found, true)


@cache
def seizures():
    return mne.read_epochs(data_folder() / "ecog-seizures" / "seizures-epo.fif")


def seizure_edges(rows=slice(None), **span):
    con = mtc.net_direction(seizures()[rows], band=SEIZURE_BAND, **span or {"tmin": 0})
    return con.get_data("dense") > 0


def _real_seizures():
    rest = mne.read_epochs(data_folder() / "ecog-background" / "background-epo.fif")
    between = mtc.net_direction(rest, band=SEIZURE_BAND).get_data("dense") > 0
    counts = {
        "Four seizures": seizure_edges().sum(),
        "The 10 s before each": seizure_edges(tmax=-0.01).sum(),
        "Eight pieces between seizures": between.sum(),
        **{f"Seizure {k + 1} alone": seizure_edges([k]).sum() for k in range(4)},
    }
    show("Directed edges among 2,850 pairs", {"": counts}, 0)
    rows = {}
    for other in (1, 2, 3):
        first = seizure_edges([0, other])
        second = seizure_edges([k for k in (1, 2, 3) if k != other])
        rows[f"1 and {other + 1}, against the rest"] = {
            "Edges": first.sum(),
            "The rest's": second.sum(),
            "The same": np.sum(first & second),
            "Opposed": np.sum(first & second.T),
        }
    show("Two pairs of seizures", rows, 0)


def ictal_network_auc(epochs, **options):
    """Score the outflow of the PDC network that rises most, against the onset zone."""
    result = mtc.constrained_cpd(mtc.partial_directed_coherence(epochs, **options))
    rises = result.temporal @ np.sign(result.times)
    outflow = mtc.node_roles(result.networks[rises.argmax()])["outflow"]
    return auc(outflow, ZONE)


def _pdc_networks():
    settings = {
        "Defaults": {},
        "Plain PDC, by AIC": {"variant": "pdc", "order": "aic"},
        "Order 8, with one ridge": {"order": 8},
    }
    rows = {
        name: {
            f"Seizure {k + 1}": ictal_network_auc(seizures()[k], **x) for k in range(4)
        }
        for name, x in settings.items()
    }
    show("The ictal network of PDC and the CPD, AUC", rows)


def _unrelated(window):
    """Test one seizure's channels against another's, which cannot be coupled."""
    data, p_values = seizures().get_data(tmin=0)[:, :20], []
    for k in range(4):
        raw = couplings.as_raw(np.vstack([data[k], data[k - 1]]))
        options = {"window": window, "step": window or "auto", "correction": None}
        con = mtc.net_direction(raw, band=SEIZURE_BAND, **options)
        p_values.append(np.array(mtc.get_details(con)["p_values"])[:20, 20:])
    return {f"p < {x}": np.mean(np.less(p_values, x)) for x in (0.05, 0.001)}


def run(seeds):
    with quiet():
        pieces = {name: real_pieces(name) for name in PAIRS}
        pieces["Cortex to subthalamic nucleus"] = _cortex_to_nucleus()
        for seconds in (30, 10, 4):
            pieces[f"Simulated beats, {seconds} s"] = _beats(seconds, seeds[:20])
        show("Right, reversed", {name: _tally(x) for name, x in pieces.items()})
        _real_seizures()
        _pdc_networks()
        rows = {f"{x or 10} s": _unrelated(x) for x in (None, 4, 2, 1)}
        show("Channels of different seizures", rows, 4)
    cases = {name: [name] for name in FIVE} | {"All five": FIVE}
    cases |= {name: [name] for name in OTHERS}
    tables = {name: draws(planted, seeds, x) for name, x in cases.items()}
    tables["One of the five"] = pd.concat([tables[name] for name in FIVE])
    show("Planted pairs", {name: x.mean() for name, x in tables.items()}, 3)
    show("Twenty channels", {"": draws(twenty, seeds).mean()})
    show("150 trials, in windows of 0.1 s", {"": draws(across_trials, seeds).mean()})
