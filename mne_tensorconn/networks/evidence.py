"""Testing a candidate network against the baseline."""

from typing import NamedTuple

import numpy as np

from ..numerics.signals.ridge import Ridge, follow_ridge
from ..numerics.signals.rise import network_rise, sustained

#: A network's power must rise by the first factor, and by the second times its highest
#: rise in the baseline. Chosen on one patient's background EEG.
MIN_RISE, _OVER_BASELINE = 15.0, 6.0
#: A member has at least this fraction of the strongest channel's outgoing strength.
_MEMBER = 0.25
#: Tracking starts where the time course and spectrum reach these fractions of their
#: peaks.
_ACTIVE, _PEAK = 0.4, 0.6
_CORE = 6  # the strongest members, on which a network is tested
_LASTING = 4.0  # seconds, in most of which a rise must hold


class Evidence(NamedTuple):
    """A network's members, its ridge in each seizure, and its rise in the baseline."""

    members: np.ndarray
    ridges: list[Ridge]
    resting: float | None

    @property
    def rises(self) -> np.ndarray:
        """Its highest sustained rise in each seizure."""
        return np.array([ridge.rise for ridge in self.ridges])

    @property
    def needed(self) -> float:
        """The rise that a network needs to pass the test."""
        return max(MIN_RISE, _OVER_BASELINE * (self.resting or 0))

    @property
    def stands_out(self) -> bool:
        """Whether it passes in one seizure, or reaches a third of that in most."""
        recurs = self.present.sum() >= max(3, 2 * len(self.rises) / 3)
        return bool(self.rises.max() >= self.needed or recurs)

    @property
    def present(self) -> np.ndarray:
        """The seizures in which it reaches a third of the needed rise, or its best."""
        return self.rises >= min(self.needed / 3, self.rises.max())

    @property
    def own_ridges(self) -> list[Ridge]:
        """Its ridges in the seizures that have it."""
        return [self.ridges[epoch] for epoch in np.flatnonzero(self.present)]

    @property
    def windows(self) -> np.ndarray:
        """The windows in which it is active in any of those."""
        return np.unique(np.concatenate([ridge.windows for ridge in self.own_ridges]))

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
    members = np.flatnonzero(strengths >= floor)
    core = np.argsort(-strengths, kind="stable")[: min(len(members), _CORE)]
    length = int(min(_LASTING / step + 1, len(course) // 6))
    level = np.nan_to_num(sustained(course, length))
    level = level if level.any() else np.nan_to_num(course)
    bands = spectrum >= _PEAK * np.nanmax(spectrum)

    def follow(own: np.ndarray, windows: np.ndarray, floor: float) -> Ridge:
        seeds = np.outer(windows, bands)
        return follow_ridge(network_rise(own, core), seeds, length, floor)

    quiet = [follow(own, np.ones(len(own), bool), MIN_RISE).rise for own in resting]
    usual = float(np.median(quiet)) if quiet else None
    # With no baseline, ordinary background already exceeds its own lowest-power
    # windows, so the threshold for tracking is higher.
    floor = MIN_RISE if usual is None else max(MIN_RISE / 3, 2 * usual)
    active = level >= _ACTIVE * level.max()
    return Evidence(members, [follow(own, active, floor) for own in ratios], usual)
