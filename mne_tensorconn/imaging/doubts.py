"""The additional reasons why a seizure's source may be unreliable."""

from collections.abc import Iterator

import numpy as np

from ..inverse.verdict import Doubts, is_artefact
from ..markers.rhythms import Ictal
from ..numerics.signals.contrast import MIN_RISE
from ..numerics.signals.ictal import Rhythm

#: In seconds: a seizure's minimum duration by the usual definition, and the delay after
#: the marked onset beyond which a rhythm may be spread.
_MIN_DURATION, _LATE = 10.0, 20.0
_MIN_AGREEMENT = 0.5
#: An ictal rhythm evolves: within this many seconds its frequency changes by this
#: factor.
_EVOLVING, _DRIFT = 15.0, 1.1
#: The longest harmless gap between windows, in seconds: a join between two recordings
#: leaves up to this much.
_MAX_UNSEEN = 2.6
TOGETHER = 0.75  # seconds, within which two sources count as simultaneous


def rhythm_doubts(
    fitted: Doubts, ictal: Ictal, rhythm: Rhythm, onset: float | None
) -> Doubts:
    """Adapt a fit's doubts to a rhythm, whose rise in power replaces a peak's SNR."""
    if rhythm.rise < MIN_RISE:
        return {
            "weak": "no rhythm stands out (the largest rise in power is "
            f"{rhythm.rise:.1f}-fold, where {MIN_RISE:g}-fold is needed)"
        }
    if is_artefact(fitted):
        return fitted
    own = {kind: text for kind, text in fitted.items() if kind != "weak"}
    if rhythm.agreement < _MIN_AGREEMENT:
        own["halves"] = "its field changes during its first seconds"
    if _is_like_alpha(rhythm, ictal.rest is not None):
        own["alpha"] = "its rhythm is like the normal alpha or mu"
    return dict(_of_onset(ictal, onset) if rhythm is ictal.rhythms[0] else ()) | own


def order_doubts(starts: list[float]) -> Doubts:
    """Doubt the first source if the second is recruited at about the same time."""
    if len(starts) < 2 or starts[1] - starts[0] > TOGETHER:
        return {}
    return {
        "order": "another source starts at the same time, so either may be the onset"
    }


def _of_onset(ictal: Ictal, onset: float | None) -> Iterator[tuple[str, str]]:
    first, end = ictal.rhythms[0], max(each.stop for each in ictal.rhythms)
    if end - first.start < _MIN_DURATION and end < ictal.times[-1] - 1:
        yield "brief", f"its rhythm lasts only {end - first.start + 1:.0f} s"
    is_at_edge = first.start < ictal.times[0]
    is_from_mark = onset is None or abs(first.start - onset) <= 1
    if first.unseen > _MAX_UNSEEN and not (is_at_edge and is_from_mark):
        yield (
            "unseen",
            "its start is hidden by a BAD span, or precedes the searched interval",
        )
    if first.precursor >= MIN_RISE:
        yield "late", "another rhythm comes just before it, so it may be the spread"
    elif onset is not None and first.start - onset > _LATE:
        yield (
            "late",
            f"it starts {first.start - onset:.0f} s after the marked onset, so it may "
            "be the spread",
        )


def _is_like_alpha(rhythm: Rhythm, has_baseline: bool) -> bool:
    """Detect a rhythm near 10 Hz that is brief, does not evolve, or has no baseline."""
    if not rhythm.may_be_alpha:
        return False
    if not has_baseline or rhythm.stop - rhythm.start < _EVOLVING:
        return not has_baseline or rhythm.is_alpha_burst
    thirds = np.array_split(rhythm.track[~np.isnan(rhythm.track)], 3)
    freqs = [rhythm.frequency, *map(np.median, thirds)]
    return bool(max(freqs) < _DRIFT * min(freqs))
