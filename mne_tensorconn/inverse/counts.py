"""What the patches of many spikes have in common."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..support.checks import check_vertices
from .patches import Patches


def spike_count_map(
    results: Sequence[Patches | mne.SourceEstimate],
) -> mne.SourceEstimate:
    """Count, for each vertex, the spikes whose patches include it.

    Parameters
    ----------
    results : list of Patches | list of mne.SourceEstimate
        One for each spike, as a patch method returns for Epochs.

    Returns
    -------
    counts : mne.SourceEstimate
        A single time point, with values from 0 to the number of spikes.

    See Also
    --------
    mne_tensorconn.viz.plot_source_map

    References
    ----------
    Becker et al. (2014), NeuroImage 96, 143-157, Fig. 8.
    """
    stcs: list[Any] = (
        [getattr(each, "stc", each) for each in results]
        if isinstance(results, list | tuple)
        else []
    )
    if not stcs or not all(isinstance(stc, mne.SourceEstimate) for stc in stcs):
        raise TypeError(
            "results must be a list of Patches or of SourceEstimates. Localise Epochs "
            "to get one."
        )
    first = stcs[0]
    for stc in stcs:
        check_vertices(stc, first.vertices, "Use one Forward for all.")
    if any(stc.data.any(axis=1).mean() > 0.5 for stc in stcs):
        raise ValueError(
            "An estimate is non-zero on most of the cortex. Threshold it into patches "
            "with localize_patches."
        )
    counts = np.sum([stc.data.any(axis=1) for stc in stcs], axis=0).astype(float)
    return mne.SourceEstimate(counts[:, None], first.vertices, 0, 1, first.subject)
