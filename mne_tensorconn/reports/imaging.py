"""When the report on seizures localises them, and from which sensors."""

from pathlib import Path

import mne

from ..imaging.seizure import localize_seizure
from ..inverse.patches import Patches
from ..inverse.verdict import MIN_SENSORS
from ..recordings.channels.info import is_referential
from ..recordings.signals.pieces import Screened
from ..recordings.signals.scalp import is_scalp
from ..support.messages import verdicts_unwarned, warn
from .progress import step


def has_meg(info: mne.Info, names: list[str]) -> bool:
    """Tell whether any of some channels is an MEG sensor."""
    return not {"mag", "grad"}.isdisjoint(info.get_channel_types(names))


def is_dense(info: mne.Info, names: list[str]) -> bool:
    """Tell whether channels are enough, and of a kind, to localise from."""
    is_cap = is_scalp(info, names) and is_referential(info, names)
    return (is_cap and len(names) >= MIN_SENSORS) or has_meg(info, names)


def image(
    seizures: Screened, forward: mne.Forward | None, subjects_dir: Path | None
) -> Patches | None:
    """Localise the seizures, if their sensors allow it."""
    if not is_dense(seizures[0].info, seizures[0].ch_names):
        if forward is not None:
            warn(
                f"--forward is not used: source localisation needs {MIN_SENSORS} or "
                "more scalp electrodes with a common reference, or MEG."
            )
        return None
    try:
        with step("Finding patches"), verdicts_unwarned():
            return localize_seizure(seizures, forward, subjects_dir=subjects_dir)
    except ValueError as error:
        if forward is not None:
            raise
        warn(f"The seizure is not localised. {error}")
        return None


def one_type(seizures: Screened) -> Screened:
    """Keep one kind of sensor for what compares amplitudes."""
    kinds = seizures[0].get_channel_types(unique=True)
    if len(kinds) == 1:
        return seizures
    kind = next(kind for kind in ("eeg", "mag", "grad") if kind in kinds)
    return Screened(raw.copy().pick(kind) for raw in seizures)
