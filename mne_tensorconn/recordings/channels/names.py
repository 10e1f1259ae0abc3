"""What the names in a clinical export say of its channels."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

#: Found anywhere in a name.
_AUXILIARY = {
    "ECG": r"(?<![a-z])[lr]?ecg|ekg|экг|cardi[oa]",
    "EMG": r"emg|chin|submental",
    "EOG": r"(?<![a-z])[hvlr]?eog|eye",
    "oximetry": r"(?<![a-z])(s[ap][o0]2[ _]|o2?sat|pleth|puls|ppg|heart|beat|bpm)",
    "breathing": r"(?<![a-z])(resp|etco2|co2|airflow|thora|abdo|snor|chest|nasal)",
    "marker": r"(?<![a-z])(mark|mkr|ttl|sync|audio|trig|event|status|photic|annotation"
    r"|sti(m|\b|\d))",
    "derived": r"\$|(?<![a-z])(aeeg|burst|suppr|gfp|average)",
}
#: The whole of a name but for its number. In a series, these are contacts.
_AMBIGUOUS = {
    "EOG": r"[lr]oc|[lr][ul][ec]|pg|io|so|eo",
    "EMG": r"[lr]?leg|[lr]at|[lr]?del[tdg]?|milo",
    "pulse": r"pr|hr|ibi|rr|sat|s[ap][o0]",
    "breathing": r"thor|tho|abd|flow|png",
    "derived": r"avg|avr?|mean|car|ref|gnd|ground|bis|dif|diff|sum",
    "no signal": r"vns|temp|pos|body|light|misc|aux|xyz|exg|eda|gsr|\W*",
}
#: No contact is called so, whatever type a file gives to all its channels.
_NEVER_BRAIN = r"ecg|ekg|emg|eog|s[ap][o0]2|etco2|pleth|pulse|trig|marker|event|photic"
_TYPE = r"^(eeg|seeg|ieeg|ecog|dbs|pol)[ _:-]+(?=\S*[^\d\s]|.*\s)"
_REFERENCE = (
    r"([-_ :/]+(ref|le|ar|avg|av|car|org|gnd)"
    r"|(?<=[\dz])([-_ :/]+(le|ar|avg|av|car|org|gnd)\d+|[-_ :/]*\(?ref\d*\)?))$"
)
_SPARE = r"x|e|(|x|bp|exg|ainp|bip|aux|eeg|pol|ch|chan|channel|in|inp|input)\d+"
_EARS = ("a1", "a2", "m1", "m2", "a12", "a1a2")
_MIN_CONTACTS, _MIN_CAP = 4, 8
#: The anterior temporal T1 and T2 have no ten-ten name, and lie nearest FT9 and FT10.
_OLD_SCALP_NAMES = {"t1": "ft9", "t2": "ft10"}
_OLD_SCALP_NAMES |= {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SCALP_ROW = r"fp|af|f[ct]?|cp?|tp?|po?|o|i|n|a|m"
_TEN_FIVE = (
    rf"({_SCALP_ROW}|af[pf]|ff[ct]|fcc|ftt|ccp|ttp|[ct]pp|ppo|poo|oi)(z|\d|1[0-2])h?"
)


def bare_name(name: str) -> str:
    """Strip the type, a reference such as ``-Ref``, and the padding of exporters."""
    name = re.sub(_TYPE, "", name.strip(), flags=re.IGNORECASE)
    if re.fullmatch(r"(\D+?)\d+ ?- ?\1\d+", name, re.IGNORECASE):
        return name  # LE1-LE2 is a pair, and not LE1 against linked ears
    return re.sub(_REFERENCE, "", name, flags=re.IGNORECASE).strip(". ") or name


def type_prefix(name: str) -> str:
    """Give the word such as ``EEG`` or ``POL`` that an exporter put before a name."""
    found = re.match(_TYPE, name.strip(), re.IGNORECASE)
    return found[1].upper() if found else ""


def name_key(name: str) -> str:
    """Reduce a name to what two spellings of one contact share."""
    key = unicodedata.normalize("NFKC", re.sub("[’′´`]", "'", bare_name(name)))
    key = re.sub(r"(?<=\d)[\s_](?=\d)", ".", key)  # D1_1 is not D11
    key = re.sub(r"[\s_]|-(?=\d+$)(?<!\d-)", "", key.replace("−", "-")).casefold()
    return re.sub(r"(?<!\d)0+(?=\d)", "", key)


def split_references(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Split each name into its contact and the electrode that it is referred to.

    The second is empty if none is named. A channel that is bipolar stays whole.
    """
    pattern = r"(.*?[\dzZ])\s*[-:]\s*(\D[^-]*)"  # RAF-A1 is no RAF against A1
    found = {name: re.fullmatch(pattern, bare_name(name)) for name in names}
    uses = Counter(name_key(match[2]) for match in found.values() if match)
    shared = {key for key, count in uses.items() if count >= min(4, len(names))}
    contacts = {name_key(match[1]) for match in found.values() if match}
    if is_scalp_montage(list(contacts)):
        shared |= set(_EARS)
    return {
        name: (match[1], name_key(match[2]))
        if match and name_key(match[2]) in shared
        else (bare_name(name), "")
        for name, match in found.items()
    }


