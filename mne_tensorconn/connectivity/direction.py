"""Which of two channels leads: a test of time-reversed Granger causality."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np
from mne_connectivity import Connectivity, TemporalConnectivity
from numpy.typing import ArrayLike

from ..containers.building import graph_container
from ..containers.details import Details, encode_details
from ..containers.guards import guard_graph
from ..numerics.autoregression.direction_test import (
    SPANS,
    PairTests,
    best_decimation,
    pair_tests,
    segment_length,
)
from ..numerics.autoregression.lagged import MIN_TRIALS
from ..numerics.signals.soundness import is_flat
from ..recordings.channels.info import Picks
from ..recordings.signals.description import describe_pooled
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..recordings.signals.recording import Recording
from ..recordings.signals.trials import (
    clean_runs,
    decimate,
    read_trials,
    subtract_evoked,
    whole_trials,
)
from ..support.checks import (
    check_alpha,
    check_band,
    check_count,
    check_memory,
    check_option,
    check_type,
    is_auto,
)
from ..support.messages import Verbose, progress_bar, warn, with_verbose
from ..support.workers import map_threads
from .corrections import CORRECTIONS
from .diagnostics import warn_of_mains
from .spectral import MAX_FREQ
from .windows import Step, Windows, make_windows

_METHOD = "net_direction"
_FLANK = 3.0  # Hz above a rhythm, at least


@with_verbose
def net_direction(
    inst: Instance,
    *,
    band: tuple[float, float] | None = None,
    window: float | None = None,
    alpha: float = 0.05,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    step: Step = "auto",
    order: int | Literal["auto"] = "auto",
    decim: int | Literal["auto"] = "auto",
    correction: str | None = "fdr",
    remove_evoked: bool | Literal["auto"] = "auto",
    verbose: Verbose = None,
) -> Connectivity | TemporalConnectivity:
    r"""Test, for each pair of channels, which of the two leads, if either does.

    With :math:`G` the spectral Granger causality of the pair's own model, and
    :math:`\tilde G` that of the signals reversed in time, the statistic is the mean
    over the band of

    .. math::

        D_{x \to y} = (G_{x \to y} - G_{y \to x})
        - (\tilde G_{x \to y} - \tilde G_{y \to x}).

    A common reference, leakage, and unequal gains or noise look the same backward as
    forward, so they cancel. :math:`D` is divided by its jackknife error over up to 40
    blocks of the data, and referred to Student's t. A direction is claimed if it is
    significant, and if models with more lags agree on its sign.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Epochs, the seizures of a list, and the stretches between BAD
        spans are pooled. Do not band-pass it: give ``band`` instead.
    band : tuple of float | None
        The lowest and the highest frequency in Hz. By default the data's passband, up
        to 128 Hz. Take in a rhythm's flanks as well as its peak.
    window : float | None
        Window length in seconds, for a result over time. Each window pools the epochs
        in which it has no BAD span and no flat channel. By default there is one test of
        all the data.
    alpha : float
        The level below which a corrected p-value gives an edge.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    order : int | "auto"
        Model order in samples after decimation. By default AIC chooses each pair's, up
        to 64 or a thirtieth of the data.
    decim : int | "auto"
        The decimation factor. By default it gives about four times the band's highest
        frequency, or is 1 if ``order`` is a number.
    correction : "fdr" | "bonferroni" | None
        The correction for testing all pairs in all windows; ``"fdr"`` controls the
        false discovery rate (Benjamini-Hochberg).
    remove_evoked : bool | "auto"
        Whether to subtract the mean over epochs, since an evoked wave that peaks later
        on one channel looks like a drive. It needs ten epochs, and is the default for
        that many Epochs.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : Connectivity | TemporalConnectivity
        Dense shape (n_seeds, n_targets[, n_times]): :math:`D` in nats where the seed is
        shown to lead, and otherwise 0. A pair with two zeros is undecided, which does
        not show that it is uncoupled. Windows with too little clean data are NaN. In
        that same shape, :func:`get_details` has the signed ``"statistic"`` of every
        pair, its corrected ``"p_values"`` (symmetric, and 1 where a longer model
        disagrees), and its ``"orders"``.

    See Also
    --------
    mask_edges : Keep only these edges of another measure.
    constrained_cpd : Networks from the result over time.

    Notes
    -----
    To lead is not to drive. A source that is not recorded, and reaches one channel
    before the other, gives an edge between them. So does a path through a third
    channel, and a filter that delays one channel. Coupling both ways may cancel.

    References
    ----------
    Haufe, Nikulin, Müller and Nolte (2013), NeuroImage 64, 120-133.

    Winkler, Panknin, Bartz, Müller and Haufe (2016), IEEE Trans. Signal Process. 64,
    2746-2760.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> leads = mtc.net_direction(raw).get_data("dense")
    >>> bool(leads[1, 0] > 0), bool(leads[0, 1] > 0)  # x2 drives x1
    (True, False)
    """
    check_option("correction", correction, CORRECTIONS)
    alpha, recording = check_alpha(alpha), open_recording(inst, picks, tmin, tmax)
    edges = _band(band, recording)
    lags = None if is_auto(order) else check_count("order", order, other="'auto'")
    windows = None if window is None else _windows(recording, window, step)
    factor = _decimation(decim, lags, recording, windows, edges[1])
    trials = read_trials(recording, factor)
    if removes := _removes_evoked(remove_evoked, recording):
        subtract_evoked(trials, MIN_TRIALS // 2)
    rate, pools = recording.sfreq / factor, _pools(trials, windows, factor)
    lengths = [segment_length([x.shape[1] for x in pool], lags) for pool in pools]
    _check_lengths(lengths, lags)
    tests = _test_pools(pools, lengths, edges / rate, lags, len(recording.names))
    _correct(tests.p_values, correction)
    warn_of_mains(recording, edges[None], "give false directions")
    parameters = {
        "band": edges,
        "alpha": alpha,
        "correction": correction,
        "order": order,
        "max_order": lags or max(lengths) // SPANS,
        "decim": factor,
        "segment": max(lengths) / rate,
        "remove_evoked": removes,
        "window": windows and windows.size / recording.sfreq,
        "step": windows and windows.step / recording.sfreq,
    }
    return _wrap(tests, alpha, recording, windows, parameters)


def rhythm_leads(
    stretches: Sequence[np.ndarray], sfreq: float, hertz: ArrayLike, alpha: float = 0.05
) -> np.ndarray:
    """Give `net_direction` of (n_channels, n_times) arrays, around some frequencies.

    The band takes in the rhythm's flanks, where the phase tells a lead from a lag. All
    is zero if the stretches are too short.
    """
    low, high = np.min(hertz), np.max(hertz)
    band = np.array([low / 2, min(max(1.5 * high, high + _FLANK), sfreq / 2)]) / sfreq
    factor = best_decimation([x.shape[1] for x in stretches], band[1])
    slow = [decimate(x, factor) for x in stretches]
    length = segment_length([x.shape[1] for x in slow])
    tests = _test_pools([slow], [length], band * factor, None, len(slow[0]))
    _correct(tests.p_values, "fdr")
    return np.nan_to_num(_shown(tests, alpha)[..., 0])


def _band(band: Any, recording: Recording) -> np.ndarray:
    if band is not None:
        return check_band("band", band, recording.sfreq)
    low, high = recording.passband
    return np.array([low, min(high, recording.sfreq / 2, max(MAX_FREQ, 2 * low))])


def _windows(recording: Recording, window: float, step: Step) -> Windows:
    if isinstance(window, str):
        raise ValueError(f"window must be a length in seconds or None; got {window!r}.")
    return make_windows(recording, window, step, recording.n_times)


def _decimation(
    decim: Any,
    order: int | None,
    recording: Recording,
    windows: Windows | None,
    top: float,
) -> int:
    if not is_auto(decim):
        factor = check_count("decim", decim, other="'auto'")
        if 2 * top * factor > recording.sfreq:
            raise ValueError(
                f"decim={factor} leaves frequencies up to "
                f"{recording.sfreq / (2 * factor):g} Hz, and the band ends at {top:g} "
                "Hz. Lower decim, or the band."
            )
        return factor
    sizes = (
        [stop - start for _, start, stop in recording.stretches()]
        if windows is None
        else [windows.size] * recording.n_epochs
    )
    return 1 if order else best_decimation(sizes, top / recording.sfreq)


def _removes_evoked(remove_evoked: Any, recording: Recording) -> bool:
    if is_auto(remove_evoked):
        is_epochs = isinstance(recording.source.pieces[0].inst, mne.BaseEpochs)
        return is_epochs and recording.n_epochs >= MIN_TRIALS
    check_type("remove_evoked", remove_evoked, bool | np.bool_, "True, False or 'auto'")
    if remove_evoked and recording.n_epochs < MIN_TRIALS:
        raise ValueError(
            f"remove_evoked=True needs {MIN_TRIALS} epochs or more; got "
            f"{recording.n_epochs}. The mean of fewer only mixes them: use "
            "remove_evoked=False."
        )
    return bool(remove_evoked)


def _pools(
    trials: np.ndarray, windows: Windows | None, factor: int
) -> list[list[np.ndarray]]:
    """List the stretches that each test pools."""
    if windows is None:
        return [clean_runs(trials)]
    firsts, size = -(-windows.starts // factor), windows.size // factor
    pools = (whole_trials(trials[..., first : first + size]) for first in firsts)
    return [
        [x for x in pool if not is_flat(x.min(1), x.max(1)).any()] for pool in pools
    ]


def _check_lengths(lengths: list[int], order: int | None) -> None:
    if not any(lengths):
        raise ValueError(
            "There are too few samples outside BAD spans to test a direction"
            f"{f' with order={order}' if order else ''}. Use a longer span or window, "
            f"{'a lower order, ' if order else ''}or more epochs."
        )
    if not all(lengths):
        warn(
            f"{lengths.count(0)} of {len(lengths)} windows have too few samples "
            "free of BAD spans and flat channels, and are NaN. Decompositions and "
            "plots skip them."
        )


def _test_pools(
    pools: list[list[np.ndarray]],
    lengths: list[int],
    band: np.ndarray,
    order: int | None,
    n_channels: int,
) -> PairTests:
    """Test each pool that is long enough, as (n_seeds, n_targets, n_pools)."""
    shape = 3, n_channels, n_channels, len(pools)
    check_memory((10, *shape), "Use a longer step, or fewer channels.")  # with its JSON
    tests = np.full(shape, np.nan)
    with progress_bar("Windows", len(pools), "window") as bar:
        for k, (pool, length) in enumerate(zip(pools, lengths, strict=True)):
            if length:
                tests[..., k] = pair_tests(pool, band, length, order, map_threads)
            bar.update(1)
    return PairTests(*tests)


def _correct(p_values: np.ndarray, correction: str | None) -> None:
    """Correct symmetric p-values in place, counting each pair once."""
    rows, columns = np.triu_indices(len(p_values), 1)
    upper = p_values[rows, columns]
    upper[~np.isnan(upper)] = CORRECTIONS[correction](upper[~np.isnan(upper)])
    p_values[rows, columns] = p_values[columns, rows] = upper


def _shown(tests: PairTests, alpha: float) -> np.ndarray:
    return np.maximum(tests.statistics, 0) * (tests.p_values < alpha)


def _wrap(
    tests: PairTests,
    alpha: float,
    recording: Recording,
    windows: Windows | None,
    parameters: Details,
) -> Connectivity | TemporalConnectivity:
    if windows is None:
        tests = PairTests(*(each[..., 0] for each in tests))
    details = describe_pooled(recording) | {
        "directed": True,
        "kind": "strength",
        "parameters": parameters,
        "statistic": tests.statistics,
        "p_values": tests.p_values,
        "orders": tests.orders,
    }
    values, names = _shown(tests, alpha), recording.names
    if windows is None:
        return graph_container(values, names, _METHOD, details)
    con = TemporalConnectivity(
        values.reshape(len(names) ** 2, -1),
        windows.times,
        len(names),
        names=list(names),
        indices="all",
        method=_METHOD,
        **encode_details(details),
    )
    return guard_graph(con, True)
