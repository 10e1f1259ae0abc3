"""The posterior of each patch's location and area, by annealing disk models.

This is a sequential Monte Carlo sampler. A population of models targets ``prior *
likelihood ** sharpness``, where ``sharpness`` is an inverse temperature that rises to
1. Each stage moves the models by Metropolis-Hastings steps, then reweights and
resamples them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .cortex import Cortex, Disks
from .likelihood import DiskFit
from .noise import Fields
from .prior import LEAST_LEVELS, MOST_LEVELS, TILTS, WALL_COST, PatchPrior

_FIRST_SHARPNESS = 0.03
#: The proposals: radii in metres within which a centre may jump, and the standard
#: deviations of a step in log area and in the log of each error level.
_JUMPS, _AREA_STEP, _LEVEL_STEPS = (0.005, 0.009, 0.016), 0.35, (0.2, 0.3, 0.6)


@dataclass
class Models:
    """Disks' centres and extents and their patches' areas, each (n_models, n_disks).

    ``levels`` are the error levels described in `DiskFit`.
    """

    centres: np.ndarray
    extents: np.ndarray
    areas: np.ndarray
    levels: np.ndarray

    def __getitem__(self, index: np.ndarray) -> "Models":
        """Copy some models."""
        return Models(*(values[index] for values in vars(self).values()))

    def __len__(self) -> int:
        """Count the models."""
        return len(self.centres)

    def copy(self) -> "Models":
        """Copy all models."""
        return self[np.arange(len(self))]

    @classmethod
    def joined(cls, parts: "Sequence[Models]") -> "Models":
        """Concatenate several populations."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def disks(self, cortex: Cortex) -> Disks:
        """Describe every disk, with the shape (n_models, n_disks, ...)."""
        flat = cortex.disks(self.centres.ravel(), self.extents.ravel())
        return Disks(*(x.reshape(*self.areas.shape, *x.shape[1:]) for x in flat))


