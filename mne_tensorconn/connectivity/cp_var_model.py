"""The result of a CP-constrained VAR fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from mne_connectivity import Connectivity

from ..containers.details import Details
from ..io.results import Result
from ..viz.senders import plot_senders

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CPVARModel(Result):
    """Senders, receivers and lags, from :func:`fit_cp_var`.

    Attributes
    ----------
    senders, receivers : ndarray, shape (n_channels, rank)
        The non-negative factors :math:`S` and :math:`P`.
    lag_profiles : ndarray, shape (order, rank)
        The factor :math:`C`, with columns of unit norm.
    connectivity : mne_connectivity.Connectivity
        The norm over lags of each significant edge, [seed, target]; 0 is no edge.
    core_consistency : float
        CORCONDIA in percent, against the coefficients of an ordinary fit.
    converged : bool
        Whether the solver met its tolerance.
    details : dict
        Positions and annotations as in :func:`get_details`, and under ``"parameters"``
        the order, the penalty and the objective at each sweep.
    """

    senders: np.ndarray
    receivers: np.ndarray
    lag_profiles: np.ndarray
    connectivity: Connectivity
    core_consistency: float
    converged: bool
    details: Details

    @property
    def names(self) -> list[str]:
        """The channels."""
        return list(self.connectivity.names)

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.lag_profiles)

    @property
    def rank(self) -> int:
        """Number of components."""
        return self.senders.shape[1]

    @property
    def coefficients(self) -> np.ndarray:
        """The VAR tensor, [lag, seed, target], for the signals as they were fitted."""
        return (self.lag_profiles[:, None] * self.senders) @ self.receivers.T

    @property
    def emission(self) -> np.ndarray:
        """Each channel's sum over the sender factor, self-loops counted."""
        return self.senders.sum(axis=1)

    @property
    def reception(self) -> np.ndarray:
        """Each channel's sum over the receiver factor, self-loops counted."""
        return self.receivers.sum(axis=1)

    def __repr__(self) -> str:
        """Summarise the model."""
        return (
            f"<CPVARModel | {len(self.senders)} channels, order {self.order}, "
            f"rank {self.rank}>"
        )

    def indices(self, *, self_loops: bool = True) -> pd.DataFrame:
        """Tabulate the emission and reception indices.

        Parameters
        ----------
        self_loops : bool
            Whether to count what a channel sends to itself, as Chantal et al. do. If
            False, each entry of a factor is reduced by that channel's share of the
            other factor.

        Returns
        -------
        indices : pandas.DataFrame
            Indexed by channel, with columns ``emission`` and ``reception``.
        """
        sides = {
            "emission": (self.senders, self.receivers),
            "reception": (self.receivers, self.senders),
        }
        columns = {
            name: np.sum(
                own * (1 if self_loops else 1 - other / other.sum(axis=0)), axis=1
            )
            for name, (own, other) in sides.items()
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="channel"))

    def plot(
        self,
        *,
        self_loops: bool = True,
        axes: "Sequence[Axes] | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the graph beside each channel's emission and reception.

        Parameters
        ----------
        self_loops : bool
            As in :meth:`indices`.
        axes : list of matplotlib.axes.Axes | None
            Where to draw the graph and the bars; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return plot_senders(
            self.connectivity, self.indices(self_loops=self_loops), axes, show
        )