def scalp_keys(names: Sequence[str]) -> dict[str, str]:
    """Give the channels that are on the scalp their ten-ten names, in lower case."""
    contacts = {name: own for name, (own, _) in split_references(names).items()}
    scalp = scalp_contacts(list(contacts.values()))
    keys = {name: name_key(own) for name, own in contacts.items() if own in scalp}
    return {name: _OLD_SCALP_NAMES.get(key, key) for name, key in keys.items()}


def match_names(names: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Find channels among the names of a table, a montage, a Forward or a user.

    The same name counts first, then another spelling of it, then the contact without
    its reference, and last a scalp electrode's other name, as T7 is for T3.
    """
    found = {name: name for name in names if name in known}
    if len(found) in (len(names), len(known)):
        return found
    own, theirs, scalp = _spellings(names), _spellings(known), scalp_keys(names)
    other = {x: _OLD_SCALP_NAMES.get(key, key) for x, key in theirs[1].items()}
    for ours, keys in zip((*own, scalp), (*theirs, other), strict=True):
        free = {key: x for x, key in keys.items() if x not in found.values()}
        uses = Counter(key for x, key in keys.items() if x not in found.values())
        found = {x: free[key] for x, key in ours.items() if uses[key] == 1} | found
    return {name: found[name] for name in names if name in found}


def _spellings(names: Sequence[str]) -> tuple[dict[str, str], dict[str, str]]:
    contacts = split_references(names)
    return (
        {name: name_key(name) for name in names},
        {name: name_key(contacts[name][0]) for name in names},
    )


def contact_number(name: str) -> tuple[str, int] | None:
    """Split a contact's name into its electrode and its number."""
    match = re.fullmatch(r"(.*\D|)(\d+)", name_key(name))
    return (match[1], int(match[2])) if match else None


def scalp_contacts(contacts: Sequence[str]) -> set[str]:
    """Tell scalp electrodes from contacts of electrodes named F, C, T and so on."""
    keys = {name: name_key(name) for name in contacts}
    rows = defaultdict(set)
    for row, number in filter(None, map(contact_number, contacts)):
        rows[row].add(number)
    usual = {key for key in keys.values() if re.fullmatch(_TEN_FIVE, key)}
    is_dense = (
        sum(key.endswith("z") for key in usual) >= 5 or {"fc1", "cp1", "cz"} <= usual
    )
    is_full = {"fz", "cz", "pz", "f3", "f7"} <= usual and "f5" not in usual
    # Ten-twenty names skip numbers, where an implanted electrode counts from one.
    implanted = {
        row
        for row, numbers in rows.items()
        if max(numbers) > 12
        or (max(numbers) > 10 and {5, 6} <= numbers and not is_dense and row != "t")
        or ({1, 2, 3} <= numbers and row in ("a", "m", "o", "fp"))
        or (
            {1, 2, 3} <= numbers
            and not (is_dense or (is_full and row == "c" and max(numbers) <= 4))
            and (row != "t" or 7 in numbers or "cz" not in usual and "f7" not in usual)
        )
    }
    usual = {key for key in usual if key.rstrip("0123456789") not in implanted}
    is_scalp = any(key.endswith("z") for key in usual) or (
        len({key.rstrip("0123456789") for key in usual} - {"a", "m"}) >= 2
        and any(re.fullmatch(r"[fcpt][3-8]", key) for key in usual)
    )
    return {name for name, key in keys.items() if is_scalp and key in usual}


def is_scalp_montage(contacts: Sequence[str]) -> bool:
    """Tell whether most contacts are on the scalp."""
    return len(scalp_contacts(contacts)) > len(contacts) / 2


def auxiliary_channels(
    names: Sequence[str], stated: Collection[str] = ()
) -> dict[str, str]:
    """Map each channel that does not record the brain to what it does record.

    A channel that is ``stated`` to be brain is so, unless no contact has such a name.
    """
    contacts = {name: own for name, (own, _) in split_references(names).items()}
    rows = {x: re.sub(r"\d*(\+|-.*)?$", "", name_key(contacts[x])) for x in names}
    sizes, derived = Counter(rows.values()), _derived(names)
    kinds = dict.fromkeys(_dc_inputs(names), "DC input") | derived
    for kind, pattern in _AMBIGUOUS.items():
        for name, row in rows.items():
            is_lone = sizes[row] < 3 or (not row and name_key(name).startswith("-"))
            if is_lone and re.fullmatch(pattern, row) and not name_key(name).isdigit():
                kinds[name] = kind
    kinds |= dict.fromkeys(_spare_inputs(contacts), "spare input")
    for kind, pattern in _AUXILIARY.items():
        found = [name for name in names if re.search(pattern, name, re.IGNORECASE)]
        others = sizes - Counter(rows[name] for name in found)
        # CO2 is a contact if there are a CO1 and a CO3.
        kinds |= {x: kind for x in found if not rows[x] or others[rows[x]] < 2}
    never = {x for x in names if re.search(_NEVER_BRAIN, x, re.IGNORECASE)}
    never = {x for x in never if sizes[rows[x]] < _MIN_CONTACTS} | derived.keys()
    return {
        x: kinds[x] for x in names if x in kinds and (x not in stated or x in never)
    }


def _spare_inputs(contacts: dict[str, str]) -> list[str]:
    """Find the numbered inputs of a scalp amplifier, however many there are."""
    spare = [x for x, own in contacts.items() if re.fullmatch(_SPARE, name_key(own))]
    named = [own for name, own in contacts.items() if name not in spare]
    n_scalp = len(scalp_contacts(named))
    is_cap = n_scalp > len(named) / 2 and n_scalp >= min(_MIN_CAP, len(contacts) / 2)
    return spare * is_cap


def _derived(names: Sequence[str]) -> dict[str, str]:
    """Find the differences of two channels that are there themselves."""
    keys = {name_key(name) for name in names}
    ends = {name: name_key(name).split("-") for name in names}
    return {
        n: "derived" for n, own in ends.items() if len(own) == 2 and set(own) <= keys
    }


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
    if n_in_style < _MIN_CONTACTS or is_scalp_montage(others):
        return list(digits)
    return [
        n
        for n, number in digits.items()
        if not re.fullmatch(rf"{style}|[1-9]\d", number)
    ]


def scalp_sides(names: Sequence[str]) -> dict[str, int]:
    """Tell scalp channels' sides by name: -1 is left, 1 right, and 0 neither."""
    contacts = {name: own for name, (own, _) in split_references(names).items()}
    ends = {name: re.split(r"\s*-\s*", own)[:2] for name, own in contacts.items()}
    scalp = scalp_contacts(list({end for pair in ends.values() for end in pair}))
    sides = {}
    for name, pair in ends.items():
        if pair[0] in scalp:
            digits = [re.search(r"(\d)h?$", end) for end in pair if end in scalp]
            total = sum(1 - 2 * (int(digit[1]) % 2) for digit in digits if digit)
            sides[name] = (total > 0) - (total < 0)
    return sides


def is_bipolar(contact: str) -> bool:
    """Tell the name of a difference of two contacts, less any reference."""
    ends = name_key(contact).split("-")
    return len(ends) > 1 and ends[0][-1:] in tuple("0123456789z") and bool(ends[1])
