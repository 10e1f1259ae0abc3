"""Units of voltage, as exporters spell them."""

import re

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9, "micro": 1e-6}


def volts(unit: str) -> float | None:
    """Give the volts in a unit, or None if it is not one of voltage."""
    found = re.fullmatch(r"(.*?)\W*v(olts?)?", unit.strip().lower().replace("?", "u"))
    if not found:
        return None
    # The micro sign comes garbled in many ways, and none of them is ASCII.
    is_micro = found[1] in ("u", "mc", "mu") or not unit.isascii()
    return 1e-6 if is_micro else _PREFIXES.get(found[1])
