"""The number of patches behind a spike, by comparing models made of disks."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .disk_fit import DiskFit
from .field_noise import LEVELS, USUAL_LEVEL, Fields
from .subspace import MAX_SOURCES

#: The log Bayes factor that a further field needs, to count as a patch's.
MIN_EVIDENCE = 10.0
#: Two patches in step give a single field. The second must cut its residual by this
#: factor, which is more than a disk gains by mending the shape of the first.
MIN_SYNCHRONOUS_GAIN = 4.5
#: With fewer dimensions than this, two disks fit by chance, so the factor grows.
_AMPLE_RANK = 80
#: Two such disks are one patch if their centres are nearer than this, in metres.
_MIN_DISTANCE = 0.035
#: A field needs no second disk if one explains this share of it.
_GOOD_FIT = 0.9
_N_STARTS = 8


def count_patches(
    disks: np.ndarray,
    centres: np.ndarray,
    principal_fields: Callable[[int], Fields],
    n_loud: int,
    limit: int,
    rng: np.random.Generator,
) -> tuple[int, list[float]]:
    """Find the last field that is a patch's; also give each one's log Bayes factor.

    An early field mixes patches, and may look like no disk. So the search goes on past
    the ``n_loud`` that stand out from the noise, and any of those makes the count one.
    """
    factors: list[float] = []
    count, limit = min(n_loud, 1), min(limit, MAX_SOURCES, max(disks.shape[1] // 4, 1))
    while len(factors) < min(max(count, n_loud, 1) + 1, limit):
        factors.append(field_evidence(disks, principal_fields(len(factors) + 1)))
        if factors[-1] >= MIN_EVIDENCE:
            count = len(factors)
    if 1 == count < limit:
        needed = MIN_SYNCHRONOUS_GAIN ** np.sqrt(max(_AMPLE_RANK / disks.shape[1], 1))
        if synchronous_gain(disks, centres, principal_fields(1), rng) > needed:
            count = 2
    return count, factors


def field_evidence(disks: np.ndarray, fields: Fields) -> float:
    """Weigh the last field's being a disk's, beyond the earlier ones, against noise.

    The result is a log Bayes factor, against a direction drawn at random.
    """
    sizes = np.linalg.norm(fields.values, axis=1)
    if sizes[-1] < 1e-5 * sizes[0]:  # rounding, in data with no noise
        return 0.0
    targets, whiteners = fields.whitened(LEVELS[USUAL_LEVEL])
    fit = DiskFit(disks, targets[-1:], whiteners[-1:])
    earlier = fields.values[None, :-1]
    given = fit.given(earlier)
    gains = fit.log_likelihoods(given) + given.half_dof * np.log(given.energies.item())
    return float(special.logsumexp(gains) - np.log(gains.size))


def synchronous_gain(
    disks: np.ndarray, centres: np.ndarray, fields: Fields, rng: np.random.Generator
) -> float:
    """Find the factor by which a second, distant disk cuts a field's residual."""
    fit = DiskFit(disks, *fields.whitened(LEVELS[USUAL_LEVEL]))
    singles, pairs = (fit.sample(count, _N_STARTS, 1.0, rng) for count in (1, 2))
    one, two = (fit.given(disks[each]).energies.ravel() for each in (singles, pairs))
    best, field = disks[singles[np.argmin(one), 0]], fields.values[0]
    if (best @ field) ** 2 > _GOOD_FIT * (best @ best) * (field @ field):
        return 1.0
    if np.linalg.norm(np.ptp(centres[pairs[np.argmin(two)]], axis=0)) < _MIN_DISTANCE:
        return 1.0
    return float(one.min() / two.min())
