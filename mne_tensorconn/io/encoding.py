"""Results as a JSON tree whose arrays are kept apart. Nothing is pickled."""

from collections.abc import Mapping
from typing import Any

import mne
import mne_connectivity
import numpy as np
import pandas as pd

from ..containers.building import graph_container
from ..containers.details import get_details
from .schema import RECORDS, stored_name


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Describe a value in JSON, appending its numeric arrays to ``arrays``."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        return [encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"type": "array", "index": len(arrays) - 1}
    kind, parts = _take_apart(value)
    return {
        "type": kind,
        "fields": {key: encode(v, arrays) for key, v in parts.items()},
    }


def decode(node: Any, arrays: Mapping[str, Any]) -> Any:
    """Rebuild what `encode` described."""
    if isinstance(node, list):
        return [decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    if node["type"] == "array":
        return arrays[str(node["index"])][...]
    parts = {key: decode(item, arrays) for key, item in node["fields"].items()}
    return _BUILDERS[node["type"]](**parts)


def _take_apart(value: Any) -> tuple[str, dict[str, Any]]:
    if name := stored_name(value):
        return name, RECORDS[name].take_apart(value)
    if isinstance(value, dict):
        return "dict", value
    if isinstance(value, mne_connectivity.Connectivity):
        parts = {"matrix": value.get_data("dense"), "details": get_details(value)}
        return "Connectivity", {**parts, **_attributes(value, "names", "method")}
    if isinstance(value, mne.SourceEstimate):
        return "SourceEstimate", _attributes(
            value, "data", "vertices", "tmin", "tstep", "subject"
        )
    if isinstance(value, mne.Label):
        return "Label", _attributes(
            value, "vertices", "pos", "values", "hemi", "name", "subject"
        )
    if isinstance(value, pd.DataFrame):
        return "DataFrame", {
            "index": value.index.tolist(),
            "index_name": value.index.name,
            "columns": {name: column.tolist() for name, column in value.items()},
            "dtypes": {name: str(dtype) for name, dtype in value.dtypes.items()},
        }
    raise TypeError(f"A {type(value).__name__} cannot be saved as part of a result.")


def _attributes(value: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _table(
    index: list, index_name: str | None, columns: dict, dtypes: dict
) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(index, name=index_name)).astype(dtypes)


_BUILDERS: dict[str, Any] = {
    **{name: record.build for name, record in RECORDS.items()},
    "dict": dict,
    "Connectivity": graph_container,
    "SourceEstimate": mne.SourceEstimate,
    "Label": mne.Label,
    "DataFrame": _table,
}
