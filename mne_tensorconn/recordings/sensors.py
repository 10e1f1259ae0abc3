"""The sensors to localise from: matching channels by name, and reading the data."""

from copy import deepcopy
from typing import TypeAlias

import mne
import numpy as np

from ..support.checks import check_span, check_type
from ..support.messages import counted, listing, logger, warn
from .channels.info import Picks, bipolar_channels, channel_types, pick_channels
from .channels.names import match_names, name_key
from .channels.standard import misplaced, place_electrodes
from .marks.annotations import clean_stretches, read_marks
from .signals.recording import check_finite
from .signals.screening import announce, flat_channels

SpikeInstance: TypeAlias = mne.Evoked | mne.BaseEpochs | mne.io.BaseRaw

#: MNE's ad hoc noise levels, in V, T and T/m.
NOISE_LEVELS = {"eeg": 0.2e-6, "mag": 20e-15, "grad": 5e-13}
#: The ``method`` of a covariance from which the discharges are already gone.
BETWEEN_SPIKES = "between spikes"


def outside_sensors(info: mne.Info, names: list[str]) -> list[str]:
    """Keep the MEG sensors and scalp electrodes, and give those standard places."""
    kinds = channel_types(info)
    names = [name for name in names if kinds[name] in NOISE_LEVELS]
    pairs = set(bipolar_channels(info)) & set(names)
    if len(pairs) > len(names) / 2:
        raise ValueError(
            f"The channels ({listing(names, 4)}) are bipolar, and source localisation "
            "needs a common reference. Export a referential scalp montage."
        )
    announce(dict.fromkeys(sorted(pairs), "bipolar"))
    names = place_electrodes(info, [x for x in names if x not in pairs])
    if len(names) < 4:
        raise ValueError(
            f"There are only {counted(len(names), 'scalp electrode')} or MEG sensors, "
            "too few to localise. Give a scalp EEG or MEG recording."
        )
    return names


def renamed_forward(forward: mne.Forward, info: mne.Info) -> mne.Forward:
    """Call a Forward's channels as the data do, sharing its arrays."""
    if not (new := _spelt_as(info, forward["sol"]["row_names"])):
        return forward
    own = forward["info"].copy()
    mne.rename_channels(own, new, verbose="error")
    rows = [new.get(name, name) for name in forward["sol"]["row_names"]]
    return mne.Forward(
        {**forward, "info": own, "sol": {**forward["sol"], "row_names": rows}}
    )


def renamed_covariance(
    noise_cov: mne.Covariance | None, info: mne.Info
) -> mne.Covariance | None:
    """Call a covariance's channels as the data do."""
    check_type(
        "noise_cov", noise_cov, mne.Covariance | None, "an mne.Covariance or None"
    )
    if noise_cov is None or not (new := _spelt_as(info, noise_cov.ch_names)):
        return noise_cov
    noise_cov = deepcopy(noise_cov)
    lists = [noise_cov["names"], noise_cov["bads"]]
    for names in lists + [proj["data"]["col_names"] for proj in noise_cov["projs"]]:
        names[:] = [new.get(name, name) for name in names]
    return noise_cov


def _spelt_as(info: mne.Info, known: list[str]) -> dict[str, str]:
    """Map the names that differ from the data's. An MEG sensor has no other name."""
    kinds = channel_types(info)
    return {
        theirs: name
        for name, theirs in match_names(info.ch_names, known).items()
        if theirs != name
        and (kinds[name] == "eeg" or name_key(name) == name_key(theirs))
    }


def match_channels(
    info: mne.Info,
    picks: Picks,
    forward: mne.Forward | None,
    noise_cov: mne.Covariance | None,
) -> list[str]:
    """Name the good MEG and EEG channels that the Forward and the covariance share."""
    types = channel_types(info)
    names = [name for name in pick_channels(info, picks) if types[name] in NOISE_LEVELS]
    if not names:
        raise ValueError(
            "inst has no good MEG or scalp EEG channel among picks; its types are "
            f"{listing(sorted(set(types.values())))}. Check picks and info['bads']."
        )
    if forward is not None:
        known = forward["sol"]["row_names"]
        names = _shared(names, known, forward["info"]["bads"], "forward", types)
        _check_compensation(info, forward["info"], names)
        if wrong := list(misplaced(forward["info"])):
            warn(
                f"In forward, the positions of {listing(wrong, 6)} contradict their "
                "names, so sources may be far off. Compute the Forward again from "
                "the correct positions."
            )
    if noise_cov is not None:
        names = _shared(
            names, noise_cov.ch_names, noise_cov["bads"], "noise_cov", types
        )
    return names


def _shared(
    names: list[str],
    known: list[str],
    bads: list[str],
    source: str,
    types: dict[str, str],
) -> list[str]:
    kept = [name for name in names if name in known and name not in bads]
    if not kept:
        raise ValueError(
            f"{source} shares no good channel with the data: it has "
            f"{listing(known, 4)}, and the data {listing(names, 4)}. Channels are "
            f"matched by name; rename them, or compute {source} for these data."
        )
    if marked := [name for name in names if name in bads]:
        logger.info(
            "Leaving out channels that are bad in %s: %s", source, listing(marked)
        )
    covered = {types[name] for name in kept}
    absent = [
        n for n in names if n not in known and n not in bads and types[n] in covered
    ]
    if absent:
        warn(f"Leaving out {listing(absent)}, which {source} lacks. Check the names.")
    if unused := {types[name] for name in names} - covered:
        logger.info("Leaving out %s, which %s lacks", listing(sorted(unused)), source)
    return kept


