"""Which of a seizure's sources leads which, while their rhythms run together."""

from itertools import combinations

import numpy as np

from ..connectivity.direction import rhythm_leads
from ..containers.details import Details
from ..inverse.verdict import is_signal
from ..recordings.signals.trials import clean_runs

#: Seconds that are left out after a source joins. While its rhythm grows it seems to
#: follow, even with no delay.
_BUILD_UP = 2.0
_ALPHA = 0.01  # for each of up to three pairs


def source_arrows(
    moments: np.ndarray,
    times: np.ndarray,
    sources: list[Details],
    bad_spans: np.ndarray,
) -> list[Details]:
    """List the pairs in which one source is shown to lead, and the span of each test.

    ``moments`` is (n_sources, n_times), and ``sources`` are their records.
    """
    is_clean = ~np.any((bad_spans[:, :1] <= times) & (times < bad_spans[:, 1:]), axis=0)
    ictal = [k for k, each in enumerate(sources) if is_signal(each["doubts"])]
    arrows = []
    for pair in combinations(ictal, 2):
        starts, stops, hertz = (
            [sources[k][key] for k in pair] for key in ("start", "stop", "frequency")
        )
        span = max(starts) + _BUILD_UP, min(stops)
        is_used = is_clean & (span[0] <= times) & (times <= span[1])
        if not is_used.any():
            continue
        stretches = clean_runs(np.where(is_used, moments[None, pair], np.nan))
        leads = rhythm_leads(stretches, 1 / (times[1] - times[0]), hertz, _ALPHA)
        arrows += [
            {"seed": pair[a], "target": pair[b], "statistic": leads[a, b], "span": span}
            for a, b in np.argwhere(leads)
        ]
    return arrows
