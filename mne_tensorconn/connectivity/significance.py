"""Tests of each edge in each window, and masking by them."""

from dataclasses import replace
from functools import partial

import numpy as np
from mne_connectivity import TemporalConnectivity
from scipy import stats

from ..containers.details import encode_details, get_details
from ..containers.kinds import Container
from ..numerics.autoregression.edge_tests import (
    edge_p_values,
    spread_shifts,
    surrogate_p_values,
)
from ..numerics.autoregression.lagged import LaggedData
from ..numerics.autoregression.mvar import MVARFit
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.checks import Rng, check_count, check_memory, check_number, check_option
from ..support.messages import Verbose, with_verbose
from .fitting import Order, Ridge, fit_block, fit_windows, make_fitter, mvar_windows
from .mapping import Measure, Run
from .windows import Step, Window

#: Just enough to solve rank-deficient data. More would leak an edge into its
#: neighbours.
_RIDGE_FACTOR = 1e-5

_CORRECTIONS = {
    "fdr": stats.false_discovery_control,
    "bonferroni": lambda p: np.minimum(p * len(p), 1),
    None: lambda p: p,
}


@with_verbose
def edge_significance(
    inst: Instance,
    *,
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    order: Order = "aic",
    correction: str | None = "fdr",
    test: str = "analytic",
    n_surrogates: int = 100,
    max_order: int | None = None,
    ridge: Ridge = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> TemporalConnectivity:
    r"""Test, in each window, whether each channel helps to predict each other one.

    The null hypothesis is that the :math:`p` coefficients :math:`a` of the seed in the
    target's MVAR equation are zero, so that PDC is zero at every frequency. The
    statistic is Wald's, :math:`F = a^T \mathrm{cov}(a)^{-1} a / p`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    window : float | "auto" | None
        Window length in seconds; None is one window over all the data. The default is
        the longest of 2 s, 1,024 samples and 30 samples per channel, shortened towards
        a third of a brief recording.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    order : int | "aic" | "bic"
        Model order in samples, or the criterion that chooses it for each fit.
    correction : "fdr" | "bonferroni" | None
        The correction for testing all edges in all windows and epochs; ``"fdr"``
        controls the false discovery rate (Benjamini-Hochberg).
    test : "analytic" | "surrogate"
        The F distribution assumes white residuals, and so a high enough order.
        Surrogates do not: they shift each channel circularly in time, which keeps
        its spectrum and removes all coupling.
    n_surrogates : int
        Number of surrogates. Each edge is scaled by its own mean over them and the
        edges are pooled, so the smallest p-value is about 1 / (surrogates × edges).
    max_order : int | None
        Highest order that a criterion tries. By default the highest that leaves three
        samples per coefficient, up to 20.
    ridge : float | "auto"
        As in :func:`fit_mvar`, but the default is next to zero. A larger ridge
        spreads a true edge over the channels that resemble its seed, and makes their
        p-values too small.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is fixed, so results are reproducible.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    p_values : TemporalConnectivity | EpochTemporalConnectivity
        Dense shape ([n_epochs,] n_seeds, n_targets, n_times), on the grid of
        :func:`partial_directed_coherence`. The diagonal is 1.

    See Also
    --------
    mask_edges : Keep the significant edges of a tensor.

    Notes
    -----
    The p-values treat the order as known, although by default it is chosen on the same
    samples. One edge has little effect on that choice unless there are very few
    channels. Too low an order, as BIC may choose, gives false edges; too high an order
    only loses statistical power.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, Section 3.6.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> p_values = mtc.edge_significance(raw, window=None).get_data("dense")
    >>> bool(p_values[1, 0, 0] < 0.05), bool(p_values[0, 1, 0] < 0.05)  # x2 drives x1
    (True, False)
    """
    check_option("correction", correction, _CORRECTIONS)
    check_option("test", test, ("analytic", "surrogate"))
    windows = mvar_windows(open_recording(inst, picks, tmin, tmax), window, step)
    names = windows.recording.names
    fitter = make_fitter(order, max_order, ridge, len(names), [windows.least])
    fitter = replace(fitter, ridge_factor=_RIDGE_FACTOR)
    parameters = {**fitter.describe(), "correction": correction, "test": test}
    shifts = None
    if test == "surrogate":
        count = parameters["n_surrogates"] = check_count(
            "n_surrogates", n_surrogates, minimum=10
        )
        shifts = spread_shifts(
            count, len(names), windows.least, np.random.default_rng(rng)
        )
        # A channel's shifts follow its name, whatever the channels' order.
        shifts = shifts[:, np.argsort(np.argsort(names))]
    estimate = partial(fit_block, fitter, partial(_test, shifts))
    measure = Measure(estimate, "edge_significance", parameters, kind="p-value")
    result = fit_windows(windows, measure, Run(n_jobs))
    tested = ~np.isnan(result.values) & ~np.eye(len(names), dtype=bool).ravel()
    result.values[tested] = _CORRECTIONS[correction](result.values[tested])
    return result.to_container()


def mask_edges(
    con: Container, p_values: Container, *, alpha: float = 0.05
) -> Container:
    """Set to zero the edges that are not significant, window by window.

    Parameters
    ----------
    con : mne-connectivity container
        A directed measure in sliding windows.
    p_values : mne-connectivity container
        From :func:`edge_significance`, with the same channels, window and step.
    alpha : float
        An edge stays, at all frequencies, where its p-value is below this.

    Returns
    -------
    masked : mne-connectivity container
        A copy of ``con``. NaN stays NaN.
    """
    details = get_details(con)
    are_tests = [
        each.get("kind") == "p-value" for each in (details, get_details(p_values))
    ]
    if are_tests != [False, True]:
        raise ValueError(
            "Pass the measure as con, and the result of edge_significance as p_values."
        )
    if check_number("alpha", alpha) > 1:
        raise ValueError(f"alpha must be a probability, such as 0.05; got {alpha}.")
    if not details.get("directed", True):
        raise ValueError(
            "con is undirected, and the p-values test directed edges. Use PDC, DTF "
            "or ERR."
        )
    _check_same_grid(con, p_values)
    check_memory(con.shape, "Mask a shorter span.")
    keep = p_values.get_data("raveled") < alpha
    masked = con.copy()
    masked.xarray.data = con.get_data("raveled") * (
        keep[..., None, :] if "freqs" in con.dims else keep
    )
    parameters = {**details.get("parameters", {}), "alpha": alpha}
    masked.attrs.update(encode_details({**details, "parameters": parameters}))
    return masked


def _test(shifts: np.ndarray | None, fit: MVARFit, data: LaggedData) -> np.ndarray:
    values = (
        edge_p_values(data, fit)
        if shifts is None
        else surrogate_p_values(data, fit, shifts)
    )
    np.fill_diagonal(values, 1)
    return values.T


def _check_same_grid(con: Container, p_values: Container) -> None:
    if list(con.names) != list(p_values.names) or con.indices != "all":
        raise ValueError(
            "con and p_values must hold all pairs of the same channels, in one "
            "order. Compute both with the same picks."
        )
    shape = tuple(
        n for n, dim in zip(con.shape, con.dims, strict=True) if dim != "freqs"
    )
    if (
        "times" not in con.dims
        or shape != p_values.shape
        or not np.allclose(con.times, p_values.times, 0, 1e-6)
    ):
        raise ValueError(
            "con and p_values have different windows or epochs. Compute both on the "
            "same data, with the same window, step, tmin and tmax."
        )
