"""Ranking channels by the evidence that a seizure starts on them."""

from typing import Literal

import numpy as np
import pandas as pd

from ..connectivity.changes import time_seizures
from ..connectivity.fitting import Order, Ridge
from ..connectivity.windows import Step, Window
from ..networks.roles import roles_table
from ..recordings.channels.info import Picks, pick_channels
from ..recordings.signals.baseline import Baseline, describe_baseline
from ..recordings.signals.opening import open_recording, view
from ..recordings.signals.pieces import Instance, align
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import channel_sides
from ..support.checks import check_band
from ..support.messages import Verbose, listing, warn, with_verbose
from .drive import warn_of_model, windowed_drive
from .rhythms import BAND as RHYTHMS
from .rhythms import around_onset, referenced
from .side import add_side, lasting_power, rhythm_scores
from .starts import LOW_DRIVE, onset_votes, rank_by_start, seizure_roles

#: In Hz. The scalp band covers ictal rhythms and stays below most muscle activity.
_BAND, _SCALP_BAND = (4.0, 80.0), (3.0, 10.0)
#: Seconds after the marked onset that are ranked: intracranially, on the scalp (where
#: the rhythm builds up slowly), and at the least.
_SPAN, SCALP_SPAN, _MIN_SPAN = 10.0, 45.0, 1.0
#: With fewer seconds than this before the onset, there is no usable baseline, and those
#: seconds are ranked too.
_MIN_LEAD = 2.5
#: Mean Spearman correlation below which seizures are said to disagree.
_LOW_CONSISTENCY = 0.3
#: Without recruitment times, this rise in power shows that a channel takes part.
_RISEN = 3.0
#: Scalp background alone reaches this rise in power.
_LOW_RISE = 1.5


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
    r"""Rank channels by the evidence that a seizure starts on them.

    On intracranial contacts, a channel's **recruitment time** (``start``) is when it
    begins a sustained change from its own baseline: fast activity, flattening, a rhythm
    or repetitive spikes. The first ictal change is sought from 30 s before the marked
    onset to 20 s after it, and is excluded from the baseline. The score of channel
    :math:`j` is

    .. math:: \frac{s_j}{1 + t_j} \, d_j^{1/4},

    where :math:`s_j`, at most 1, is the relative size of its change in the seizure's
    first 2 s, and :math:`t_j` is its delay after the first ictal change in seconds.
    The **drive** :math:`d_j` has a small exponent, and so mainly orders channels that
    are recruited together. It is the sum, over targets :math:`i`, frequencies and
    windows, of

    .. math::

        \frac{|A_{ij}(f)|^2}{\mathrm{var}\, A_{ij}(f)} \cdot
        \frac{\sigma_j}{|A_{jj}(f)|} \cdot r_j(f)^{1/4},

    in the notation of :func:`partial_directed_coherence`. The first factor is PDC
    renormalised by its sampling variance. The second is the amplitude that the seed
    :math:`j` would have without its inputs. :math:`r_j` is its power relative to
    baseline, or 1 with no baseline. With no baseline, or no sustained change, the score
    is the drive alone.

    On the scalp, volume conduction invalidates that model, and recruitment times are
    not estimated. Score and drive are both :math:`P_j^{1/2} r_j^{1/4}`, where
    :math:`P_j` is the median band power over windows, in the average reference. The
    side of onset is taken from the first 4 s of the ictal rhythm. If the rhythm later
    crosses to the other side, the scores also describe those first seconds. No side is
    given if nothing rises clearly above the baseline.

    The method has been tested on few patients, and its result is not a clinical
    finding. Check it against the traces.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        As in :func:`coherent_rise`. By default the data before both the marked onset
        and the first ictal change; this needs 2.5 s before the marked onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Non-brain, noisy or
        saturated channels are left out with a warning, unless picked by name.
    tmin, tmax : float | None
        The span in seconds. By default, recruitment is sought up to a minute from the
        marked onset, and the drive is computed over the 10 s after it (45 s on the
        scalp, where the rhythm builds up slowly). With less than 2.5 s before the
        onset, the drive's span starts with the data. With no marked onset, it is all
        the data.
    band : tuple of float | None
        The lowest and highest frequency in Hz. By default 4 to 80 Hz, or to 0.4 times
        the sampling rate if that is lower; on the scalp, 3 to 10 Hz.
    window : float | "auto" | None
        Window length in seconds; by default 2 s, or more for many channels. None is
        one window over all the data.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window, or half of it for
        over 170 channels.
    order : int | "auto" | "aic" | "bic"
        Model order; by default 6, or lower if needed to leave three samples per
        coefficient. Data sampled above 1,100 Hz, or low-pass filtered, are decimated
        first.
    ridge : float | "auto"
        As in :func:`fit_mvar`; by default 0.3 times the coefficients per sample.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    ranking : pandas.DataFrame
        Indexed by channel, best first, with these columns:

        ``score``, ``drive``
            Each relative to the mean over channels. Seizures are weighted equally.
        ``start``
            Recruitment time in seconds from the marked onset, accurate to about a
            second; the median over seizures. It is NaN for a channel that is never
            recruited, and for all channels with no baseline or on the scalp.
        ``power``, ``rise``
            The band power, in the data's unit squared; and, with a baseline, the ratio
            of ictal to baseline median power. On intracranial contacts, ``rise`` is
            taken in the octave where it is highest.
        ``outflow``, ``inflow``, ``phi``
            The flows each sum to one, and give ``phi`` as in :func:`node_roles`.
        ``role``
            ``"onset"`` if it is recruited first and clearly in at least half of the
            seizures; ``"isolated"`` if it is never recruited; otherwise
            ``"propagation"`` or ``"sink"``, according to ``phi``. Without recruitment
            times, ``"onset"`` marks the highest scores.
        ``best_rank``, ``median_rank``, ``worst_rank``
            Its ranks in the individual seizures, if there are several. The mean
            Spearman correlation between seizures is ``attrs["consistency"]``.

        ``attrs`` holds:

        ``"seizures"``
            A dict for each seizure with a sustained change: its index ``"seizure"``,
            its ``"start"``, its onset ``"channels"``, their ``"pattern"`` in words and
            its ``"frequency"`` in Hz, all recruitment times ``"starts"``, the channels
            whose change is ``"faint"``, and ``"doubt"``, a reason why the result is
            unreliable or None. None if recruitment times were not estimated.
        ``"side"``, ``"side_doubt"``
            On the scalp, ``"left"`` or ``"right"``. If the side cannot be determined it
            is None, and ``"side_doubt"`` gives the reason.
        ``"crossings"``
            For each scalp seizure, the seconds from the marked onset at which it
            crosses to the other side, or None.
        ``"parameters"``, ``"positions"``
            The settings, and the channels' positions.

    See Also
    --------
    epileptogenicity_index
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
    sides = channel_sides(recording)
    edges = _check_band(band, recording.sfreq, sides is not None)
    rest, starts = time_seizures(recording, baseline, tmin, tmax)
    drive = windowed_drive(recording, rest, edges, window, step, order, ridge, n_jobs)
    measured = ~np.isnan(drive.values[..., 0]).all(axis=1)
    table, scores = _flow_table(
        np.nanmean(drive.values[measured], axis=1), recording.names
    )
    known, lasting, rises = _power_and_rise(recording, rest, edges, sides is not None)
    if sides is None:
        warn_of_model(drive)
        table.attrs.update(side=None, side_doubt="the recording is not from the scalp")
    else:
        sought = around_onset(recording) if tmin is None and tmax is None else recording
        sought = sought.over(sought.first_time, recording.last_time)
        scores = add_side(
            table,
            rhythm_scores(lasting, rises),
            np.full(rises.shape, np.inf) if rest is None else rises,
            known,
            sought,
            baseline,
            RHYTHMS if band is None else tuple(edges),
        )
    table.insert(0, "drive", scores.mean(axis=0))
    if rest is not None:
        table["rise"] = np.exp(np.log(rises).mean(axis=0))
    n_seizures = len(scores)
    if rest is None or starts is None:
        _rank_by_drive(table)
    else:
        drives = dict(zip(np.flatnonzero(measured).tolist(), scores, strict=True))
        scores = rank_by_start(table, starts, drives, recording, rest)
    table.insert(0, "score", scores.mean(axis=0))
    _add_consistency(table, scores)
    for name in ("drive", "start"):  # last, for scripts that count the columns
        table[name] = table.pop(name)
    details = drive.header["details"]
    choices = {
        "n_seizures": n_seizures,
        "span": [recording.first_time, recording.last_time],
        "baseline": describe_baseline(recording, rest),
        "onset": recording.onset,
        "scalp": sides is not None,
    }
    table.attrs.update(
        parameters={**details["parameters"], **choices},
        positions=dict(zip(recording.names, details["positions"], strict=True)),
        frame=details["frame"],
    )
    return table.sort_values("score", ascending=False, kind="stable")


def _open(
    inst: Instance, picks: Picks, tmin: float | None, tmax: float | None
) -> Recording:
    """Open and screen the channels over the span; by default the early seizure."""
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
    """Tabulate the mean flows, and return each seizure's relative outflows too."""
    flows = values.reshape(-1, len(names), len(names))
    power = np.einsum("eii->i", flows) / len(flows)
    flows = flows * (1 - np.eye(len(names)))
    flows /= flows.sum(axis=(1, 2), keepdims=True)
    table = roles_table(flows.mean(axis=0), names)
    table.insert(0, "power", power)
    return table, len(names) * flows.sum(axis=2)


