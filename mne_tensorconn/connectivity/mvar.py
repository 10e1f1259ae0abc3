"""One MVAR model of a whole recording, with its checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..containers.details import Details, plain
from ..io.results import Result
from ..numerics.autoregression.checks import model_roots
from ..recordings.channels.info import Picks
from ..recordings.signals.description import describe
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.messages import Verbose, with_verbose
from ..viz.checks import plot_mvar
from .fitting import Order, Ridge, pooled_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class MVARModel(Result):
    """A multivariate autoregressive model, from :func:`fit_mvar`.

    Attributes
    ----------
    coefficients : ndarray, shape (order, n_seeds, n_targets)
        ``coefficients[k - 1, j, i]`` multiplies channel ``j``, ``k`` samples back, in
        the equation of channel ``i``. They apply to the centred data in their own unit.
    noise_cov : ndarray, shape (n_channels, n_channels)
        Covariance of the innovations, in the data's unit squared.
    names : list of str
        The channels.
    criterion : ndarray, shape (max_order,) | None
        AIC or BIC per sample at orders 1 and up; None for a fixed order.
    roots : ndarray of complex, shape (order * n_channels,)
        The model's poles.
    whiteness : float
        The p-value of a test that the next few lags do not predict the residuals. A
        small value says that they are not white, so that the model misses something.
    samples_per_unknown : float
        The number of samples per coefficient of one channel's equation.
    details : dict
        Positions and annotations as in :func:`get_details`, and under
        ``"parameters"`` the settings and the ridge that was used.
    """

    coefficients: np.ndarray
    noise_cov: np.ndarray
    names: list[str]
    criterion: np.ndarray | None
    roots: np.ndarray
    whiteness: float
    samples_per_unknown: float
    details: Details

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.coefficients)

    @property
    def stable(self) -> bool:
        """Whether every pole lies inside the unit circle."""
        return bool(np.abs(self.roots).max() < 1)

    def __repr__(self) -> str:
        """Summarise the model."""
        return (
            f"<MVARModel | {len(self.names)} channels, order {self.order}, "
            f"{'stable' if self.stable else 'unstable'}, whiteness "
            f"p={self.whiteness:.2g}, {self.samples_per_unknown:.1f} samples per "
            "coefficient>"
        )

    def plot(
        self, *, axes: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw the poles in the unit circle, and the criterion against the order.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Where to draw the panels; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        name = "BIC" if self.details["parameters"]["order"] == "bic" else "AIC"
        return plot_mvar(self.roots, self.criterion, name, self.whiteness, axes, show)


@with_verbose
def fit_mvar(
    inst: Instance,
    *,
    picks: Picks = None,
    order: Order = "auto",
    max_order: int | None = None,
    ridge: Ridge = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> MVARModel:
    r"""Fit one multivariate autoregressive (MVAR) model to a recording.

    .. math:: x(t) = \sum_{k=1}^{p} A_k x(t - k) + c + e(t)

    Epochs, and the segments between BAD spans, are pooled, and no lag reaches from one
    into another. Each has its own :math:`c`. Many short epochs share one, unless their
    offsets differ, since a mean of few samples would bias the coefficients.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    order : int | "auto" | "aic" | "bic"
        Model order in samples, or the criterion that chooses it for each fit.
        ``"auto"`` is AIC, raised to span 20 ms if the residuals are not white.
    max_order : int | None
        Highest order that a criterion tries. By default the highest that leaves three
        samples per coefficient, up to 20. With few channels, ``order="auto"`` goes
        further to span long delays, up to 200 coefficients for each channel.
    ridge : float | "auto"
        Ridge regularisation, as a fraction of each regressor's variance. The default is
        0.1 times the coefficients per sample, raised if the fit is unstable; 0 gives
        ordinary least squares.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    model : MVARModel
        The coefficients, as [lag, seed, target], and the checks.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, Chapters 3-4.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> mtc.fit_mvar(raw).stable
    True
    """
    recording = open_recording(inst, picks, tmin, tmax)
    _, fit, curve, checks = pooled_fit(recording, order, max_order, ridge)
    coefs, noise_cov = fit.in_data_units()
    parameters = {"order": order, "ridge": fit.ridge}
    return MVARModel(
        coefficients=coefs.mT.copy(),
        noise_cov=noise_cov,
        names=recording.names,
        criterion=curve,
        roots=model_roots(fit.coefs),
        whiteness=checks["whiteness"],
        samples_per_unknown=fit.samples_per_unknown,
        details=plain({**describe(recording), "parameters": parameters}),
    )
