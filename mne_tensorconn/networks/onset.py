"""Ranking channels by how much they drive a seizure."""

from typing import Literal

import numpy as np
import pandas as pd

from ..connectivity.drive import windowed_drive
from ..connectivity.fitting import Order, Ridge
from ..connectivity.windows import Step, Window
from ..recordings.channels import Picks
from ..recordings.opening import open_recording
from ..recordings.pieces import Instance
from ..recordings.recording import Recording
from ..support.checks import check_freqs
from ..support.messages import Verbose, listing, warn, with_verbose
from .roles import roles_table

_BAND = (4.0, 80.0)
_LOW_CONSISTENCY = 0.3
_LOW_SCORE = 1.15


@with_verbose
def rank_onset_channels(
    inst: Instance,
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    band: tuple[float, float] | None = None,
    window: Window = "auto",
    step: Step = "auto",
    order: Order | Literal["auto"] = "auto",
    ridge: Ridge = "auto",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    r"""Rank channels by how strongly they drive the others during a seizure.

    In the notation of :func:`partial_directed_coherence`, the flow from seed :math:`j`
    to target :math:`i` sums, over the band and the windows,

    .. math::

        \frac{|A_{ij}(f)|^2}{\mathrm{var}\, A_{ij}(f)} \cdot
        \frac{\sigma_j}{|A_{jj}(f)|}.

    The first factor is PDC in units of its own noise, so it is 1 for an absent edge
    whatever the channels' amplitudes and spectra. The second is the amplitude that
    the seed generates itself, from innovations of standard deviation :math:`\sigma_j`.

    The ranking has been checked against one patient's labels, on which band power
    does nearly as well. Read the two side by side. It is no clinical finding.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    tmin, tmax : float | None
        The span in seconds; by default all the data. Keep to the seizure's first
        seconds, before it has spread.
    band : tuple of float | None
        The lowest and highest frequency in Hz. By default 4 to 80 Hz, or to 0.4 times
        the sampling rate if that is lower.
    window : float | "auto" | None
        Window length in seconds; by default 2 s, or more for many channels. None is
        one window over all the data.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    order : int | "auto" | "aic" | "bic"
        Model order; by default 6, or what leaves three samples an unknown. Data above
        1,100 Hz or already low-passed are decimated first.
    ridge : float | "auto"
        As in :func:`fit_mvar`; by default 0.3 times the unknowns per sample.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    ranking : pandas.DataFrame
        Indexed by channel, best first. ``score`` is the outflow over that of the
        average channel. ``power`` is the band power in the data's unit squared.
        ``outflow`` and ``inflow`` each sum to one, and give ``phi`` and ``role`` as in
        :func:`node_roles`. Seizures weigh equally. With several, ``best_rank``,
        ``median_rank`` and ``worst_rank`` show a channel's places among them, and
        ``ranking.attrs["consistency"]`` is their scores' mean Spearman correlation.
        ``attrs`` also holds ``"parameters"`` and the channels' ``"positions"``.

    See Also
    --------
    mne_tensorconn.viz.plot_onset_ranking

    References
    ----------
    Schelter, Timmer and Eichler (2009), J. Neurosci. Methods 179, 121-130, for the
    idea of renormalising PDC by its variance.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, drivers = mtc.simulation.simulate_quiet_drivers(rng=0)
    >>> set(mtc.rank_onset_channels(raw).index[:3]) == set(drivers)
    True
    """
    recording = open_recording(inst, picks, tmin, tmax, amplitudes=True)
    _check_one_unit(recording)
    edges = _check_band(band, recording.sfreq)
    result = windowed_drive(recording, edges, window, step, order, ridge, n_jobs)
    names = recording.names
    measured = ~np.isnan(result.values[..., 0]).all(axis=1)
    flows = np.nanmean(result.values[measured], axis=1)
    flows = flows.reshape(-1, len(names), len(names))
    power = np.einsum("eii->i", flows) / len(flows)
    flows *= 1 - np.eye(len(names))
    flows /= flows.sum(axis=(1, 2), keepdims=True)
    table = roles_table(flows.mean(axis=0), names)
    table.insert(0, "score", table["outflow"] * len(names))
    table.insert(1, "power", power)
    if table["score"].max() < _LOW_SCORE:
        warn(
            f"No channel stands out: the top score is {table['score'].max():.2f}, and "
            "the average 1. The order and the roles may be chance. Check tmin and tmax."
        )
    if len(flows) > 1:
        _add_consistency(table, flows.sum(axis=2))
    details = result.header["details"]
    table.attrs.update(
        parameters={**details["parameters"], "n_seizures": len(flows)},
        positions=dict(zip(names, details["positions"], strict=True)),
        frame=details["frame"],
    )
    return table.sort_values("score", ascending=False, kind="stable")


def _check_one_unit(recording: Recording) -> None:
    info = recording.info
    if len({ch["unit"] for ch in info["chs"] if ch["ch_name"] in recording.names}) > 1:
        kinds = info.get_channel_types(recording.names, unique=True)
        raise ValueError(
            f"The ranking compares amplitudes, and the channels ({listing(kinds)}) "
            "have different units. Pick one type."
        )


def _check_band(band: tuple[float, float] | None, sfreq: float) -> np.ndarray:
    if band is None:
        high = min(_BAND[1], 0.4 * sfreq)
        return np.array([min(_BAND[0], high / 4), high])
    edges = check_freqs("band", band, sfreq)
    if len(edges) != 2:
        raise ValueError(f"band must be a (low, high) pair in Hz; got {band!r}.")
    return edges


def _add_consistency(table: pd.DataFrame, scores: np.ndarray) -> None:
    by_seizure = pd.DataFrame(scores.T, index=table.index)
    ranks = by_seizure.rank(ascending=False, method="first")
    table["best_rank"] = ranks.min(axis=1).astype(int)
    table["median_rank"] = ranks.median(axis=1)
    table["worst_rank"] = ranks.max(axis=1).astype(int)
    pairs = np.corrcoef(ranks.T)[np.triu_indices(len(scores), 1)]
    table.attrs["consistency"] = consistency = float(pairs.mean())
    if consistency < _LOW_CONSISTENCY:
        warn(
            "The seizures rank the channels differently (mean Spearman correlation "
            f"{consistency:.2f}), so their average may describe none of them. Rank "
            "each alone."
        )
