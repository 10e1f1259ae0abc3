"""Whether a seizure's network is more than its baseline gives."""

from typing import NamedTuple

import numpy as np

from ..numerics.signals.rise import network_rise, sustained

#: A network's power must rise this much, and so many times more than in any baseline.
MIN_RISE, _OVER_BASELINE = 15.0, 6.0
#: A member has this share of the strongest one's edges.
_MEMBER = 0.25
#: A network is active from this share of its peak.
_ACTIVE = 0.4
_CORE = 6  # of the strongest members, on which it is tested
_LASTING = 3.0  # seconds


class Evidence(NamedTuple):
    """A network's members, its peak band, its active windows, and its lasting rises."""

    members: np.ndarray
    band: int
    active: np.ndarray
    rises: np.ndarray
    resting: float | None

    @property
    def needed(self) -> float:
        """The rise from which a network stands out."""
        return max(MIN_RISE, _OVER_BASELINE * (self.resting or 0))

    @property
    def stands_out(self) -> bool:
        """Whether it does so in one seizure, or a third as much in most of several."""
        recurs = self.present.sum() >= max(3, 2 * len(self.rises) / 3)
        return bool(self.rises.max() >= self.needed or recurs)

    @property
    def present(self) -> np.ndarray:
        """The seizures that have it, by that milder test."""
        return self.rises >= min(self.needed / 3, self.rises.max())

    @property
    def rise(self) -> float:
        """Its geometric mean rise over the seizures."""
        return float(np.exp(np.mean(np.log(np.maximum(self.rises, 1)))))


def weigh_network(
    graph: np.ndarray,
    course: np.ndarray,
    spectrum: np.ndarray,
    ratios: np.ndarray,
    resting: list[np.ndarray],
    step: float,
) -> Evidence:
    """Measure a network in each seizure's power ratios, and in the baselines'.

    Both are (n_windows, n_channels, n_freqs), and ``step`` is in seconds.
    """
    strengths = graph.sum(axis=1)
    floor = min(_MEMBER * strengths.max(), np.sort(strengths)[-3:][0])
    members, band = np.flatnonzero(strengths >= floor), int(np.nanargmax(spectrum))
    core = np.argsort(-strengths, kind="stable")[: min(len(members), _CORE)]
    length = int(min(_LASTING / step + 1, len(course) // 6))
    level = np.nan_to_num(sustained(course, length))
    level = level if level.any() else np.nan_to_num(course)
    active = level >= _ACTIVE * level.max()

    def highest(own: np.ndarray, where: np.ndarray | bool = True) -> float:
        levels = np.nan_to_num(sustained(network_rise(own, core, band), length))
        return float(levels.max(where=where, initial=0))

    rises = np.array([highest(own, active) for own in ratios])
    usual = float(np.median([highest(own) for own in resting])) if resting else None
    return Evidence(members, band, active, rises, usual)
