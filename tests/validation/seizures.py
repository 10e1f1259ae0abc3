"""Seizure networks: planted in real background, in background alone, and real."""

import mne
import numpy as np

import mne_tensorconn as mtc
from tests.scoring import ONSET_ZONE, auc, data_folder, read_patient

from .planted import background, plant, score
from .tables import draws, quiet, show

STEPS = ("Found", "Frequency too", "Driver too")
CASES = {
    "Planted": {},
    "The leader has the lowest amplitude": {"is_quiet": True},
    "A third of the amplitude": {"size": 0.5},
    "No baseline": {"baseline": None},
    "152 channels": {"n_copies": 2},
}


def planted(options, seed):
    options, rng = dict(options), np.random.default_rng(seed)
    baseline = options.pop("baseline", "auto")
    raw, truth = plant(background(rng, options.pop("n_copies", 1)), rng, **options)
    result = mtc.seizure_networks(raw, baseline=baseline)
    found = result.details["networks"]
    drivers = [raw.ch_names[each.members[0]] for each in truth]
    loudest = [
        raw.get_data(x.members, tmin=x.start, tmax=x.stop).var(axis=1).argmax() == 0
        for x in truth
    ]
    return {
        **dict(
            zip(
                STEPS,
                np.mean([score(result, x, raw.ch_names) for x in truth], axis=0),
                strict=True,
            )
        ),
        "The highest amplitude is the leader's": np.mean(loudest),
        "A wrong leader is named": any(
            x["leader"] not in [None, *drivers] for x in found
        ),
        "Further networks": max(len(found) - 2, 0),
        '"No network"': not found[0]["stands_out"],
    }


def alone(seed):
    result = mtc.seizure_networks(background(np.random.default_rng(seed)))
    return {'"No network"': not result.details["networks"][0]["stands_out"]}


def several(seed):
    """Plant the same networks in eight seizures, and compare two halves of them."""
    rng, truth, raws = np.random.default_rng(seed), None, []
    for _ in range(8):
        raw, truth = plant(background(rng), rng, size=0.7, truth=truth)
        raws.append(raw.crop(0, 20))
    whole, *halves = (mtc.seizure_networks(x) for x in (raws, raws[::2], raws[1::2]))
    first, second = (each.networks[0].get_data("raveled") for each in halves)
    roles = mtc.node_roles(whole.networks[0])
    return {
        "Seizures that have it": len(whole.details["networks"][0]["seizures"]),
        "AUC of senders": auc(roles["outflow"], roles.index[truth[0].members]),
        "Cosine of the halves": first
        @ second
        / np.linalg.norm(first)
        / np.linalg.norm(second),
    }


def _patient(raw):
    result = mtc.seizure_networks(mtc.read_seizures(raw))
    summary, senders = (
        result.details["networks"][0],
        mtc.node_roles(result.networks[0])["outflow"],
    )
    return {
        "Networks": str(sum(x["stands_out"] for x in result.details["networks"])),
        "Rise": f"{summary['rise']:.0f}",
        "AUC of senders": auc(senders, ONSET_ZONE),
    }


def run(seeds):
    few = seeds[: -(-len(seeds) // 3)]
    rows = {
        name: draws(planted, seeds if k < 2 else few, options).mean()
        for k, (name, options) in enumerate(CASES.items())
    }
    show("Planted networks", rows)
    show("Background alone", {"All draws": draws(alone, seeds).mean()})
    show("Eight seizures", {"Worst draw": draws(several, few[:3]).min()})
    with quiet():
        longer = mne.io.read_raw(
            data_folder() / "ecog-onset" / "pt01-84ch-baseline_ieeg.fif"
        )
        show(
            "pt01",
            {
                "84 channels": _patient(longer),
                "14 channels": _patient(read_patient(14)),
            },
        )
