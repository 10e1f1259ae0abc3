"""The JSON attribute that stores our metadata on an mne-connectivity container."""

import json
from typing import Any

import numpy as np

from .kinds import Container

ATTRIBUTE = "mne_tensorconn"
VERSION = 1

Details = dict[str, Any]


def get_details(con: Container) -> Details:
    """Read what mne-tensorconn recorded on a connectivity container.

    The record survives the container's ``save`` and
    :func:`mne_connectivity.read_connectivity`. Its ``append`` keeps only the first
    container's record, so the added epochs have None for diagnostics and no
    annotations. After ``combine``, only annotations that all epochs shared are left.

    Parameters
    ----------
    con : mne-connectivity container
        Any of mne-connectivity's containers.

    Returns
    -------
    details : dict
        Empty for a container made elsewhere. Otherwise it holds ``"version"``;
        ``"directed"``; ``"kind"`` (``"strength"`` or ``"p-value"``); ``"sfreq"``;
        ``"positions"`` (n_nodes, 3) in metres, their ``"frame"`` in MNE's terms, and
        their ``"space"`` in those of BIDS;
        ``"annotations"`` on the container's time axis; ``"events"`` and
        ``"event_id"`` for Epochs; ``"parameters"``, with every automatic choice;
        and ``"diagnostics"``, lists of shape ([n_epochs,] n_times). Values that are
        unknown are None. :func:`net_direction` adds its tests.
    """
    if not isinstance(con, Container):
        raise TypeError(
            f"con must be an mne-connectivity container; got {type(con).__name__}."
        )
    details = json.loads(con.attrs.get(ATTRIBUTE, "{}"))
    if details.get("version", VERSION) > VERSION:
        raise ValueError(
            f"con holds details of version {details['version']}, and this release "
            f"reads up to version {VERSION}. Upgrade mne-tensorconn."
        )
    if "events" not in details or len(details["events"]) == con.n_epochs:
        return details
    return _appended(details, con) if con.is_epoched else pooled_details(details)


def _appended(details: Details, con: Container) -> Details:
    """Extend the record to the epochs that were added since it was made."""
    n_added = con.n_epochs - len(details["events"])
    events = details["events"] + [None] * n_added
    diagnostics = details.get("diagnostics", {})
    return details | {
        "events": plain(con.events) if len(con.events) == len(events) else events,
        "event_id": details["event_id"] | plain(con.event_id),
        "diagnostics": {
            name: rows + [[None] * len(rows[0]) for _ in range(n_added)]
            for name, rows in diagnostics.items()
        },
    }


def pooled_details(details: Details) -> Details:
    """Keep what still holds once the epochs have become one."""
    marks = details["annotations"]
    epochs = range(len(details["events"]))
    shared = [
        mark
        for mark in marks
        if not mark["epoch"] and all(mark | {"epoch": k} in marks for k in epochs)
    ]
    kept = {k: v for k, v in details.items() if k not in ("events", "event_id")}
    return kept | {"annotations": shared, "diagnostics": {}}


def encode_details(details: Details) -> dict[str, str]:
    """Make the keyword argument that attaches details to a new container."""
    return {ATTRIBUTE: json.dumps(plain({**details, "version": VERSION}))}


def plain(value: Any) -> Any:
    """Reduce a value to what strict JSON holds: NaN and infinity become None."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.ma.masked_invalid(value).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def network_details(details: Details) -> Details:
    """Keep the details that still hold for a single graph drawn from a result."""
    keys = ("directed", "kind", "positions", "frame", "space")
    return {key: details[key] for key in keys if key in details}


def inherited_details(details: Details, parameters: Details) -> Details:
    """Pass a tensor's details on to a result that has parameters of its own."""
    own = ("diagnostics", "version", "statistic", "p_values", "orders")
    kept = {k: v for k, v in details.items() if k not in own}
    return plain({**kept, "parameters": parameters})