def _power_and_rise(
    recording: Recording, baseline: Recording | None, band: np.ndarray, is_scalp: bool
) -> tuple[list[int], np.ndarray, np.ndarray]:
    """List the seizures with a clean window, their band power, and its rise."""
    if is_scalp:
        recording = referenced(recording)
        baseline = None if baseline is None else referenced(baseline)
    # Low-voltage fast activity is lost in a broad band's power, so take octaves.
    low, high = max(band[0], 0.5), band[1]
    octaves = np.geomspace(low, high, max(round(np.log2(high / low)), 1) + 1)
    edges = band if is_scalp else octaves
    power = lasting_power(recording, edges)
    known, resting = ~np.isnan(power).any(axis=(1, 2)), power
    if baseline is not None:
        resting = lasting_power(baseline, edges)
        resting = np.where(np.isnan(resting), np.nanmedian(resting, axis=0), resting)
    epochs = np.flatnonzero(known).tolist()
    return epochs, power[known].mean(axis=2), (power / resting)[known].max(axis=2)


def _rank_by_drive(table: pd.DataFrame) -> None:
    """Assign roles from the drive alone, for when there are no recruitment times."""
    drive = table["drive"]
    leads = drive >= max((drive.max() + 1) / 2, LOW_DRIVE)
    receives = table["inflow"] * len(table) >= LOW_DRIVE
    has_risen = table["rise"] >= _RISEN if "rise" in table else receives
    table["role"] = seizure_roles(table, leads, (drive >= LOW_DRIVE) | has_risen)
    table["start"], table.attrs["seizures"] = np.nan, None
    _warn_if_uniform(table)


