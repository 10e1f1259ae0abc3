"""What is expected of a patch, and of a head's errors, before the data are seen."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

#: The median area in m², and the standard deviation of its logarithm. Spikes that reach
#: the scalp mostly cover 6 to 20 cm²; MEG and averaging show smaller ones.
USUAL_AREA, AREA_SPREAD = 8e-4, 0.9
#: The usual current density is this share of the largest, with this spread of its log.
_USUAL_SHARE, _DENSITY_SPREAD = 0.4, 0.55
#: A head that gets a field's shape wrong by some share gets its log size wrong by this
#: many times that: the skull's conductivity is uncertain.
_GAIN_ERROR = 1.5
#: The log prior never falls further than this for a weak current, as averaging or a
#: wrong unit can give, nor than this for a strong one.
_WEAK_COST, _STRONG_COST = 3.0, 10.0
#: What a patch pays, in log prior, for being centred on the medial wall.
WALL_COST = 4.0
#: The error of the normals along each axis, in radians: from a patient's own head to
#: a place where the template's folds say almost nothing of theirs.
TILTS = np.array([0.0, 0.3, 0.6, 1.0])
#: The mean and the spread of the log of a patch's area over its disk's. A round patch
#: has 0.4, and one that grew at random -0.3 to 0.3.
_FILL, _FILL_SPREAD = 0.1, 0.4
#: The spread grows by this many times the head's error: another's cortex may fold far
#: more area, or less, into the same place.
_FILL_ERROR = 3.5
#: The ranges of the raggedness, over that of random growth, and of the rough and the
#: smooth error, as shares of a field. A smooth error looks like cortex: with more of
#: it, a patch could be the lesser part of the field.
LEAST_LEVELS, MOST_LEVELS = np.array([0.7, 0.003, 0.003]), np.array([2.5, 0.5, 0.2])


@dataclass(frozen=True)
class PatchPrior:
    """Patches of ``min_area`` to ``max_area`` m², up to ``max_density`` Am per m²."""

    min_area: float
    max_area: float
    max_density: float | None

    def draw_areas(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        """Draw areas from their truncated log-normal distribution."""
        ends = np.log(np.divide([self.min_area, self.max_area], USUAL_AREA))
        scores = stats.truncnorm.ppf(rng.random(shape), *ends / AREA_SPREAD)
        return USUAL_AREA * np.exp(AREA_SPREAD * scores)

    def of_area(self, areas: np.ndarray) -> np.ndarray:
        """Evaluate the log density of the log area."""
        value = -((np.log(areas / USUAL_AREA) / AREA_SPREAD) ** 2) / 2
        is_allowed = (areas >= self.min_area) & (areas <= self.max_area)
        return np.where(is_allowed, value, -np.inf)

    def of_fill(self, fills: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Evaluate the log density of the log of a patch's area over its disk's."""
        spreads = np.hypot(_FILL_SPREAD, _FILL_ERROR * errors)
        return -(((np.log(fills) - _FILL) / spreads) ** 2) / 2 - np.log(spreads)

    def of_density(self, densities: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Evaluate the log density of the log current density, in heads that err."""
        if self.max_density is None:
            return np.zeros(densities.shape)
        spreads = np.hypot(_DENSITY_SPREAD, _GAIN_ERROR * errors)
        scores = np.log(densities / (_USUAL_SHARE * self.max_density)) / spreads
        costs = scores**2 / 2 + np.log(spreads / _DENSITY_SPREAD)
        return -np.minimum(costs, np.where(scores < 0, _WEAK_COST, _STRONG_COST))
