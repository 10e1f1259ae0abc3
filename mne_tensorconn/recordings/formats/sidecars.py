"""What a recording's BIDS sidecars state of its channels and its events."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...io.tables import Row, read_table
from ...support.messages import listing, warn
from ..channels.info import ELECTRODES, FIFF, MEG, channel_types, not_brain
from ..channels.names import bare_name, is_bipolar, match_names, name_key
from ..channels.units import volts
from ..marks.annotations import Mark, with_bad_spans
from ..marks.onsets import marks_eeg_onset
from ..marks.words import TELLING_WORDS, grade, is_end
from .bids import DATATYPES, find_sidecars, read_fields
from .source import Passband, Source

_BIPOLAR = r"\W*((longitudinal|transverse|sequential)\W+)?(bipolar|double.?banana)"
_VAGUE = ("comment", "annotation", "note", "marker")
_EDGES = ("onset", "start", "offset", "end", "stop")
_EVENT_COLUMNS = ("trial_type", "eventtype", "event_type", "value", "description")
_EVENT_CHANNELS = ("channel", "channels", "electrodes_involved_onset")


def apply_sidecars(source: Source, path: Path, sought: list[str]) -> None:
    """Let the sidecars overrule a file's header, and a table of channels the JSON."""
    suffix = path.name.split(".")[0].rpartition("_")[2]
    kinds = [suffix] if suffix in DATATYPES else DATATYPES  # as for a derivative
    found = [x for kind in kinds for x in find_sidecars(path, f"{kind}.json")]
    fields, names = read_fields(found), source.info.ch_names
    if (mains := _number(fields.get("PowerLineFrequency"))) >= 10:
        source.mains = source.info["line_freq"] = mains
    if 0 < source.duration < 0.99 * _number(fields.get("RecordingDuration")) - 1:
        warn(
            f"{source.name} lasts {source.duration:g} s, and its sidecar says "
            f"{fields['RecordingDuration']}. If it is cut short, copy it again."
        )
    source.passbands = dict.fromkeys(names, _filters(fields))
    reference = str(fields.get("iEEGReference", fields.get("EEGReference", "")))
    references = dict.fromkeys(names, "bipolar") if _says_bipolar(reference) else {}
    for table in find_sidecars(path, "channels.tsv")[:1]:
        references |= _apply_channels(source, table)
    _apply_references(source, references)
    for table in find_sidecars(path, "events.tsv")[:1]:
        events = _read_events(table, names)
        if marks_eeg_onset(events):  # which outrank the file's own seizures
            source.marks = [x for x in source.marks if _stays(x.description, sought)]
        source.marks = sorted({*source.marks, *events})


def _stays(text: str, sought: list[str]) -> bool:
    is_sought = any(word.casefold() in text.casefold() for word in sought)
    return is_sought or (grade(text) is None and not is_end(text))


def _apply_channels(source: Source, path: Path) -> dict[str, str]:
    """Take each channel's status, type, unit and filters; give their references."""
    names, in_header = source.info.ch_names, channel_types(source.info)
    table = read_table(path, ("name",), [bare_name(name) for name in names])
    # Of two lines for one channel, one that calls it bad counts.
    rows = {x.text("name"): x for x in sorted(table, key=lambda x: _status(x) == "bad")}
    matched = match_names(names, list(rows))
    lost = [x for x in rows if _status(rows[x]) == "bad" and x not in matched.values()]
    if lost:
        warn(
            f"{path.name} marks {listing(lost)} as bad, and the recording has no such "
            "channel. Check the names, and that the table is in UTF-8."
        )
    kinds, own = {}, {name: rows[key] for name, key in matched.items()}
    for name, row in own.items():
        if _status(row) == "good" and name in source.info["bads"]:
            source.info["bads"].remove(name)
        if fault := _fault(row):
            source.faults[name] = fault
        elif row.text("type").lower() in ELECTRODES and in_header[name] not in MEG:
            kinds[name] = row.text("type").lower()
        if unit := volts(row.text("units")):
            source.state_unit(name, unit)
        edges = _passband(*(_number(row.text(f"{x}_cutoff")) for x in ("low", "high")))
        source.passbands[name] = tuple(
            np.where(np.isnan(edges), source.passbands[name], edges)
        )
    changed = {name: kind for name, kind in kinds.items() if kind != in_header[name]}
    source.info.set_channel_types(changed, on_unit_change="ignore", verbose="error")
    # A table that calls everything EEG only repeats what an EDF reader assumed.
    if {row.text("type").lower() for row in table} != {"eeg"}:
        source.brain = set(kinds)
    if others := [x for x in not_brain(source.info, source.brain) if x in kinds]:
        warn(
            f"{path.name} types {listing(others)} as brain channels, but their names "
            "say otherwise. They are left out, unless `picks` names them."
        )
    return {x: text for x, row in own.items() if (text := row.text("reference"))}


