"""Building mne-connectivity's containers."""

import json
from typing import Any

import mne_connectivity
import numpy as np
import pandas as pd

from .details import Details, encode_details
from .guards import guard_graph
from .kinds import Container


def windowed_container(
    values: np.ndarray,
    notes: np.ndarray,
    header: Details,
    metadata: pd.DataFrame | None = None,
) -> Container:
    """Wrap (n_epochs, n_times, n_nodes ** 2, [n_freqs]) values, without copying.

    ``metadata`` spares the Epochs' own table the round trip through the header.
    """
    name, details = "TemporalConnectivity", dict(header["details"])
    kwargs = {key: header[key] for key in ("times", "method")}
    if header["freqs"] is not None:
        name, kwargs["freqs"] = f"Spectro{name}", header["freqs"]
    data, diagnostics = np.moveaxis(values, 1, -1), read_notes(notes)
    if "events" in details:
        name = f"Epoch{name}"
        kwargs.update(_epoch_arguments(details, header["metadata"], metadata))
    else:
        data, diagnostics = data[0], {key: rows[0] for key, rows in diagnostics.items()}
    con = getattr(mne_connectivity, name)(
        data,
        n_nodes=len(header["names"]),
        names=list(header["names"]),
        indices="all",
        **kwargs,
        **encode_details({**details, "diagnostics": diagnostics}),
    )
    if len(details.get("events", ())) == 1:
        # ``append`` needs the event. Given to the constructor, a single one would be
        # saved, and the file would not read back.
        con.events = np.array(details["events"])
    return guard_graph(con, details["directed"])


def read_notes(notes: np.ndarray) -> dict[str, list[list[Any]]]:
    """Turn the windows' JSON into a table for each diagnostic; None is skipped."""
    rows = [[json.loads(note) or {} for note in row] for row in notes]
    names = next((note for row in rows for note in row if note), {})
    return {name: [[note.get(name) for note in row] for row in rows] for name in names}


def _epoch_arguments(
    details: Details, text: str | None, metadata: pd.DataFrame | None
) -> Details:
    arguments = {}
    if text is not None:
        arguments["metadata"] = (
            pd.DataFrame(**json.loads(text)) if metadata is None else metadata.copy()
        )
    if len(events := np.array(details["events"])) > 1:
        used = {k: v for k, v in details["event_id"].items() if v in events[:, 2]}
        arguments.update(events=events, event_id=used)
    return arguments


def graph_container(
    matrix: np.ndarray, names: list[str], method: str | None, details: Details
) -> mne_connectivity.Connectivity:
    """Wrap one [seed, target] matrix."""
    con = mne_connectivity.Connectivity(
        matrix.ravel(),
        n_nodes=len(names),
        names=list(names),
        indices="all",
        method=method,
        **encode_details(details),
    )
    return guard_graph(con, details.get("directed", False))
