"""The place and the area of each patch, by annealing a population of disk models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .cortex import Cortex, Disks
from .likelihood import DiskFit
from .noise import Fields
from .prior import LEAST_LEVELS, MOST_LEVELS, TILTS, WALL_COST, PatchPrior

_FIRST_SHARPNESS = 0.03
#: How far a centre may jump, in metres, and the spread of a step in log area or level.
_JUMPS, _AREA_STEP, _LEVEL_STEPS = (0.005, 0.009, 0.016), 0.35, (0.2, 0.3, 0.6)


@dataclass
class Models:
    """Disks' centres and extents and their patches' areas, each (n_models, n_disks).

    The levels are those of `DiskFit`.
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
        """Put several populations end to end."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def disks(self, cortex: Cortex) -> Disks:
        """Describe every disk, with the shape (n_models, n_disks, ...)."""
        flat = cortex.disks(self.centres.ravel(), self.extents.ravel())
        return Disks(*(x.reshape(*self.areas.shape, *x.shape[1:]) for x in flat))


class Population:
    """Models under Metropolis moves, with their disks and their rating kept in step."""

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
        _, low, _, high, _ = np.linspace(np.log(LEAST_LEVELS), np.log(MOST_LEVELS), 5)
        levels = np.exp(rng.uniform(low, high, (len(centres), 3)))
        levels = np.column_stack([rng.choice(TILTS, len(centres)), levels])
        self.models = Models(centres, areas.copy(), areas, levels)
        self.disks = self.models.disks(cortex)
        self.ratings = self._rate(self.models, self.disks)
        self.sharpness = _FIRST_SHARPNESS

    def anneal(self, n_stages: int) -> float:
        """Raise the likelihood to its full weight; return the log evidence."""
        evidence = 0.0
        for sharpness in np.geomspace(_FIRST_SHARPNESS, 1, n_stages + 1)[1:]:
            self.sweep()
            weights = (sharpness - self.sharpness) * self.ratings[:, 0]
            evidence += special.logsumexp(weights)
            kept = resample(weights, len(weights), self.rng)
            self.models, self.ratings = self.models[kept], self.ratings[kept]
            self.disks = Disks(*(part[kept] for part in self.disks))
            self.sharpness = sharpness
        return evidence

    def sweep(self) -> None:
        """Try to move each disk, and then the levels of error and the areas."""
        for k in range(self.models.areas.shape[1]):
            self._move_disk(k)
            self._move_disk(k)
        self._move_levels()

    def _move_disk(self, k: int) -> None:
        trial, rng = self.models.copy(), self.rng
        step, fill = np.exp(rng.normal(0, _AREA_STEP, (2, len(trial))))
        trial.extents[:, k] *= step
        trial.areas[:, k] *= step * fill
        trial.centres[:, k], odds = self._jump(trial.centres[:, k])
        moved = self.cortex.disks(trial.centres[:, k], trial.extents[:, k])
        disks = Disks(*(part.copy() for part in self.disks))
        for part, new in zip(disks, moved, strict=True):
            part[:, k] = new
        self._decide(trial, disks, odds)

    def _jump(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw a vertex near each centre, and the log odds of the way back.

        Near is through space, since the banks of a sulcus give like fields.
        """
        tree, points = self.cortex.tree, self.cortex.points
        radii = self.rng.choice(_JUMPS, len(centres))
        nearby = tree.query_ball_point(points[centres], radii, return_sorted=False)
        counts = np.array([len(each) for each in nearby])
        picks = self.rng.integers(counts)
        chosen = np.array([each[k] for each, k in zip(nearby, picks, strict=True)])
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
        self._decide(trial, self.disks, np.where(is_allowed, 0, -np.inf))

    def _decide(self, trial: Models, disks: Disks, odds: np.ndarray) -> None:
        """Accept each trial model by the rule of Metropolis and Hastings."""
        ratings = self._rate(trial, disks)
        gains = (ratings - self.ratings) @ (self.sharpness, 1) + odds
        taken = gains > -self.rng.exponential(size=len(gains))
        old = (*vars(self.models).values(), *self.disks, self.ratings)
        new = (*vars(trial).values(), *disks, ratings)
        for kept, tried in zip(old, new, strict=True):
            kept[taken] = tried[taken]

    def _rate(self, models: Models, disks: Disks) -> np.ndarray:
        """Give each model's log-likelihood and log prior, (n_models, 2)."""
        fit, prior = DiskFit(self.fields, disks, models.levels), self.prior
        errors = np.hypot(fit.rough, fit.smooth)
        expected = prior.of_area(models.areas)
        expected += prior.of_fill(models.areas / models.extents, errors)
        expected += prior.of_density(fit.moments / models.areas, errors)
        expected -= WALL_COST * self.cortex.wall[models.centres]
        expected[self.cortex.barred[models.centres]] = -np.inf
        return np.transpose([fit.log_likelihoods(), expected.sum(axis=1)])


def resample(
    log_weights: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Choose survivors systematically, so that equal weights keep them all."""
    totals = np.cumsum(special.softmax(log_weights))
    return np.searchsorted(totals[:-1], (np.arange(size) + rng.random()) / size)
