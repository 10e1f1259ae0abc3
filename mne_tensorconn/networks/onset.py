"""Ranking channels by how much they drive a seizure."""

from typing import Literal

import numpy as np
import pandas as pd

from ..connectivity.drive import warn_of_model, windowed_drive
from ..connectivity.fitting import Order, Ridge
from ..connectivity.windows import Step, Window
from ..recordings.baseline import Baseline, describe_baseline, open_baseline
from ..recordings.channels import Picks, pick_channels
from ..recordings.opening import open_recording, view
from ..recordings.pieces import Instance, align
from ..recordings.recording import Recording
from ..recordings.scalp import channel_sides, is_referential, near_eyes
from ..support.checks import check_freqs
from ..support.messages import Verbose, listing, warn, with_verbose
from .rhythm import asymmetries, choose_side, lasting_power
from .roles import roles_table

_BAND, _SCALP_BAND = (4.0, 80.0), (3.0, 10.0)
#: Seconds from the onset that are ranked: inside the head, on the scalp, and at least.
_SPAN, SCALP_SPAN, _MIN_SPAN = 10.0, 45.0, 1.0
_MIN_LEAD = 2.5  # seconds before the onset; less is no baseline, and is ranked too
_LOW_CONSISTENCY = 0.3
_LOW_SCORE = 1.15
_RISEN = 3.0  # times the baseline's power
#: Background reaches this in the best of several octaves, and in the scalp's one band.
_LOW_RISE, _LOW_SCALP_RISE = 2.5, 1.5


