"""What a report says of a patient's foci, the verdict first."""

from dataclasses import dataclass
from functools import cached_property

import mne
import pandas as pd

from ..containers.details import Details
from ..inverse.patches import Patches
from ..inverse.verdict import MIN_SENSORS, side_stands
from ..support.messages import counted
from .source_text import describe, place

_NO_SOURCE = "no field stands out from the background"


@dataclass(frozen=True)
class Finding:
    """One focus: its average, its patches, and any single spikes.

    ``name`` is empty if it is the only one.
    """

    name: str
    evoked: mne.Evoked
    patches: Patches
    singles: mne.Epochs | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        """Its sources."""
        return self.patches.to_data_frame()

    @cached_property
    def records(self) -> list[Details]:
        """The evidence on each source, with a name that tells it from all others."""
        sources = self.patches.details["sources"]
        names = [f"Source {k + 1}" for k in range(len(sources))]
        if self.name:
            names = [self.name + f", {x.lower()}" * (len(names) > 1) for x in names]
        return [x | {"name": name} for x, name in zip(sources, names, strict=True)]


def focus_name(focus: int) -> str:
    """Name a focus by its rank, since scripts count them from 0."""
    ending = {0: "st", 1: "nd", 2: "rd"}.get(focus, "th")
    return f"{focus + 1}{ending} focus" if focus >= 0 else "no focus"


def describe_foci(findings: list[Finding]) -> list[str]:
    """Give the verdict, and then each source."""
    lines = [
        f"{record['name']}: {describe(each.table.iloc[k], record)}"
        for each in findings
        for k, record in enumerate(each.records)
    ]
    return [_several(findings) if len(findings) > 1 else _single(*findings), *lines]


def _places(finding: Finding) -> str:
    table = finding.table
    names = (place(row) for _, row in table[table["reliable"]].iterrows())
    return " and ".join(dict.fromkeys(names))


def _single(finding: Finding) -> str:
    table, count = finding.table, len(finding.patches.details["channels"])
    if table.empty:
        return (
            f"No source: {_NO_SOURCE}. Average more spikes, check --cov, or give "
            "--n-sources 1."
        )
    if table["reliable"][0]:
        return f"A reliable source lies in {_places(finding)}."
    if places := _places(finding):
        return (
            f"The strongest source is in doubt; a weaker, reliable one is in {places}."
        )
    if count < MIN_SENSORS and side_stands(finding.records[0]["doubts"]):
        return (
            f"Side: {table['hemisphere'][0]}. With only {count} electrodes, the "
            "location and the area cannot be determined."
        )
    return (
        f"No reliable source: the strongest is in doubt, because {table['doubt'][0]}."
    )


def _several(findings: list[Finding]) -> str:
    n_reliable = sum(bool(_places(each)) for each in findings)
    which = {0: "none", len(findings): "each"}.get(n_reliable, n_reliable)
    parts = [f"{counted(x.evoked.nave, 'spike')} {_whence(x)}" for x in findings]
    return (
        f"The marked spikes fall into {len(findings)} foci, {which} with a reliable "
        f"source: {'; '.join(parts)}."
    )


def _whence(finding: Finding) -> str:
    if places := _places(finding):
        return f"from {places}"
    if finding.table.empty:
        return f"in which {_NO_SOURCE}"
    if side_stands(finding.records[0]["doubts"]):
        return (
            f"from the {finding.table['hemisphere'][0]} side, with the location in "
            "doubt"
        )
    return "whose source is in doubt"