def _warn_if_uniform(table: pd.DataFrame) -> None:
    if (top := table["drive"].max()) < LOW_DRIVE:
        warn(
            f"No channel stands out: the top score is {top:.2f}, against a mean of 1. "
            "The ranking and the roles may be due to chance. Check that `tmin` and "
            "`tmax` cover the seizure."
        )
    elif "rise" in table and (rise := table["rise"].max()) < _LOW_RISE:
        warn(
            f"No channel's power rises more than {rise:.1f}-fold above baseline, so "
            "the scores may rank the background activity. Check the marked onset, "
            "`tmin` and `tmax`."
        )


def _check_one_unit(recording: Recording) -> None:
    info = recording.info
    if len({ch["unit"] for ch in info["chs"] if ch["ch_name"] in recording.names}) > 1:
        kinds = info.get_channel_types(recording.names, unique=True)
        raise ValueError(
            f"The ranking compares amplitudes, and the channels ({listing(kinds)}) "
            "have different units. Select one channel type with `picks`."
        )


def _check_band(
    band: tuple[float, float] | None, sfreq: float, is_scalp: bool
) -> np.ndarray:
    if band is None and is_scalp and sfreq > 2.5 * _SCALP_BAND[1]:
        return np.array(_SCALP_BAND)
    if band is None:
        high = min(_BAND[1], 0.4 * sfreq)
        return np.array([min(_BAND[0], high / 4), high])
    return check_band("band", band, sfreq)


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
    # Most ranks belong to channels that are never recruited, so a low correlation is no
    # concern if most seizures share an onset channel.
    seizures = table.attrs["seizures"] or []
    most = max(onset_votes(seizures).values(), default=0)
    if consistency < _LOW_CONSISTENCY and most <= len(seizures) / 2:
        warn(
            "The seizures rank the channels differently (mean Spearman correlation "
            f"{consistency:.2f}), so their average may describe none of them. Rank "
            "each seizure separately."
        )