def _status(row: Row) -> str:
    if (status := row.text("status").lower()) not in ("", "good", "bad"):
        raise ValueError(
            f"Line {row.line} of {row.path} has the status {status!r}. Write good or "
            "bad."
        )
    return status


def _fault(row: Row) -> str | None:
    kind, unit = row.text("type").lower(), row.text("units")
    if _status(row) == "bad":
        return "bad in channels.tsv"
    if kind in ELECTRODES:
        return f"in {unit}" if unit and volts(unit) is None else None
    return f"{kind.upper()} in channels.tsv" if kind[:3] not in ("", "meg") else None


def _apply_references(source: Source, references: dict[str, str]) -> None:
    """Type as bipolar the channels that are said to be, or that each have their own."""
    kinds = channel_types(source.info)
    keys = {
        name: name_key(text)
        for name, text in references.items()
        if kinds[name] in ELECTRODES and name not in source.faults
    }
    is_chain = len(keys) > 2 and len(set(keys.values())) > 2 * len(keys) / 3
    for name, key in keys.items():
        source.references[name] = key
        if (is_chain or _says_bipolar(references[name])) and not is_bipolar(name):
            channel = source.info["chs"][source.info.ch_names.index(name)]
            channel["coil_type"] = FIFF.FIFFV_COIL_EEG_BIPOLAR


def _says_bipolar(text: str) -> bool:
    return bool(re.match(_BIPOLAR, text, re.IGNORECASE))


def _filters(fields: dict[str, Any]) -> Passband:
    """Find the cut-offs among the filters, whose keys BIDS leaves free."""
    edges: dict[str, list[float]] = {"high": [], "low": []}
    for group in (fields.get("HardwareFilters"), fields.get("SoftwareFilters")):
        for title, own in group.items() if isinstance(group, dict) else ():
            kind = re.search(r"(high|low)\W?pass", title.lower())
            for key, value in own.items() if kind and isinstance(own, dict) else ():
                if kind and re.search("cut.?off", key.lower()) and _number(value) > 0:
                    edges[kind[1]].append(_number(value))
    return max(edges["high"], default=np.nan), min(edges["low"], default=np.nan)


def _passband(low: float, high: float) -> Passband:
    """Order two cut-offs, since BIDS has defined the columns both ways round."""
    edges = [x for x in (low, high) if x >= 0]
    if len(edges) == 2 and min(edges) < max(edges) >= 10:
        return min(edges), max(edges)
    # Alone, a low_cutoff of 80 Hz could be either, and is not used.
    highpass = max((x for x in edges if x < 10), default=np.nan)
    return highpass, high if high >= 10 else np.nan


def _number(value: object) -> float:
    """Read a number that may be text with a unit; NaN for "n/a" or "off"."""
    found = re.fullmatch(r"\s*(\d*[.,]?\d+)\s*(hz|s)?\s*", str(value), re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else np.nan


def _read_events(path: Path, names: list[str]) -> list[Mark]:
    """Read an events table, naming each event by the first column that describes it."""
    marks, rows = [], read_table(path, ("onset",), TELLING_WORDS)
    for row in rows:
        texts = [row.text(column) for column in _EVENT_COLUMNS]
        texts.sort(key=lambda text: text.lower() in _VAGUE)
        if any(texts) and row.text("onset"):
            duration = row.number("duration") if row.text("duration") else 0.0
            text, onset = next(filter(None, texts)), row.number("onset")
            text = " ".join(
                [text, *(x for x in texts if x != text and x.lower() in _EDGES)]
            )
            # A seizure's channels say where it is, and do not make its mark a tag.
            is_tied = onset <= 0 or grade(text) is None
            marks.append(Mark(onset, duration, text, 0, _tied(row, names) * is_tied))
    if rows and not marks:
        warn(f"{path.name} describes none of its events. Give it a column trial_type.")
    content = path.read_bytes().decode("utf-8", "replace")
    if "\0" not in content and "\ufffd" in content:
        warn(f"{path.name} is not in UTF-8, so its letters may be misread. Convert it.")
    return with_bad_spans(marks)


def _tied(row: Row, names: list[str]) -> tuple[str, ...]:
    cell = next(filter(None, map(row.text, _EVENT_CHANNELS)), "")
    wanted = [name.strip() for name in re.split("[,;]", cell) if name.strip()]
    return tuple(match_names(names, wanted)) if wanted else ()
