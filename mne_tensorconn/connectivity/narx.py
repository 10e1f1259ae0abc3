"""One polynomial model of a whole recording, as a table of terms."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from mne_connectivity import Connectivity

from ..containers.building import graph_container
from ..containers.details import Details, network_details
from ..io.results import Result
from ..numerics.autoregression.dictionary import evaluate, lagged_variables
from ..numerics.autoregression.narx import edge_weights
from ..recordings.channels.info import Picks
from ..recordings.signals.description import describe_graph
from ..recordings.signals.opening import named_recording, open_recording
from ..recordings.signals.pieces import Instance
from ..recordings.signals.recording import read_segments
from ..support.checks import check_option
from ..support.messages import Verbose, counted, with_verbose
from ..viz.graph import plot_graph
from .diagnostics import warn_of_signals
from .terms import SCALES, Lag, linear_order, make_selector, standardize

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, eq=False, repr=False)
class NARXModel(Result):
    """Each channel as a polynomial of the past, from :func:`fit_narx`.

    Attributes
    ----------
    terms : pandas.DataFrame
        A row for each term: its ``target``, the ``term`` as text such as
        ``AD1(t-2)·ATT1(t-1)``, its ``coefficient``, its ``err`` and its ``degree``.
        Coefficients apply to the data in their own unit, after subtracting ``means``.
    connectivity : mne_connectivity.Connectivity
        The graph, as in :func:`error_reduction_ratio`; 0 is no edge.
    names : list of str
        The channels.
    means : ndarray, shape (n_channels,)
        What was subtracted from each channel.
    intercepts : ndarray, shape (n_channels,)
        Each equation's constant, where it is not among ``terms``.
    variables : ndarray of int, shape (n_terms, degree)
        Each term's factors, as ``1 + (lag - 1) * n_channels + channel``; 0 is padding.
    details : dict
        Positions and annotations as in :func:`get_details`, and the ``"parameters"``.
    """

    terms: pd.DataFrame
    connectivity: Connectivity
    names: list[str]
    means: np.ndarray
    intercepts: np.ndarray
    variables: np.ndarray
    details: Details

    def __repr__(self) -> str:
        """Summarise the model."""
        n_products = (self.terms["degree"] > 1).sum()
        return (
            f"<NARXModel | {len(self.names)} channels, "
            f"{counted(len(self.terms), 'term')}, {n_products} nonlinear>"
        )

    def predict(self, inst: Instance) -> np.ndarray:
        """Predict each sample from the true samples before it.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            Data with the model's channels, at its sampling rate and in its unit.

        Returns
        -------
        prediction : ndarray, shape ([n_epochs,] n_channels, n_times)
            In the order of ``names``. It is NaN in BAD spans, and for the first
            ``max_lag`` samples of each stretch.
        """
        recording = named_recording(inst, self.names, self.details["sfreq"])
        lag, means = self.details["parameters"]["max_lag"], self.means[:, None]
        own = (
            self.terms["target"].to_numpy()
            == np.array(self.names, dtype=object)[:, None]
        )
        weights = own * self.terms["coefficient"].to_numpy()
        prediction = np.full(
            (recording.n_epochs, len(means), recording.n_times), np.nan
        )
        for epoch, start, stop in recording.stretches():
            if stop - start > lag:
                variables = lagged_variables(
                    recording.read(epoch, start, stop) - means, lag
                )
                values = weights @ evaluate(variables, self.variables)
                prediction[epoch, :, start + lag : stop] = (
                    values + means + self.intercepts[:, None]
                )
        return prediction if recording.is_epoched else prediction[0]

    def plot(self, *, axes: "Axes | None" = None, show: bool = True) -> "Figure":
        """Draw the graph, with arrows from seed to target.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return plot_graph(self.connectivity, axes=axes, show=show)


