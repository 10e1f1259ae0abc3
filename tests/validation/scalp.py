"""The side of real scalp seizures."""

import mne
import pandas as pd

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.names import scalp_sides
from tests.scoring import data_folder

from .tables import quiet, show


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
        "Said to cross": ranking.attrs["side"] is not None
        and ranking.attrs["crossings"][0] is not None,
        "Fp or midline on top": ranking.index[0].startswith("Fp")
        or ranking.index[0].endswith("z"),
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
        show(f"Of {len(cases)} seizures", rows, 0)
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
