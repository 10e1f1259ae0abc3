from .marked import simulate_marked_spikes, simulate_scalp_seizure
from .models import (
    simulate_cp_var,
    simulate_five_channels,
    simulate_nonlinear_network,
    simulate_reversal,
)
from .multiplex import simulate_multiplex
from .networks import (
    simulate_four_sequences,
    simulate_quiet_drivers,
    simulate_random_networks,
)
from .patches import simulate_patch
from .scores import localization_error, patch_fractions, patch_roc
from .seizure import simulate_seizure
from .spikes import simulate_spike

__all__ = [
    "localization_error",
    "patch_fractions",
    "patch_roc",
    "simulate_cp_var",
    "simulate_five_channels",
    "simulate_four_sequences",
    "simulate_marked_spikes",
    "simulate_multiplex",
    "simulate_nonlinear_network",
    "simulate_patch",
    "simulate_quiet_drivers",
    "simulate_random_networks",
    "simulate_reversal",
    "simulate_scalp_seizure",
    "simulate_seizure",
    "simulate_spike",
]
