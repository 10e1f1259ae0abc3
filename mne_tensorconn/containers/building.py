"""Building mne-connectivity's containers."""

import json
from typing import Any

import mne_connectivity
import numpy as np
import pandas as pd

from ..recordings.recording import Recording
from .details import Details, describe, encode_details, plain

Container = Any  # mne-connectivity does not export the base class of its containers


def windowed_header(
    recording: Recording,
    times: np.ndarray,
    freqs: np.ndarray | None,
    method: str,
    details: Details,
) -> Details:
    """Collect all that a windowed container holds but its values and diagnostics."""
    metadata = recording.inst.metadata if recording.is_epoched else None
    return {
        "names": recording.names,
        "times": times,
        "freqs": freqs,
        "method": method,
        "details": plain({**describe(recording), **details}),
        "metadata": None
        if metadata is None
        else metadata.to_json(
            orient="split", date_format="iso", double_precision=15, default_handler=str
        ),
    }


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
    return getattr(mne_connectivity, name)(
        data,
        n_nodes=len(header["names"]),
        names=list(header["names"]),
        indices="all",
        **kwargs,
        **encode_details({**details, "diagnostics": diagnostics}),
    )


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
    # A container with exactly one event saves, but does not read back.
    if len(events := np.array(details["events"])) > 1:
        used = {k: v for k, v in details["event_id"].items() if v in events[:, 2]}
        arguments.update(events=events, event_id=used)
    return arguments


def graph_container(
    matrix: np.ndarray, names: list[str], method: str | None, details: Details
) -> mne_connectivity.Connectivity:
    """Wrap one [seed, target] matrix."""
    return mne_connectivity.Connectivity(
        matrix.ravel(),
        n_nodes=len(names),
        names=list(names),
        indices="all",
        method=method,
        **encode_details(details),
    )