def _check_compensation(info: mne.Info, other: mne.Info, names: list[str]) -> None:
    # The upper half of a coil's type holds CTF's grade of gradient compensation.
    grades = [
        {int(ch["coil_type"]) >> 16 for ch in each["chs"] if ch["ch_name"] in names}
        for each in (info, other)
    ]
    if grades[0] != grades[1]:
        raise ValueError(
            f"The data have compensation grade {max(grades[0])} and forward has "
            f"{max(grades[1])}. Use apply_gradient_compensation, or compute forward "
            "again."
        )


def read_spikes(
    inst: SpikeInstance, names: list[str], tmin: float | None, tmax: float | None
) -> tuple[np.ndarray, list[str], float]:
    """Return data (n_spikes, n_channels, n_times), their channels and first time."""
    sfreq, is_raw = inst.info["sfreq"], isinstance(inst, mne.io.BaseRaw)
    origin, n_times = (
        (0.0, inst.n_times) if is_raw else (inst.times[0], len(inst.times))
    )
    span = check_span(origin, int(n_times), sfreq, tmin, tmax)
    first_time = float(origin + span.start / sfreq)
    rows = [inst.ch_names.index(name) for name in names]
    if is_raw:
        context = data = inst.get_data(rows, span.start, span.stop)[None]
        length = data.shape[-1]
        clean = clean_stretches(read_marks(inst, names), first_time, length, sfreq)
        if clean != [(0, length)]:
            warn(
                "The span overlaps a BAD annotation. Choose another with tmin and tmax."
            )
    else:
        context = inst.get_data(rows).reshape(-1, len(rows), n_times)
        data = context[..., span]
    for index, spike in enumerate(data):
        where = f" of epoch {index}" if isinstance(inst, mne.BaseEpochs) else ""
        check_finite(spike, names, first_time, sfreq, where)
    if not data.any(axis=(1, 2)).all():
        raise ValueError(
            "A spike is zero throughout. Choose another span with tmin and tmax."
        )
    live = _screen(context, names)
    kept = [name for name, is_live in zip(names, live, strict=True) if is_live]
    return data[:, live].astype(float), kept, first_time


def has_offsets(data: np.ndarray) -> bool:
    """Tell whether channels of (n_spikes, n_channels, n_times) sit far from zero."""
    offsets = np.abs(np.nanmean(data, axis=2)).mean(axis=0)
    spreads = np.nanstd(data, axis=2).mean(axis=0)
    # Near its peak a spike looks like an offset, so a short span is judged mildly.
    strict, n_times = np.mean(offsets > 5 * spreads) > 0.05, data.shape[2]
    mild = np.mean(offsets > 10 * spreads) > 0.5 or (offsets > 100 * spreads).any()
    return bool((n_times >= 16 and mild) or (n_times >= 128 and strict))


def _screen(data: np.ndarray, names: list[str]) -> np.ndarray:
    """Warn of flat channels and of offsets, and mark the channels to keep."""
    faults = flat_channels(data, names)
    flat = np.isin(names, list(faults))
    if flat.all():  # a single sample, or a steady field
        return flat
    announce(faults)
    if has_offsets(data[:, ~flat]):
        warn(
            "The data have offsets far larger than their variation, which will be "
            "localised as sources: spikes are never demeaned. High-pass them, or "
            "apply a baseline."
        )
    return ~flat


def removed_directions(
    info: mne.Info, noise_cov: mne.Covariance | None, names: list[str]
) -> np.ndarray:
    """List, as rows, the projection vectors and the common mode of the EEG.

    Without the common mode, data, covariance and gain agree whichever reference each
    had.
    """
    index = {name: k for k, name in enumerate(names)}
    rows = [np.equal(info.get_channel_types(names), "eeg").astype(float)]
    for proj in [*info["projs"], *([] if noise_cov is None else noise_cov["projs"])]:
        for vector in proj["data"]["data"]:
            rows.append(np.zeros(len(names)))
            for name, value in zip(proj["data"]["col_names"], vector, strict=True):
                if name in index:
                    rows[-1][index[name]] = value
    return np.array(rows)


def covariance_matrix(noise_cov: mne.Covariance, names: list[str]) -> np.ndarray:
    """Return the named channels' covariance as a full matrix."""
    rows = [noise_cov.ch_names.index(name) for name in names]
    values = np.asarray(noise_cov.data, dtype=float)
    matrix = np.diag(values[rows]) if values.ndim == 1 else values[np.ix_(rows, rows)]
    if not np.isfinite(matrix).all() or not matrix.any():
        raise ValueError(
            "noise_cov holds NaN, infinity or only zeros. Estimate it again."
        )
    return matrix
