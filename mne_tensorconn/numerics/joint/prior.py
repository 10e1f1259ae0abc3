"""The priors on a patch and on the forward-model errors."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

#: The median area in m², and the standard deviation of its logarithm. Spikes that reach
#: the scalp mostly cover 6 to 20 cm²; MEG and averaging show smaller ones.
USUAL_AREA, AREA_SPREAD = 8e-4, 0.9
#: The median current density as a fraction of the maximum, and the standard deviation
#: of its logarithm.
_USUAL_SHARE, _DENSITY_SPREAD = 0.4, 0.55
#: The error in a topography's log amplitude, as a multiple of the relative error in its
#: shape. It reflects the uncertain skull conductivity.
_GAIN_ERROR = 1.5
#: The largest penalties in log prior for a low current density, which averaging or a
#: wrong unit can cause, and for a high one.
_WEAK_COST, _STRONG_COST = 3.0, 10.0
#: The penalty in log prior for a patch centred on the medial wall.
WALL_COST = 4.0
#: The possible errors of the cortical normals along each axis, in radians: from none,
#: with the patient's own MRI, to a template whose folding says almost nothing about the
#: patient's.
TILTS = np.array([0.0, 0.3, 0.6, 1.0])
#: The mean and standard deviation of the log ratio of a patch's area to its disk's. It
#: is 0.4 for a round patch, and -0.3 to 0.3 for one grown at random.
_FILL, _FILL_SPREAD = 0.1, 0.4
#: That standard deviation grows by this multiple of the forward-model error, because
#: another person's cortex may fold much more or less area into the same place.
_FILL_ERROR = 3.5
#: The bounds of three error levels: the outline's irregularity, relative to random
#: growth, and the rough and smooth errors, as fractions of a topography. The smooth
#: error resembles cortical activity, so a larger one could absorb most of a topography.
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
        """Evaluate the log prior of the log current density, given the model error."""
        if self.max_density is None:
            return np.zeros(densities.shape)
        spreads = np.hypot(_DENSITY_SPREAD, _GAIN_ERROR * errors)
        scores = np.log(densities / (_USUAL_SHARE * self.max_density)) / spreads
        costs = scores**2 / 2 + np.log(spreads / _DENSITY_SPREAD)
        return -np.minimum(costs, np.where(scores < 0, _WEAK_COST, _STRONG_COST))
