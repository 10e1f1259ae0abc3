"""What a report says of cortical sources. A doubted one gets no place and no area."""

import numpy as np
import pandas as pd

from ..containers.details import Details
from ..inverse.verdict import side_stands
from .region_text import region_words

TEMPLATE_NOTE = (
    "No --forward was given, so the template head (fsaverage) was used. Expect "
    "localisation errors of 1 to 2 cm, enough to cross into the next lobe, and treat "
    "areas as rough. A Forward from the patient's MRI is more accurate."
)


def place(row: pd.Series) -> str:
    """Name the region of a reliable source, or with no atlas its position."""
    if pd.isna(row["region"]):
        return f"the {row['hemisphere']} hemisphere around {_millimetres(row)} mm"
    return f"the {row['hemisphere']} {region_words(row['region'])}"


def describe(row: pd.Series, record: Details) -> str:
    """Give a source's place, area and second opinion, or else its doubt."""
    if not row["reliable"]:
        side = f"in the {row['hemisphere']} hemisphere, but " * side_stands(
            record["doubts"]
        )
        return f"{side}in doubt, because {row['doubt']}."
    name = "region unknown (no atlas)"
    if pd.notna(row["lobe"]):
        name = f"{row['hemisphere']} {row['lobe']} ({region_words(row['region'])})"
    text = f"{name}, reliable. {row['area_cm2']:.1f} cm²"
    if pd.notna(row["area_low_cm2"]):
        text += f" (90% interval {_interval(row)})"
    text += f" in the {row['hemisphere']} hemisphere, around {_millimetres(row)} mm"
    if pd.notna(chance := row["lobe_probability"]):
        # Some hundred samples cannot show more, nor is any head model so sure.
        text += f"; {min(chance, 0.99):.0%} of its probability map lies in that lobe"
    distance = round(1e3 * record["second_opinion"]["distance"])
    where = f"{distance} mm from" if distance else "inside"
    return (
        f"{text}. As a cross-check, sLORETA of the same field peaks {where} the "
        "patch, and so agrees with it."
    )


def sources_table(table: pd.DataFrame, records: list[Details]) -> pd.DataFrame:
    """Tabulate the verdicts, and the places of the sources that are reliable."""
    rows = []
    for (_, row), record in zip(table.iterrows(), records, strict=True):
        shown = {"verdict": "reliable" if row["reliable"] else "in doubt"}
        if side_stands(record["doubts"]):
            shown["hemisphere"] = row["hemisphere"]
        if row["reliable"]:
            shown |= _measures(row)
        rows.append(shown)
    return _named(rows, records)


def _measures(row: pd.Series) -> dict[str, str]:
    shown = {}
    if pd.notna(row["lobe"]):
        shown = {"lobe": row["lobe"], "region": region_words(row["region"])}
    shown["centre (MRI, mm)"] = _millimetres(row)
    shown["area (cm²)"] = f"{row['area_cm2']:.1f}"
    if pd.notna(row["area_low_cm2"]):
        shown["90% interval"] = _interval(row)
    shown["peak (nAm)"] = f"{1e9 * row['peak_moment']:.0f}"
    if "start" in row:
        return shown | {"start (s)": f"{row['start']:.1f}"}
    return shown | {
        f"{name} (ms)": f"{round(1e3 * row[key])}"
        for name, key in (("peak", "peak_time"), ("delay", "delay"))
    }


def evidence_table(records: list[Details]) -> pd.DataFrame:
    """Tabulate what the verdicts rest on."""
    columns = {
        "signal-to-background ratio": ("snr", "{:.1f}"),
        "highest rise in power": ("rise", "{:.0f}"),
        "field explained": ("explained", "{:.0%}"),
        "split-half agreement": ("halves_agreement", "{:.2f}"),
        "agreement of sampling chains": ("chain_agreement", "{:.2f}"),
        "explained by a cortical dipole": ("dipole_share", "{:.0%}"),
        "explained by the eyes": ("eye_share", "{:.0%}"),
        "explained by one sensor": ("sensor_share", "{:.0%}"),
    }
    rows = [
        {
            name: form.format(record[key])
            for name, (key, form) in columns.items()
            if record.get(key) is not None
        }
        | {
            "distance to sLORETA peak (mm)": round(
                1e3 * record["second_opinion"]["distance"]
            )
        }
        for record in records
    ]
    return _named(rows, records)


def _named(rows: list[dict[str, str]], records: list[Details]) -> pd.DataFrame:
    names = pd.Index([record["name"] for record in records], name="source")
    return pd.DataFrame(rows, names).fillna("")


def _interval(row: pd.Series) -> str:
    return f"{row['area_low_cm2']:.1f} to {row['area_high_cm2']:.1f}"


def _millimetres(row: pd.Series) -> str:
    position = np.rint(1e3 * np.array(row[["x", "y", "z"]], float)).astype(int)
    return "({}, {}, {})".format(*position)
