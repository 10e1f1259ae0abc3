"""What the names in a clinical export say of its channels."""

import re
from collections.abc import Sequence

_AUXILIARY = {
    "ECG": r"(?<![a-z])[lr]?ecg|ekg",
    "EMG": r"emg",
    "EOG": r"(?<![a-z])[hvlr]?eog",
    "oximetry": r"(?<![a-z])(s[ap][o0]2|osat|pleth|pulse)",
    "breathing": r"(?<![a-z])(resp|etco2|co2wave)",
    "marker": r"(?<![a-z])(mark|mkr|trig|event|status|photic|annotation|sti(m|\b|\d))",
}
_BANANA = (
    "fp1 f7 t7 p7 o1",
    "fp1 f3 c3 p3 o1",
    "fz cz pz",
    "fp2 f4 c4 p4 o2",
    "fp2 f8 t8 p8 o2",
)
_OLD_SCALP_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SCALP_NAME = r"(fp|af|f[ct]?|cp?|tp?|po?|o)(z|\d|10)"
_MIDLINE = {"fz", "cz", "pz"}
_MIN_CONTACTS = 4


def bare_name(name: str) -> str:
    """Strip the type, the reference and the padding that exporters add."""
    name = re.sub(r"^(s?eeg|ecog|pol)[ _]+", "", name.strip(), flags=re.IGNORECASE)
    return re.sub(r"-(ref|le|avg)\d*$", "", name, flags=re.IGNORECASE).strip(". ")


def name_key(name: str) -> str:
    """Reduce a name to what two spellings of one contact share."""
    key = re.sub(r"[\s_]", "", bare_name(name)).casefold().replace("’", "'")
    return re.sub(r"(?<!\d)0+(?=\d)", "", key)


def auxiliary_channels(names: Sequence[str]) -> dict[str, str]:
    """Map each channel that does not record the brain to what it does record."""
    kinds = dict.fromkeys(_dc_inputs(names), "DC input")
    for kind, pattern in _AUXILIARY.items():
        kinds.update({n: kind for n in names if re.search(pattern, n, re.IGNORECASE)})
    return {name: kinds[name] for name in names if name in kinds}


def _dc_inputs(names: Sequence[str]) -> list[str]:
    """Tell amplifiers' DC inputs from the contacts of a depth electrode named DC.

    Contacts come in a series, and are numbered as the other electrodes' are.
    """
    found = {n: re.fullmatch(r"dc ?(\d*)", bare_name(n), re.IGNORECASE) for n in names}
    digits = {name: match[1] for name, match in found.items() if match}
    others = [bare_name(name) for name in names if name not in digits]
    n_padded = sum(bool(re.search(r"\D0\d$", name)) for name in others)
    is_padded = n_padded > sum(bool(re.search(r"\D\d$", name)) for name in others)
    style = r"0\d" if is_padded else r"\d"
    n_in_style = sum(bool(re.fullmatch(style, number)) for number in digits.values())
    if n_in_style < _MIN_CONTACTS or _is_scalp(others):
        return list(digits)
    return [
        n
        for n, number in digits.items()
        if not re.fullmatch(rf"{style}|[1-9]\d", number)
    ]


def _is_scalp(names: Sequence[str]) -> bool:
    """Tell a scalp montage from electrodes that are named F, C, P and so on."""
    keys = {name_key(name) for name in names}
    usual = {key for key in keys if re.fullmatch(_SCALP_NAME, key)}
    # Ten-twenty names skip the numbers that an electrode starts with.
    is_ten_twenty = "fp1" in keys and not keys & {"f1", "c1", "p1"}
    return len(usual) > len(keys) / 2 and (is_ten_twenty or bool(keys & _MIDLINE))


def bipolar_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Pair neighbours: along the longitudinal scalp chains, or along each electrode."""
    keys = {name_key(name): name for name in names}
    scalp = {_OLD_SCALP_NAMES.get(key, key): name for key, name in keys.items()}
    chains = [chain.split() for chain in _BANANA]
    links = [pair for chain in chains for pair in zip(chain, chain[1:], strict=False)]
    pairs = [(scalp[a], scalp[b]) for a, b in links if a in scalp and b in scalp]
    if len(pairs) > len(links) / 2 and (keys.keys() & _MIDLINE or _is_scalp(names)):
        return pairs
    contacts = [re.fullmatch(r"(.*\D)(\d+)", key) for key in keys]
    following = {m[0]: f"{m[1]}{int(m[2]) + 1}" for m in contacts if m}
    return [(keys[a], keys[b]) for a, b in following.items() if b in keys]
