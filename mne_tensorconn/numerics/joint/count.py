"""Sources that counting principal components misses: weak or synchronous ones."""

import numpy as np
from scipy import special

from .cortex import Cortex
from .dipoles import DipoleScan
from .noise import Fields

#: The log Bayes factor that a further topography needs to count as a source.
MIN_EVIDENCE = 10.0
#: Two synchronous patches give a single topography. A second dipole must explain this
#: fraction of it, which is more than it gains by correcting the first one's shape. It
#: must also divide the residual by this factor, which is more than it gains by fitting
#: noise.
_MIN_SHARE, _MIN_GAIN = 0.15, 2.2
#: In fewer dimensions than this, two dipoles fit well by chance, so the factor grows.
_AMPLE_RANK = 50
#: Two such dipoles are one patch if they are nearer than this, in metres.
_MIN_DISTANCE = 0.04
_N_STARTS = 4


def field_evidence(cortex: Cortex, fields: Fields, error: float) -> float:
    """Compute the log Bayes factor that the last topography comes from a dipole.

    The earlier topographies are projected out first. The null hypothesis is noise: a
    direction drawn at random.
    """
    scan = DipoleScan(cortex, fields, error)
    earlier = fields.values[:-1] @ scan.whiteners[-1]
    left, whole = scan.residuals(-1, earlier)
    n_axes, m = scan.spans.shape[2:]
    shares = np.maximum(left / whole, 1e-3)
    # The log-likelihood ratio in noise of unknown level, minus an Occam penalty for the
    # dipole's free moments that grows with its signal-to-noise ratio.
    excess = np.maximum((1 - shares) / shares * (m - len(earlier) - n_axes) / n_axes, 1)
    gains = -(m - len(earlier)) / 2 * np.log(shares) - n_axes / 2 * (1 + np.log(excess))
    # Marginalise over the sites, under a uniform prior.
    return float(special.logsumexp(gains) - np.log(len(gains)))


def is_pair(
    cortex: Cortex, fields: Fields, error: float, rng: np.random.Generator
) -> bool:
    """Tell whether a single topography needs two distant dipoles."""
    scan = DipoleScan(cortex, fields, error)
    m = fields.values.shape[1]
    one = scan.residuals(0, np.empty((0, m)))[0].min()
    if one < _MIN_SHARE:
        return False
    pairs = [scan.search(2, rng) for _ in range(_N_STARTS)]
    two = [scan.residuals(0, scan.spans[0, a])[0][b] for a, b in pairs]
    ends = cortex.points[scan.sites[pairs[np.argmin(two)]]]
    needed = _MIN_GAIN ** max(_AMPLE_RANK / m, 1)
    is_distant = np.linalg.norm(ends[0] - ends[1]) > _MIN_DISTANCE
    return bool(is_distant and one > max(needed * min(two), min(two) + _MIN_SHARE))
