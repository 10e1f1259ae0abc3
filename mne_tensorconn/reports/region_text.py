"""Places in the brain, as a sentence names them."""

import re
from collections import Counter

import pandas as pd

from ..anatomy.regions import WHITE
from ..support.messages import counted

_N_NAMED = 2  # regions
_OWN_WORDS = {
    "bankssts": "superior temporal sulcus",
    "entorhinal": "entorhinal cortex",
    "frontalpole": "frontal pole",
    "isthmuscingulate": "isthmus of the cingulate gyrus",
    "mesialtemporal": "mesial temporal cortex",
    "paracentral": "paracentral lobule",
    "pericalcarine": "pericalcarine cortex",
    "temporalpole": "temporal pole",
    "ventraldc": "ventral diencephalon",
}
_FIRST_WORDS = (
    r"(caudal|rostral|middle|anterior|posterior|superior|inferior|lateral|medial"
    r"|transverse|pars)"
)
_LAST_WORDS = {
    "cortex": ("orbitofrontal", "occipital", "cingulate"),
    "lobule": ("parietal",),
    "gyrus": (
        "frontal",
        "temporal",
        "central",
        "fusiform",
        "lingual",
        "marginal",
        "hippocampal",
    ),
}


def region_words(region: str) -> str:
    """Spell out a label, as "superiortemporal" is the superior temporal gyrus."""
    if region in _OWN_WORDS:
        return _OWN_WORDS[region]
    last = [word for word, endings in _LAST_WORDS.items() if region.endswith(endings)]
    return " ".join([re.sub(_FIRST_WORDS, r"\1 ", region), *last[:1]])


def place_words(table: pd.DataFrame, names: list[str]) -> str:
    """Name the regions in which most of some channels lie; empty if none is known."""
    if "region" not in table or (own := table.loc[names].dropna(subset="region")).empty:
        return ""
    if (own["region"] != WHITE).any():
        own = own[own["region"] != WHITE]
    sides = own["hemisphere"].fillna("")
    counts = Counter(
        f"the {side} {region_words(x)}".replace("  ", " ")
        for side, x in zip(sides, own["region"], strict=True)
    )
    named = [place for place, _ in counts.most_common(_N_NAMED)]
    if len(counts) > _N_NAMED:
        return (
            f"{', '.join(named)} and {counted(len(counts) - _N_NAMED, 'more region')}"
        )
    return " and ".join(named)
