"""Small fixed sets of cases, on which a threshold's effect can be counted.

A case gives its finding, whether that is right, and whether it is wrong with no doubt.
"""

from functools import cache, partial
from typing import NamedTuple

import mne
import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn.recordings.marks.annotations import Mark
from mne_tensorconn.recordings.marks.onsets import find_onsets
from tests.scoring import FAST_ONSET, ONSET_ZONE, data_folder

from . import implants, rhythms, scalp, starts
from .discharges import PATTERNS

REAL = {
    "ecog-edf/sample_ecog.edf": FAST_ONSET,
    "ecog-onset/pt01-84ch-baseline_ieeg.fif": ONSET_ZONE,
    "ecog-onset/pt01-14ch_ieeg.fif": ONSET_ZONE,
}


class Outcome(NamedTuple):
    finding: object
    is_right: bool
    is_wrong: bool


def _onset(raw, zone):
    seizures = mtc.rank_onset_channels(raw).attrs["seizures"]
    named = {name for each in seizures for name in each["channels"]}
    is_sure = any(not each["doubt"] for each in seizures)
    is_right = 4 * len(named & {*zone}) >= len(named) + len(zone)  # an F1 of a half
    return Outcome((named, is_sure), is_right, is_sure and not is_right)


@cache
def onsets(seed):
    """Three real seizures, 30 virtual ones, and 12 backgrounds."""
    cases = [
        *({"pattern": name} for name in PATTERNS),
        *[*starts.HARD.values()] * 2,
        *[x | {"pattern": None} for x in starts.BACKGROUNDS.values()] * 2,
    ]
    drawn = (starts.draw(case, seed + k + k // 10) for k, case in enumerate(cases))
    return [
        *(partial(_onset, mtc.read_seizures(data_folder() / x), REAL[x]) for x in REAL),
        *(partial(_onset, raw, zone) for raw, _, zone in drawn),
    ]


def _network(raw, members, leader):
    found = mtc.seizure_networks(raw).details["networks"]
    found = [({*x["members"]}, x["leader"]) for x in found if x["stands_out"]]
    is_right = found == [({*members}, leader)] * bool(members)
    is_wrong = any(not own & {*members} or x not in (None, leader) for own, x in found)
    return Outcome(found, is_right, is_wrong)


@cache
def networks(seed):
    """Sixteen planted rhythms, four faint ones, and four backgrounds."""
    faint = [{"size": size} for size in (0.25, 0.35, 0.5, 0.7, 0, 0, 0, 0)]
    cases = []
    for k, options in enumerate([*rhythms.CASES.values(), *faint]):
        rng = np.random.default_rng(seed + k)
        raw, members = rhythms.plant_rhythm(implants.background(rng), rng, **options)
        leader = members[0] if max(options.get("delays", [1])) else None
        cases.append(partial(_network, raw, members * (options != {"size": 0}), leader))
    return cases


def _side(raw, baseline, side):
    found = mtc.rank_onset_channels(raw, baseline=baseline).attrs["side"]
    return Outcome(found, found == side, found not in (None, side))


@cache
def sides(seed):
    """The 20 lateralised scalp seizures, and ten of their baselines alone."""
    cases = [case[1:] for case in scalp.seizures() if case[1] != "both"]
    quiet = [
        (rest.copy().crop(middle), rest.copy().crop(0, middle), None)
        for _, _, rest in cases[::2]
        for middle in [rest.times[-1] / 2]
    ]
    ictal = [(raw, rest, side) for side, raw, rest in cases]
    return [partial(_side, *case) for case in (*ictal, *quiet)]


def _screened(raw, faulty):
    (clean,) = mtc.read_seizures(raw)
    lost = {*raw.ch_names} - {*clean.ch_names}
    n_bad = sum(text.startswith("BAD") for text in clean.annotations.description)
    return Outcome((lost, n_bad), lost == faulty, bool(lost - faulty))


def _spoil(row, kind, amount, rng):
    if kind == "gain":
        row *= amount
    elif kind == "noise":
        row += amount * row.std() * rng.standard_normal(len(row))
    else:
        row[: round(amount * implants.SFREQ)] = row[0]


@cache
def channels(seed):
    """Three real seizures as they are, and twelve virtual ones with a changed channel.

    Each change comes in sizes from harmless to gross, and the two largest are faults.
    """
    changes = {"gain": (4, 20, 50, 200), "noise": (0.1, 0.5, 2, 10)}
    changes["stall"] = (0.3, 5, 10, 20)  # seconds, of 30
    cases = [(mtc.read_seizures(data_folder() / x)[0], set()) for x in REAL]
    for kind, amounts in changes.items():
        for k, amount in enumerate(amounts):
            raw = starts.draw({}, seed + len(cases))[0]
            rng, data = np.random.default_rng(seed), raw.get_data()
            _spoil(data[0], kind, amount, rng)
            spoilt = mne.io.RawArray(data, raw.info).set_annotations(raw.annotations)
            cases.append((spoilt, {raw.ch_names[0]} if k >= 2 else set()))
    return [partial(_screened, *case) for case in cases]


#: Made-up annotations as (seconds, duration, text), and the onsets that they mean.
_ANNOTATED = [
    ([(100, 0, "seizure onset"), (107, 0, "seizure onset")], [100]),
    ([(100, 0, "seizure onset"), (118, 0, "seizure onset")], [100, 118]),
    ([(100, 0, "EEG onset"), (122, 0, "sz start")], [100]),
    ([(100, 0, "EEG onset"), (150, 0, "sz start")], [100, 150]),
    ([(100, 0, "EEG onset"), (190, 0, "clinical onset")], [100]),
    ([(100, 0, "EEG onset"), (300, 0, "seizure")], [100, 300]),
    ([(100, 3, "EEG onset"), (110, 0, "seizure")], [100]),
    ([(100, 7, "seizure"), (109, 7, "seizure")], [100, 109]),
    ([(3, 0, "start EEG")], []),
    ([(8, 0, "start EEG")], [8]),
]


def _marked(annotations, times):
    onsets = find_onsets([Mark(*each) for each in annotations], None, every=True)
    found = [onset.time for onset in onsets]
    return Outcome(found, found == times, found != times)


def marks(seed):
    """Ten sets of annotations, on either side of each limit."""
    return [partial(_marked, *case) for case in _ANNOTATED]
