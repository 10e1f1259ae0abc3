"""The JSON attribute that carries what a container has no place for."""

import json
from typing import Any

import numpy as np

from ..recordings.channels import channel_positions, position_frame
from ..recordings.recording import Recording

ATTRIBUTE = "mne_tensorconn"
VERSION = 1

Details = dict[str, Any]


def get_details(con: Any) -> Details:
    """Read what mne-tensorconn recorded on a connectivity container.

    The record survives the container's ``save`` and
    :func:`mne_connectivity.read_connectivity`.

    Parameters
    ----------
    con : mne-connectivity container
        Any of the stock containers.

    Returns
    -------
    details : dict
        Empty for a container made elsewhere. Otherwise it holds ``"version"``;
        ``"directed"``; ``"kind"`` (``"strength"`` or ``"p-value"``); ``"sfreq"``;
        ``"positions"`` (n_nodes, 3) in metres and their ``"frame"``;
        ``"annotations"`` on the container's time axis; ``"events"`` and
        ``"event_id"`` for Epochs; ``"parameters"``, with every automatic choice;
        and ``"diagnostics"``, lists of shape ([n_epochs,] n_times). Values that are
        unknown are None.
    """
    if not hasattr(con, "xarray"):
        raise TypeError(
            f"con must be an mne-connectivity container; got {type(con).__name__}."
        )
    details = json.loads(con.attrs.get(ATTRIBUTE, "{}"))
    if details.get("version", VERSION) > VERSION:
        raise ValueError(
            f"con holds details of version {details['version']}, and this release "
            f"reads up to version {VERSION}. Upgrade mne-tensorconn."
        )
    return details


def encode_details(details: Details) -> dict[str, str]:
    """Make the keyword argument that attaches details to a new container."""
    return {ATTRIBUTE: json.dumps(plain({**details, "version": VERSION}))}


def plain(value: Any) -> Any:
    """Reduce a value to what strict JSON holds: NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def describe(recording: Recording) -> Details:
    """Collect what a result should remember of its recording."""
    inst = recording.inst
    details = {
        "sfreq": recording.sfreq,
        "positions": channel_positions(inst.info, recording.names),
        "frame": position_frame(inst.info, recording.names),
        "annotations": [mark._asdict() for mark in recording.marks],
    }
    if recording.is_epoched:
        details.update(events=inst.events, event_id=inst.event_id)
    return plain(details)


def describe_graph(recording: Recording, parameters: Details) -> Details:
    """Collect the details of a model that gives one directed graph."""
    graph = {"directed": True, "kind": "strength", "parameters": parameters}
    return plain({**describe(recording), **graph})


def network_details(details: Details) -> Details:
    """Keep the details that still hold for a single graph drawn from a result."""
    keys = ("directed", "kind", "positions", "frame")
    return {key: details[key] for key in keys if key in details}


def inherited_details(details: Details, parameters: Details) -> Details:
    """Pass a tensor's details on to a result that has parameters of its own."""
    kept = {k: v for k, v in details.items() if k not in ("diagnostics", "version")}
    return plain({**kept, "parameters": parameters})
