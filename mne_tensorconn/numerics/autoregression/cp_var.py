"""A VAR model whose coefficients are a sparse CP tensor, fitted on Gram matrices.

The objective is ``½ ‖X - A Z‖² + λ (‖S‖₁ + α ‖P‖₁)``, with ``A[l, i, j]`` the sum over
components of ``C[l] P[i] S[j]``, non-negative ``P`` and ``S``, and ``‖C‖ ≤ 1``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .selection import backward_eliminate

_FALSE_EDGE = 0.05  # the chance that a graph holds any false edge
_SAME_PROFILE = 0.97  # cosine above which a sender's edges start as one component
_LOADING = 1e-7  # of the Gram matrix's diagonal, so that rank-deficient data solve
_NEW_SENDERS = 3  # tried for a component in each sweep


@dataclass(frozen=True)
class CPVARFactors:
    """Senders and receivers, (n_channels, rank), and lag profiles, (order, rank)."""

    senders: np.ndarray
    receivers: np.ndarray
    profiles: np.ndarray

    def coefs(self) -> np.ndarray:
        """Form the coefficients, [lag, target, source]."""
        return (self.profiles[:, None] * self.receivers) @ self.senders.T


class CPVARProblem:
    """The Gram matrix of lags 0 to ``order``, cut into its parts."""

    def __init__(self, gram: np.ndarray, n_channels: int, n_samples: int) -> None:
        self.n_channels, self.n_samples = n_channels, n_samples
        self.order = len(gram) // n_channels - 1
        # Regressors are put in order of source, and then of lag.
        rows = (
            n_channels
            + np.arange(len(gram) - n_channels).reshape(-1, n_channels).T.ravel()
        )
        self.gram, self.products = gram[np.ix_(rows, rows)], gram[:n_channels, rows]
        self.energies = np.diag(gram)[:n_channels]

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """List the regressors of some sources."""
        return (sources[:, None] * self.order + np.arange(self.order)).ravel()

    def edge_cost(self) -> float:
        """Return the Wald statistic that an edge needs, by Bonferroni's rule."""
        return float(special.chdtri(self.order, _FALSE_EDGE / self.n_channels**2))

    def restricted_fit(self, allowed: np.ndarray) -> np.ndarray:
        """Fit by least squares the allowed [target, source] edges that pass a test."""
        coefs = np.zeros((self.n_channels, self.n_channels * self.order))
        loaded = self.gram + _LOADING * np.diag(np.diag(self.gram))
        for target, sources in enumerate(map(np.flatnonzero, allowed)):
            rows, costs = self.rows(sources), np.full(len(sources), self.edge_cost())
            problem = (
                loaded[np.ix_(rows, rows)],
                self.products[target, rows],
                self.energies[target],
            )
            rows = self.rows(
                sources[backward_eliminate(*problem, self.n_samples, costs, self.order)]
            )
            coefs[target, rows] = np.linalg.solve(
                loaded[np.ix_(rows, rows)], self.products[target, rows]
            )
        return coefs.reshape(self.n_channels, self.n_channels, -1).transpose(2, 0, 1)

    def solve(
        self,
        start: CPVARFactors,
        penalty: float,
        alpha: float,
        max_iter: int,
        tol: float,
    ) -> tuple[CPVARFactors, list[float], bool]:
        """Update component by component, until the objective falls by under ``tol``."""
        senders, receivers, profiles = (
            np.array(f.T) for f in (start.senders, start.receivers, start.profiles)
        )
        flat = _flat(start)
        # The product of each target's residual with each regressor.
        unexplained = self.products - flat @ self.gram
        objectives = [np.inf]
        for _ in range(max_iter):
            for component in zip(senders, receivers, profiles, strict=True):
                self._update(unexplained, *component, penalty, alpha)
            alive = senders.any(axis=1) & receivers.any(axis=1)
            senders = senders[alive]
            receivers = receivers[alive]
            profiles = profiles[alive]
            factors = CPVARFactors(senders.T, receivers.T, profiles.T)
            error = self.energies.sum() - np.vdot(
                _flat(factors), self.products + unexplained
            )
            objectives.append(
                error / 2 + penalty * (senders.sum() + alpha * receivers.sum())
            )
            if converged := objectives[-2] - objectives[-1] <= tol * objectives[-1]:
                break
        return factors, objectives[1:], bool(converged)

    def _update(
        self,
        unexplained: np.ndarray,
        senders: np.ndarray,
        receivers: np.ndarray,
        profile: np.ndarray,
        penalty: float,
        alpha: float,
    ) -> None:
        """Update one component's three vectors, and the residual, in place."""
        # Add this component back to the residual; the receivers then have a closed
        # form, a non-negative soft threshold.
        weights, reach = self._regressor(senders, profile)
        unexplained[receivers > 0] += np.outer(receivers[receivers > 0], reach)
        shrunk = np.maximum(unexplained @ weights - penalty * alpha, 0)
        receivers[:] = shrunk / (reach @ weights)
        if not (size := receivers @ receivers):
            return
        # With the receivers fixed, the senders solve a non-negative lasso. It is
        # restricted to the current senders and the few whose gradient is most
        # favourable.
        wanted = (receivers @ unexplained).reshape(self.n_channels, -1) / size
        slopes = (wanted - reach.reshape(wanted.shape)) @ profile - penalty / size
        newcomers = np.argsort(-slopes)[:_NEW_SENDERS]
        active = np.union1d(np.flatnonzero(senders), newcomers[slopes[newcomers] > 0])
        # Strongest first, so that the result does not depend on the channels' order.
        active = active[np.lexsort((-slopes[active], -senders[active]))]
        rows = self.rows(active)
        gram = self.gram[np.ix_(rows, rows)].reshape((len(active), self.order) * 2)
        chosen = _descend(
            senders[active],
            profile @ (gram @ profile),
            wanted[active] @ profile - penalty / size,
        )
        senders[active] = chosen
        if not chosen.any():
            return
        # The profile is a least-squares fit under the constraint ‖C‖ ≤ 1.
        profile[:] = _in_ball(
            np.einsum("a,albm,b->lm", chosen, gram, chosen), chosen @ wanted[active]
        )
        _balance(senders, receivers, profile, alpha)
        unexplained[receivers > 0] -= np.outer(
            receivers[receivers > 0], self._regressor(senders, profile)[1]
        )

    def _regressor(
        self, senders: np.ndarray, profile: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a component's weights on the regressors, and those times the Gram."""
        weights = np.outer(senders, profile).ravel()
        rows = self.rows(np.flatnonzero(senders))
        return weights, weights[rows] @ self.gram[rows]


def start_from_edges(
    coefs: np.ndarray, strengths: np.ndarray, rank: int, alpha: float
) -> CPVARFactors:
    """Start a component on each strongest edge; a sender's similar edges share one."""
    order, n_channels, _ = coefs.shape
    sizes = np.linalg.norm(coefs, axis=0)
    senders, receivers, profiles = (
        np.zeros((rank, n)) for n in (n_channels, n_channels, order)
    )
    count = 0
    strongest = np.argsort(-strengths[sizes > 0], kind="stable")
    for target, source in np.argwhere(sizes)[strongest]:
        profile = coefs[:, target, source] / sizes[target, source]
        cosines = senders[:, source] * (profiles @ profile)
        if cosines.max() > _SAME_PROFILE:
            receivers[np.argmax(cosines), target] = sizes[target, source]
        elif count < rank:
            senders[count, source] = 1
            receivers[count, target] = sizes[target, source]
            profiles[count] = profile
            count += 1
    for component in zip(senders[:count], receivers, profiles, strict=False):
        _balance(*component, alpha)
    return CPVARFactors(senders[:count].T, receivers[:count].T, profiles[:count].T)


def _flat(factors: CPVARFactors) -> np.ndarray:
    return factors.coefs().transpose(1, 2, 0).reshape(len(factors.senders), -1)


def _descend(values: np.ndarray, gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Take a few sweeps of non-negative coordinate descent."""
    for k in list(range(len(values))) * min(len(values), 3):
        values[k] = max(values[k] + (products[k] - gram[k] @ values) / gram[k, k], 0)
    return values


def _in_ball(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Minimise a quadratic over the unit ball, by Newton's method on its multiplier."""
    values, vectors = np.linalg.eigh(gram)
    values, rotated = np.maximum(values, 1e-12 * values[-1]), products @ vectors
    for _ in range(30):
        point = rotated / values
        if (norm := np.sqrt(point @ point)) <= 1 + 1e-9:
            break
        values += (norm - 1) * norm**2 / (point**2 @ (1 / values))
    return vectors @ point


def _balance(
    senders: np.ndarray, receivers: np.ndarray, profile: np.ndarray, alpha: float
) -> None:
    """Give the profile unit norm, and share the scale so that the penalty is least."""
    norm = np.sqrt(profile @ profile)
    # For a fixed product, ‖S‖₁ + α ‖P‖₁ is smallest when the two terms are equal.
    cost = np.sqrt(norm * senders.sum() * alpha * receivers.sum())
    senders *= cost / senders.sum()
    receivers *= cost / (alpha * receivers.sum())
    profile /= norm or 1