@with_verbose
def rank_onset_channels(
    inst: Instance,
    *,
    baseline: Baseline = "auto",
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
    r"""Rank channels by how strongly they drive the start of a seizure.

    Inside the head, the score sums over targets :math:`i`, the band and the windows

    .. math::

        \frac{|A_{ij}(f)|^2}{\mathrm{var}\, A_{ij}(f)} \cdot
        \frac{\sigma_j}{|A_{jj}(f)|} \cdot r_j(f)^{1/4},

    in the notation of :func:`partial_directed_coherence`. The first factor is PDC in
    units of its own noise. The second is the amplitude that the seed :math:`j`
    generates itself. :math:`r_j` is its power over its baseline's, or 1 with none.

    On the scalp, volume conduction defeats such a model. There the score is
    :math:`P_j^{1/2} r_j^{1/4}`, for the median :math:`P_j` over windows of the band
    power against the average reference, and a side is named if the scores favour one.

    It rests on few patients, on whom band power does nearly as well. Read the two side
    by side. It is no clinical finding.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        As in :func:`coherent_rise`; by default the time before the onset, if there are
        2.5 s of it.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Those that are not brain
        or not sound are left out with a warning, unless they are named.
    tmin, tmax : float | None
        The span in seconds. By default the 10 s from the onset, or 45 s on the scalp,
        where a rhythm builds slowly. With no onset, or under 2.5 s before it, the span
        starts with the data; with no onset, it is all of them.
    band : tuple of float | None
        The lowest and highest frequency in Hz. By default 4 to 80 Hz, or to 0.4 times
        the sampling rate if that is lower; on the scalp, 3 to 10 Hz.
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
        Indexed by channel, best first. ``score`` is over that of the average channel.
        ``power`` is the band power in the data's unit squared, and with a baseline,
        ``rise`` is its median over the baseline's, inside the head in the octave where
        that is highest. ``outflow`` and ``inflow`` each sum to one, and give ``phi`` as
        in :func:`node_roles`. The ``role`` is ``"onset"`` for the leading scores,
        ``"isolated"`` for a channel that takes no part, and otherwise ``"propagation"``
        or ``"sink"`` by ``phi``. Seizures weigh equally. With several, ``best_rank``,
        ``median_rank`` and ``worst_rank`` show a channel's places among them, and
        ``attrs["consistency"]`` is their mean Spearman correlation. ``attrs["side"]``
        is ``"left"`` or ``"right"`` on the scalp, or None if it cannot tell, for
        ``attrs["side_doubt"]``. ``attrs`` also holds ``"parameters"`` and the channels'
        ``"positions"``.

    See Also
    --------
    neural_fragility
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
    recording = _open(inst, picks, tmin, tmax)
    sides, rest = channel_sides(recording), open_baseline(recording, baseline)
    edges = _check_band(band, recording.sfreq, sides is not None)
    drive = windowed_drive(recording, rest, edges, window, step, order, ridge, n_jobs)
    measured = ~np.isnan(drive.values[..., 0]).all(axis=1)
    table, scores = _flow_table(
        np.nanmean(drive.values[measured], axis=1), recording.names
    )
    lasting, rises = _lasting(recording, rest, edges, sides is not None)
    if sides is None:
        warn_of_model(drive)
    else:
        scores = np.sqrt(lasting) * rises**0.25
        scores /= scores.mean(axis=1, keepdims=True)
    table.insert(0, "score", scores.mean(axis=0))
    if rest is not None:
        table["rise"] = np.exp(np.log(rises).mean(axis=0))
    table["role"] = _roles(table)
    _add_side(table, scores, sides, recording)
    _add_consistency(table, scores)
    details = drive.header["details"]
    choices = {
        "n_seizures": len(scores),
        "span": [recording.first_time, recording.last_time],
        "baseline": describe_baseline(recording, rest),
        "scalp": sides is not None,
    }
    table.attrs.update(
        parameters={**details["parameters"], **choices},
        positions=dict(zip(recording.names, details["positions"], strict=True)),
        frame=details["frame"],
    )
    _warn_if_level(table, _LOW_RISE if sides is None else _LOW_SCALP_RISE)
    return table.sort_values("score", ascending=False, kind="stable")


def _open(
    inst: Instance, picks: Picks, tmin: float | None, tmax: float | None
) -> Recording:
    """Screen the channels over the span, which by default is the seizure's start."""
    source = align(inst)
    whole = view(source, pick_channels(source.info, picks))
    if tmin is None and tmax is None and (onset := whole.onset) is not None:
        length = _SPAN if channel_sides(whole) is None else SCALP_SPAN
        end = min(onset + length, whole.last_time)
        if end - max(onset, whole.first_time) >= _MIN_SPAN:
            tmin, tmax = (onset if onset - whole.first_time >= _MIN_LEAD else None), end
    recording = open_recording(inst, picks, tmin, tmax, amplitudes=True)
    _check_one_unit(recording)
    return recording


def _flow_table(
    values: np.ndarray, names: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tabulate seizures' raveled flows; also give each one's relative outflows."""
    flows = values.reshape(-1, len(names), len(names))
    power = np.einsum("eii->i", flows) / len(flows)
    flows = flows * (1 - np.eye(len(names)))
    flows /= flows.sum(axis=(1, 2), keepdims=True)
    table = roles_table(flows.mean(axis=0), names)
    table.insert(0, "power", power)
    return table, len(names) * flows.sum(axis=2)


def _lasting(
    recording: Recording, baseline: Recording | None, band: np.ndarray, is_scalp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give each seizure's median band power, and that over its baseline's."""
    to_average = is_scalp and is_referential(recording) and len(recording.names) > 4
    # Fast activity of low voltage is lost in a broad band's power, so bands are
    # octaves.
    low, high = max(band[0], 0.5), band[1]
    octaves = np.geomspace(low, high, max(round(np.log2(high / low)), 1) + 1)
    edges = band if is_scalp else octaves
    power = lasting_power(recording, edges, to_average)
    known, resting = ~np.isnan(power).any(axis=(1, 2)), power
    if baseline is not None:
        resting = lasting_power(baseline, edges, to_average)
        resting = np.where(np.isnan(resting), np.nanmedian(resting, axis=0), resting)
    return power[known].mean(axis=2), (power / resting)[known].max(axis=2)


def _roles(table: pd.DataFrame) -> np.ndarray:
    """Class the channels by their part in the seizure, and then by their balance."""
    score = table["score"]
    leads = score >= max((score.max() + 1) / 2, _LOW_SCORE)
    receives = table["inflow"] * len(table) >= _LOW_SCORE
    takes_part = (score >= _LOW_SCORE) | (
        table["rise"] >= _RISEN if "rise" in table else receives
    )
    is_sink = (table["role"] == "sink") & (score < _LOW_SCORE)
    return np.select(
        [leads, ~takes_part, is_sink], ["onset", "isolated", "sink"], "propagation"
    )


def _add_side(
    table: pd.DataFrame,
    scores: np.ndarray,
    sides: np.ndarray | None,
    recording: Recording,
) -> None:
    side, doubt = None, "the recording is not from the scalp"
    if sides is not None:
        sides = sides * ~(near_eyes(recording) & is_referential(recording))
        values = asymmetries(scores, sides)
        side, doubt = choose_side(values, sides)
        table.attrs["asymmetry"] = float(values.mean())
        if "rise" in table and table["rise"].max() < 1:
            side, doubt = None, "no channel rises above its baseline"
    table.attrs.update(side=side, side_doubt=doubt or None)


def _warn_if_level(table: pd.DataFrame, least_rise: float) -> None:
    if (top := table["score"].max()) < _LOW_SCORE:
        warn(
            f"No channel stands out: the top score is {top:.2f}, and the average 1. "
            "The order and the roles may be chance. Check `tmin` and `tmax`."
        )
    elif "rise" in table and (rise := table["rise"].max()) < least_rise:
        warn(
            f"No channel's power rises more than {rise:.1f}-fold over its baseline, so "
            "this may rank the background. Check the onset, `tmin` and `tmax`."
        )


def _check_one_unit(recording: Recording) -> None:
    info = recording.info
    if len({ch["unit"] for ch in info["chs"] if ch["ch_name"] in recording.names}) > 1:
        kinds = info.get_channel_types(recording.names, unique=True)
        raise ValueError(
            f"The ranking compares amplitudes, and the channels ({listing(kinds)}) "
            "have different units. Pick one type."
        )


def _check_band(
    band: tuple[float, float] | None, sfreq: float, is_scalp: bool
) -> np.ndarray:
    if band is None and is_scalp and sfreq > 2.5 * _SCALP_BAND[1]:
        return np.array(_SCALP_BAND)
    if band is None:
        high = min(_BAND[1], 0.4 * sfreq)
        return np.array([min(_BAND[0], high / 4), high])
    edges = check_freqs("band", band, sfreq)
    if len(edges) != 2:
        raise ValueError(f"band must be a (low, high) pair in Hz; got {band!r}.")
    return edges


def _add_consistency(table: pd.DataFrame, scores: np.ndarray) -> None:
    if len(scores) < 2:
        return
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
