"""The report's layers of phase locking, in one broad band (Frusque et al., 2020)."""

from collections.abc import Callable
from functools import partial

from ..connectivity.plv import phase_locking_value
from ..networks.hosmr import hosmr
from ..networks.multiplex import MultiplexNetwork, multiplex_network
from ..support.messages import counted
from ..support.workers import start_task
from .page import Page
from .progress import step
from .seizure_page import Seizures

_BAND = (4.0, 80.0)  # Hz: theta to gamma, as in the onset ranking
_MIN_WINDOWS = 4  # fewer give no time course to decompose
#: Windows are ``_STEP`` seconds apart, or more if the tensor would exceed ``_MAX_SIZE``
#: values, which bounds the memory. A seizure keeps ``_FEW`` windows.
_STEP, _MAX_SIZE, _FEW = 1.0, 25 * 10**6, 12


def start_layers(seizures: Seizures) -> Callable[[Page], None]:
    """Start to find the layers; the call that is returned adds them to a page."""
    band = _BAND[0], min(_BAND[1], 0.4 * seizures[0].info["sfreq"])
    return partial(_add, start_task(partial(_find, seizures, band)), band)


def _find(seizures: Seizures, band: tuple[float, float]) -> MultiplexNetwork | None:
    room = max(_MAX_SIZE / (len(seizures) * len(seizures[0].ch_names) ** 2), _FEW)
    stride = max(raw.times[-1] for raw in seizures) / room
    con = phase_locking_value(
        seizures, picks="all", bands=band, step=stride if stride > _STEP else "auto"
    )
    return multiplex_network(hosmr(con)) if len(con.times) >= _MIN_WINDOWS else None


def _add(
    found: Callable[[], MultiplexNetwork | None], band: tuple[float, float], page: Page
) -> None:
    with step("Finding layers of phase locking"):
        if (network := found()) is None:
            return
    page.add_figure(
        "Layers of phase locking",
        network.plot(show=False),
        f"{counted(network.n_layers - 1, 'layer')} found by HOSMR (Frusque et al., "
        f"2020) in the phase-locking value from {band[0]:g} to {band[1]:g} Hz. A "
        "layer is a group of channel pairs whose phase locking rises and falls "
        "together. Layers are descriptive: no test of significance is applied.",
    )
