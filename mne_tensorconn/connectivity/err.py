"""Nonlinear causality in sliding windows, by error reduction ratio."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from mne_connectivity import TemporalConnectivity

from ..numerics.autoregression.narx import TermSelector, edge_weights
from ..numerics.signals.soundness import is_flat
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.checks import check_option
from ..support.messages import Verbose, with_verbose
from .diagnostics import warn_of_signals
from .fitting import mvar_windows
from .mapping import Estimate, Measure, Out, Run, map_windows
from .terms import SCALES, Lag, linear_order, make_selector, standardize
from .windows import Step, Window, Windows

_PARTS = {"total": [0, 1], "linear": [0], "nonlinear": [1]}
#: The automatic lag is chosen in so many pieces, of at least so many values. A short
#: window has room for a long delay in a sparse model, but not in a full one.
_N_PROBES, _PROBE = 8, 8192


@with_verbose
def error_reduction_ratio(
    inst: Instance,
    *,
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    max_lag: Lag = "auto",
    degree: int = 2,
    robust: bool = True,
    max_product_lag: Lag = "auto",
    prune: bool = True,
    threshold: float | None = None,
    max_terms: int = 30,
    part: str = "total",
    scale: str = "innovation",
    tmin: float | None = None,
    tmax: float | None = None,
    out: Out = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> TemporalConnectivity:
    r"""Compute linear and nonlinear causality in sliding windows, by ERR.

    Each window is fitted as by :func:`fit_narx`. A term whose part orthogonal to the
    earlier ones is :math:`u` has, for the target :math:`y`, the error reduction ratio

    .. math:: \mathrm{ERR} = (u^T y)^2 / (\|u\|^2 \|y\|^2).

    An edge sums the ERR of its seed's terms, taken after the target's own past, and
    divides by the share that this past leaves unexplained. A product is shared equally
    among its channels other than the target.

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
    part : "total" | "linear" | "nonlinear"
        Which terms to sum. The last two add up to the first.
    scale : "innovation" | "variance"
        Whether an edge is a share of what the target's own past leaves unexplained, or
        of its whole variance. With the latter, edges into a smooth target look weak.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    out : path-like | None
        An HDF5 file to write the tensor to as it is computed; the result is then a
        read-only memory map of it, which :func:`read_result` opens again. After an
        interruption, the same call resumes.
    overwrite : bool
        Whether to start ``out`` afresh, whatever it holds.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : TemporalConnectivity | EpochTemporalConnectivity
        Shares from 0 to 1, of dense shape ([n_epochs,] n_seeds, n_targets, n_times); 0
        is no edge. The diagonal is the share of the variance that a channel's own past
        explains. Windows that touch a BAD span or hold a flat channel are NaN.

    References
    ----------
    Greige, Karfoul, Merlet and Le Bouquin Jeannès, Nonlinear causality inference using
    a robust ERR-based method in the context of epilepsy, Section II.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> roles = mtc.node_roles(mtc.error_reduction_ratio(raw, window=None))
    >>> roles["outflow"].idxmax()
    'x3'
    """
    check_option("part", part, _PARTS)
    check_option("scale", scale, SCALES)
    recording = open_recording(inst, picks, tmin, tmax)
    windows = mvar_windows(recording, window, step)
    settings = (max_lag, degree, max_product_lag, robust, prune, threshold, max_terms)
    selector, parameters = make_selector(
        len(recording.names), windows.sizes, partial(_usual_order, windows), *settings
    )
    estimate = partial(_measure, selector, _PARTS[part], scale == "innovation")
    # A file that names no scale has shares of the variance, and must still resume.
    parameters |= {"part": part} | ({} if scale == "variance" else {"scale": scale})
    measure = Measure(estimate, "err", parameters)
    result = map_windows(windows, measure, Run(n_jobs, out, overwrite))
    warn_of_signals(windows.recording)
    return result.to_container()


def _usual_order(windows: Windows) -> int:
    """Find the order of linear models of a few pieces from all over the recording."""
    recording = windows.recording
    size = min(max(windows.least, _PROBE // len(recording.names)), recording.longest)
    places = [
        (epoch, first, first + size)
        for epoch, start, stop in recording.stretches()
        for first in range(start, stop - size + 1, size)
    ]
    pieces = (recording.read(*x) for x in places[:: len(places) // _N_PROBES + 1])
    live = [[x] for x in pieces if not is_flat(x.min(axis=1), x.max(axis=1)).any()]
    return min(linear_order(live, recording.sfreq), windows.least // 3)


def _measure(
    selector: TermSelector,
    parts: list[int],
    of_innovation: bool,
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    for span in spans:
        equations = selector.fit(standardize([block[:, span]])[0])
        n_terms = np.mean([np.count_nonzero(each.terms) for each in equations])
        yield (
            edge_weights(equations, selector.table, of_innovation)[parts].sum(axis=0),
            {"terms_per_target": n_terms},
        )
