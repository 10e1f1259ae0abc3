"""The side of scalp seizures, with each patient left out of the choices in turn."""

from itertools import product

import mne
import numpy as np
import pandas as pd

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.names import scalp_sides
from tests.scoring import data_folder

from .tables import quiet, show

BANDS = ((3, 10), (2, 7), (4, 12), (4, 30))
SPANS = (10, 20, 45)
THRESHOLDS = (0.03, 0.05, 0.08, 0.12)


def seizures():
    """Yield each lateralised seizure's patient, side, recording and baseline."""
    folder = data_folder() / "scalp-seizures"
    sides = pd.read_csv(folder / "patients.tsv", sep="\t", index_col=0)["side"]
    for path in sorted(folder.glob("*-seizure.edf")):
        files = path, path.with_name(path.name.replace("seizure", "baseline"))
        patient = path.name[:4]
        yield (
            patient,
            sides[patient],
            *(mne.io.read_raw(x, preload=True) for x in files),
        )


def outcome(ranking, side):
    sign = {"left": -1, "right": 1}[side]
    signs = sign * pd.Series(scalp_sides(list(ranking.index)))
    favours = {
        f"{name} favours it": ranking[key][signs > 0].mean()
        > ranking[key][signs < 0].mean()
        for key, name in (("score", "Score"), ("power", "Band power"))
    }
    return favours | {
        "Stated": ranking.attrs["side"] is not None,
        "Stated and right": ranking.attrs["side"] == side,
        "Fp or midline on top": ranking.index[0].startswith("Fp")
        or ranking.index[0].endswith("z"),
    }


def left_out(cases):
    """Choose band, span and threshold on the others; a wrong side costs double."""
    patients = np.array([case[0] for case in cases])
    values, is_barred = {}, np.zeros(len(cases), bool)
    for band, span in product(BANDS, SPANS):
        rankings = [
            mtc.rank_onset_channels(
                raw, baseline=rest, band=band, tmax=min(span, raw.times[-1])
            )
            for _, _, raw, rest in cases
        ]
        signs = [1 if case[1] == "right" else -1 for case in cases]
        own = np.multiply([each.attrs["asymmetry"] for each in rankings], signs)
        is_barred = np.array(
            ["lacks" in (x.attrs["side_doubt"] or "") for x in rankings]
        )
        for least in THRESHOLDS:
            values[band, span, least] = (
                own,
                np.sign(own) * (np.abs(own) >= least) * ~is_barred,
            )
    favoured, stated = np.zeros((2, len(cases)))
    for patient in set(patients):
        held = patients == patient
        best = max(
            values.values(), key=lambda x: np.sum(np.minimum(x[1], 2 * x[1])[~held])
        )
        favoured[held], stated[held] = best[0][held], best[1][held]
    return {
        "Score favours it": np.sum(favoured > 0),
        "Stated": np.count_nonzero(stated),
        "Stated and right": np.sum(stated > 0),
    }


def run(seeds):
    with quiet():
        everyone = list(seizures())
        cases = [case for case in everyone if case[1] != "both"]
        rows = {
            name: pd.DataFrame(
                outcome(
                    mtc.rank_onset_channels(raw, baseline=rest if has else None), side
                )
                for _, side, raw, rest in cases
            ).sum()
            for name, has in (("Defaults", True), ("No baseline", False))
        }
        show(
            f"Of {len(cases)} seizures",
            rows | {"Patients left out": left_out(cases)},
            0,
        )
        both = [
            mtc.rank_onset_channels(x[2], baseline=x[3])
            for x in everyone
            if x[1] == "both"
        ]
        print("Bilateral patient:", [each.attrs["side"] for each in both])
        found = [
            mtc.seizure_networks(x[2], baseline=x[3]).details["networks"][0]
            for x in everyone
        ]
        print(
            "With a network:",
            sum(each["stands_out"] for each in found),
            "of",
            len(found),
        )