class Population:
    """Models under Metropolis-Hastings moves, with their disks and log densities."""

    def __init__(
        self,
        cortex: Cortex,
        fields: Fields,
        prior: PatchPrior,
        centres: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.cortex, self.fields, self.prior, self.rng = cortex, fields, prior, rng
        areas = prior.draw_areas(centres.shape, rng)
        # Start the error levels in the middle half of their ranges, on a log scale.
        _, low, _, high, _ = np.linspace(np.log(LEAST_LEVELS), np.log(MOST_LEVELS), 5)
        levels = np.exp(rng.uniform(low, high, (len(centres), 3)))
        levels = np.column_stack([rng.choice(TILTS, len(centres)), levels])
        self.models = Models(centres, areas.copy(), areas, levels)
        self.disks = self.models.disks(cortex)
        self.log_probs = self._evaluate(self.models, self.disks)
        self.sharpness = _FIRST_SHARPNESS

    def anneal(self, n_stages: int) -> float:
        """Raise the inverse temperature to 1; return the log marginal likelihood.

        The estimate omits a constant that is the same for all chains.
        """
        evidence = 0.0
        for sharpness in np.geomspace(_FIRST_SHARPNESS, 1, n_stages + 1)[1:]:
            self.sweep()
            # Importance weights from the last temperature to this one. Their sum is
            # proportional to the ratio of the two normalising constants.
            weights = (sharpness - self.sharpness) * self.log_probs[:, 0]
            evidence += special.logsumexp(weights)
            kept = resample(weights, len(weights), self.rng)
            self.models, self.log_probs = self.models[kept], self.log_probs[kept]
            self.disks = Disks(*(part[kept] for part in self.disks))
            self.sharpness = sharpness
        return evidence

    def sweep(self) -> None:
        """Propose moves of each disk, and then of the error levels and the areas."""
        for k in range(self.models.areas.shape[1]):
            self._move_disk(k)
            self._move_disk(k)
        self._move_levels()

    def _move_disk(self, k: int) -> None:
        trial, rng = self.models.copy(), self.rng
        # ``step`` scales the disk and its patch together, and ``fill`` the patch alone.
        step, fill = np.exp(rng.normal(0, _AREA_STEP, (2, len(trial))))
        trial.extents[:, k] *= step
        trial.areas[:, k] *= step * fill
        trial.centres[:, k], log_hastings = self._jump(trial.centres[:, k])
        moved = self.cortex.disks(trial.centres[:, k], trial.extents[:, k])
        disks = Disks(*(part.copy() for part in self.disks))
        for part, new in zip(disks, moved, strict=True):
            part[:, k] = new
        self._accept(trial, disks, log_hastings)

    def _jump(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Propose a vertex near each centre, and give the log Hastings ratio.

        Distance is Euclidean, not along the mesh, because opposite banks of a sulcus
        have similar topographies.
        """
        tree, points = self.cortex.tree, self.cortex.points
        radii = self.rng.choice(_JUMPS, len(centres))
        nearby = tree.query_ball_point(points[centres], radii, return_sorted=False)
        counts = np.array([len(each) for each in nearby])
        picks = self.rng.integers(counts)
        chosen = np.array([each[k] for each, k in zip(nearby, picks, strict=True)])
        # The proposal is uniform within a ball, so the reverse move's probability
        # differs by the ratio of the numbers of vertices in the two balls.
        back = tree.query_ball_point(points[chosen], radii, return_length=True)
        return chosen, np.log(counts / back)

    def _move_levels(self) -> None:
        trial, rng = self.models.copy(), self.rng
        trial.areas *= np.exp(rng.normal(0, _AREA_STEP, trial.areas.shape))
        is_new = rng.random(len(trial)) < 0.5
        trial.levels[is_new, 0] = rng.choice(TILTS, is_new.sum())
        levels = trial.levels[:, 1:]
        levels *= np.exp(rng.normal(0, _LEVEL_STEPS, levels.shape))
        is_allowed = ((levels > LEAST_LEVELS) & (levels < MOST_LEVELS)).all(axis=1)
        self._accept(trial, self.disks, np.where(is_allowed, 0, -np.inf))

    def _accept(self, trial: Models, disks: Disks, log_hastings: np.ndarray) -> None:
        """Accept or reject each proposed model by the Metropolis-Hastings test."""
        log_probs = self._evaluate(trial, disks)
        # Only the likelihood is tempered; the prior always has its full weight.
        log_ratios = (log_probs - self.log_probs) @ (self.sharpness, 1) + log_hastings
        # The log of a uniform draw is minus an exponential draw.
        taken = log_ratios > -self.rng.exponential(size=len(log_ratios))
        old = (*vars(self.models).values(), *self.disks, self.log_probs)
        new = (*vars(trial).values(), *disks, log_probs)
        for kept, tried in zip(old, new, strict=True):
            kept[taken] = tried[taken]

    def _evaluate(self, models: Models, disks: Disks) -> np.ndarray:
        """Give each model's log-likelihood and log prior, (n_models, 2)."""
        fit, prior = DiskFit(self.fields, disks, models.levels), self.prior
        errors = np.hypot(fit.rough, fit.smooth)
        log_prior = prior.of_area(models.areas)
        log_prior += prior.of_fill(models.areas / models.extents, errors)
        log_prior += prior.of_density(fit.moments / models.areas, errors)
        log_prior -= WALL_COST * self.cortex.wall[models.centres]
        log_prior[self.cortex.barred[models.centres]] = -np.inf
        return np.transpose([fit.log_likelihoods(), log_prior.sum(axis=1)])


def resample(
    log_weights: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw indices by systematic resampling, so equal weights keep every model."""
    totals = np.cumsum(special.softmax(log_weights))
    return np.searchsorted(totals[:-1], (np.arange(size) + rng.random()) / size)