@with_verbose
def fit_narx(
    inst: Instance,
    *,
    picks: Picks = None,
    max_lag: Lag = "auto",
    degree: int = 2,
    robust: bool = True,
    max_product_lag: Lag = "auto",
    prune: bool = True,
    threshold: float | None = None,
    max_terms: int = 30,
    center: bool = True,
    scale: str = "innovation",
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> NARXModel:
    r"""Fit each channel as a sparse polynomial of all channels' past.

    Forward orthogonal selection takes terms :math:`D` from the dictionary in order of
    error reduction ratio (ERR). The robust method then solves

    .. math:: \min \|\theta\|_1 \quad \text{subject to} \quad
        \|y - D \theta\|^2 \le n \hat\sigma^2,

    refits the terms that remain, and drops those that are not significant. Epochs, and
    the segments between BAD spans, are pooled.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    max_lag : int | "auto"
        The longest lag in samples. By default 5, or the order that :func:`fit_mvar`
        chooses if that is higher, so that the linear terms span the delays.
    degree : int
        The maximum number of factors in a term; 1 gives a linear model.
    robust : bool
        Whether to refine the forward selection by a lasso under the discrepancy
        principle. False is the classic method.
    max_product_lag : int | "auto"
        The longest lag in a product. By default the longest that keeps the dictionary
        within 5,000 terms, but at least 2, and at most 5 if ``max_lag`` is automatic. A
        dictionary of over 200,000 terms is refused.
    prune : bool
        Whether, when ``robust``, to refit and drop the terms that are not significant.
        False keeps the lasso's weights, as Greige et al. do.
    threshold : float | None
        Stop the forward selection when less than this share of the variance is left,
        which never happens if the noise is larger. By default it stops when no term is
        significant, corrected for the size of the dictionary.
    max_terms : int
        The maximum number of terms for one target.
    center : bool
        Whether to subtract each channel's mean first. Otherwise products, and ERR
        itself, depend on offsets.
    scale : "innovation" | "variance"
        Whether an edge is a share of what the target's own past leaves unexplained, or
        of its whole variance. With the latter, edges into a smooth target look weak.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    model : NARXModel
        The terms and the graph.

    References
    ----------
    Greige, Karfoul, Merlet and Le Bouquin Jeannès, Nonlinear causality inference using
    a robust ERR-based method in the context of epilepsy, Section II.
    """
    check_option("scale", scale, SCALES)
    recording = open_recording(inst, picks, tmin, tmax)
    names, segments = recording.names, read_segments(recording)
    settings = (max_lag, degree, max_product_lag, robust, prune, threshold, max_terms)
    order = partial(linear_order, [segments], recording.sfreq)
    selector, parameters = make_selector(
        len(names), [x.shape[1] for x in segments], order, *settings
    )
    warn_of_signals(recording)
    segments, means, scales = standardize(segments, center)
    equations = selector.fit(segments)
    targets = np.repeat(np.arange(len(names)), [len(each.terms) for each in equations])
    variables = selector.table[np.concatenate([each.terms for each in equations])]
    variable_scales = np.append(1, np.tile(scales, selector.max_lag))
    units = scales[targets] / variable_scales[variables].prod(axis=1)
    weights = np.concatenate([each.weights for each in equations]) * units
    table = pd.DataFrame(
        {
            "target": pd.Series([names[k] for k in targets], dtype=str),
            "term": pd.Series([_spell(row, names) for row in variables], dtype=str),
            "coefficient": weights,
            "err": np.concatenate([each.errs for each in equations]),
            "degree": np.count_nonzero(variables, axis=1),
        }
    )
    # The robust method always has a constant, so there it is no finding.
    listed = variables.any(axis=1) | (not robust)
    details = describe_graph(
        recording, {**parameters, "center": center, "scale": scale}
    )
    graph = edge_weights(equations, selector.table, scale == "innovation").sum(axis=0)
    return NARXModel(
        terms=table[listed].reset_index(drop=True),
        connectivity=graph_container(graph, names, "err", network_details(details)),
        names=names,
        means=means,
        intercepts=np.bincount(targets, weights * ~listed, len(names)),
        variables=variables[listed],
        details=details,
    )


def _spell(variables: np.ndarray, names: list[str]) -> str:
    """Write a term, with its factors in order of name and lag."""
    pairs = (divmod(variable - 1, len(names)) for variable in variables if variable)
    factors = Counter((names[channel], lag + 1) for lag, channel in pairs)
    return (
        "·".join(
            f"{name}(t-{lag})" + str(power).translate(_SUPERSCRIPTS) * (power > 1)
            for (name, lag), power in sorted(factors.items())
        )
        or "1"
    )
