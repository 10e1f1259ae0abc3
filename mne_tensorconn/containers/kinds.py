"""The classes that count as containers."""

from typing import TypeAlias

from mne_connectivity import (
    Connectivity,
    SpectralConnectivity,
    SpectroTemporalConnectivity,
    TemporalConnectivity,
)

#: Each has a subclass for Epochs. mne-connectivity does not export their base class.
Container: TypeAlias = (
    Connectivity
    | SpectralConnectivity
    | TemporalConnectivity
    | SpectroTemporalConnectivity
)
