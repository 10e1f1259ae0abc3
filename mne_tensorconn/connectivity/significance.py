"""Tests of each edge in each window."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from mne_connectivity import TemporalConnectivity

from ..numerics.autoregression.checks import mixing
from ..numerics.autoregression.edge_tests import (
    edge_p_values,
    shifted,
    shuffled,
    spread_shifts,
    surrogate_p_values,
)
from ..numerics.autoregression.lagged import MIN_TRIALS
from ..numerics.autoregression.mvar import LEAST_RIDGE_FACTOR
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.checks import Rng, check_count, check_option
from ..support.messages import Verbose, with_verbose
from .corrections import CORRECTIONS
from .fitting import (
    Fitter,
    Order,
    Ridge,
    fit_windows,
    mvar_windows,
    window_fits,
    window_fitter,
)
from .mapping import Estimate, Measure, Run
from .windows import Step, Window, Windows

_Surrogates = Callable[[list[np.ndarray]], Iterator[list[np.ndarray]]]


@with_verbose
def edge_significance(
    inst: Instance,
    *,
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    order: Order = "auto",
    correction: str | None = "fdr",
    test: str = "analytic",
    n_surrogates: int = 100,
    max_order: int | None = None,
    ridge: Ridge = "auto",
    pool: bool = False,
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

    A common reference, volume conduction or leakage also lets one channel predict
    another. The test warns if the channels are so mixed; :func:`net_direction` is the
    one to use then.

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
    order : int | "auto" | "aic" | "bic"
        Model order in samples, or the criterion that chooses it for each fit.
        ``"auto"`` is AIC, raised to span 20 ms if the residuals are not white.
    correction : "fdr" | "bonferroni" | None
        The correction for testing all edges in all windows and epochs; ``"fdr"``
        controls the false discovery rate (Benjamini-Hochberg).
    test : "analytic" | "surrogate"
        The F distribution assumes white residuals, and so a high enough order.
        Surrogates do not: they shift each channel circularly in time, which keeps
        its spectrum and removes all coupling. With ``pool``, they shuffle its epochs.
    n_surrogates : int
        Number of surrogates. Each edge is scaled by its own mean over them and the
        edges are pooled, so the smallest p-value is about 1 / (surrogates × edges).
    max_order : int | None
        Highest order that a criterion tries. By default the highest that leaves three
        samples per coefficient, up to 20. With few channels, ``order="auto"`` goes
        further to span long delays, up to 200 coefficients for each channel.
    ridge : float | "auto"
        As in :func:`fit_mvar`, but the default is next to zero. A larger ridge
        spreads a true edge over the channels that resemble its seed, and makes their
        p-values too small.
    pool : bool
        Whether to fit one model to each window over all epochs, with their evoked mean
        removed (Ding et al. 2000). The result then has no axis of epochs. The epochs
        share the default window's samples, down to 0.1 s each. A window is NaN unless
        about half of the epochs reach it with no BAD span.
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
    check_option("correction", correction, CORRECTIONS)
    check_option("test", test, ("analytic", "surrogate"))
    recording = open_recording(inst, picks, tmin, tmax)
    windows, names = mvar_windows(recording, window, step, pool), recording.names
    fitter = window_fitter(windows, order, max_order, ridge)
    fitter = replace(fitter, ridge_factor=LEAST_RIDGE_FACTOR)
    parameters = {**fitter.describe(), "correction": correction, "test": test}
    surrogates = None
    if test == "surrogate":
        count = parameters["n_surrogates"] = check_count(
            "n_surrogates", n_surrogates, minimum=10
        )
        surrogates = _surrogates(windows, count, np.random.default_rng(rng))
    estimate = partial(_test, fitter, surrogates)
    measure = Measure(estimate, "edge_significance", parameters, kind="p-value")
    result = fit_windows(windows, measure, Run(n_jobs))
    tested = ~np.isnan(result.values) & ~np.eye(len(names), dtype=bool).ravel()
    result.values[tested] = CORRECTIONS[correction](result.values[tested])
    return result.to_container()


def _surrogates(windows: Windows, count: int, rng: np.random.Generator) -> _Surrogates:
    names, n_epochs = windows.recording.names, windows.recording.n_epochs
    # A channel's draws follow its name, whatever the channels' order.
    ranks = np.argsort(np.argsort(names))
    if not windows.pool:
        shifts = spread_shifts(count, len(names), windows.least, rng)
        return partial(shifted, shifts[:, ranks])
    if n_epochs < MIN_TRIALS:
        raise ValueError(
            f"With pool=True, surrogates shuffle the epochs, and {n_epochs} are too "
            f"few. Use {MIN_TRIALS} or more, or test='analytic'."
        )
    return partial(shuffled, rng.random((count, len(names), n_epochs))[:, ranks])


def _test(
    fitter: Fitter,
    surrogates: _Surrogates | None,
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    for fit, data, diagnostics in window_fits(fitter, block, spans):
        values = (
            edge_p_values(data, fit)
            if surrogates is None
            else surrogate_p_values(data, fit, surrogates(data.segments))
        )
        np.fill_diagonal(values, 1)
        yield values.T, diagnostics | {"mixing": mixing(fit)}
