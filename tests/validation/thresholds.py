"""What happens to the findings when a threshold is halved, and when it is doubled."""

import importlib
import sys
from contextlib import ExitStack
from functools import cache
from unittest import mock

import joblib

from . import panels
from .tables import quiet, show

#: For each panel, the constants by module. A share, marked by %, is doubled up to one.
THRESHOLDS = {
    "onsets": {
        "numerics.signals.change": "_SEIZURE _JOINS NEAR _N_FIRST _N_BLOCKS _BRIEF "
        "_LONG_REST _OPENING _MOST% _NEARLY_ALL% _MAX_SHARED _DIP",
        "numerics.signals.features": "_WIDE _FLAT _WHITE",
        "markers.starts": "_ONSET _FAINT% _RIVAL _WEAK _REST _SEEN _DIFFUSE%",
    },
    "networks": {
        "numerics.signals.rise": "THRESHOLD",
        "networks.evidence": "MIN_RISE _OVER_BASELINE _LASTING _MEMBER% _CORE _ACTIVE% "
        "_PEAK%",
        "networks.candidates": "_MAX_OVERLAP%",
        "networks.seizure": "_SILENT%",
        "recordings.signals.baseline": "_MARGIN%",
        "networks.direction": "MIN_PROBABILITY%",
        "numerics.signals.leader": "MIN_COHERENCE% _LEADS% _MIN_LEAD _USUAL_DELAY "
        "_TAPER",
    },
    "sides": {
        "markers.side": "MIN_ASYMMETRY _OPENING",
        "markers.rhythms": "_LONE_SHARE%",
        "numerics.signals.contrast": "MIN_RISE JOIN_SHARE% _SHOULDER",
        "numerics.signals.ictal": "_FAINT_RISE _START_RISE STEADY% _BURST",
    },
    "channels": {
        "recordings.signals.screening": "_DOUBTED _FAR_OFF _NEVER _MIN_DROPOUT "
        "_MAX_STALLED%",
    },
    "marks": {
        "recordings.marks.onsets": "_SOONEST _UNLIKE_WORDS _LATEST _WHOLE _OPENING"
    },
}


def scaled(path, name, factor):
    """Scale a constant in its module, and in those that have imported it."""
    home = importlib.import_module(f"mne_tensorconn.{path}")
    is_share, name = name.endswith("%"), name.removesuffix("%")
    old, stack = getattr(home, name), ExitStack()
    new = type(old)(min(old * factor, 1) if is_share else old * factor)
    for key, module in list(sys.modules.items()):
        has_it = key.startswith("mne_tensorconn") and vars(module).get(name) is old
        if module is home or (has_it and not name.startswith("_")):
            stack.enter_context(mock.patch.object(module, name, new))
    return stack


@cache
def _usual(panel, seed):
    return [case() for case in getattr(panels, panel)(seed)]


def _counts(outcomes):
    right, wrong = (sum(x[k] for x in outcomes) for k in (1, 2))
    return f"{right}, {wrong}"


def effect(panel, seed, path, name):
    """Count the findings that change, the right ones, and the confident errors."""
    with quiet(), joblib.parallel_config(n_jobs=1):
        usual = _usual(panel, seed)  # which also imports all that is to be scaled
        value = getattr(sys.modules[f"mne_tensorconn.{path}"], name.removesuffix("%"))
        row = {"Value": f"{value:.3g}", "Cases": str(len(usual))}
        row["Right, wrong"] = _counts(usual)
        for label, factor in (("Half", 0.5), ("Double", 2)):
            with scaled(path, name, factor):
                found = [case() for case in getattr(panels, panel)(seed)]
            changed = sum(
                x.finding != y.finding for x, y in zip(found, usual, strict=True)
            )
            row[f"{label}: changed, right, wrong"] = f"{changed}, {_counts(found)}"
    return row


def run(seeds):
    for panel, modules in THRESHOLDS.items():
        names = [(path, x) for path, own in modules.items() for x in own.split()]
        rows = joblib.Parallel()(
            joblib.delayed(effect)(panel, seeds[0], *each) for each in names
        )
        show(panel, dict(zip(map(".".join, names), rows, strict=True)))
