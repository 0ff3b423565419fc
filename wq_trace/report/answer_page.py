"""A study's answer as a page, and its tables as text."""

import re
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, MapView
from wq_trace.display_units import PRESSURE, US_UNITS, converted, unit_name
from wq_trace.notices import as_json
from wq_trace.report import scales
from wq_trace.report.folder import plain
from wq_trace.report.map_geometry import geometry, geometry_payload
from wq_trace.report.page import pack, render
from wq_trace.site_names import called

_ROWS_SHOWN = 200
_UNITS = {
    "_mg_l": "mg/L",
    "_ug_l": "µg/L",
    "_l_s": "L/s",
    "_m_s": "m/s",
    "_m3_day": "m³/day",
    "_kg_day": "kg/day",
    "_m3": "m³",
    "_mpa": "MPa",
    "_mm": "mm",
    "_m": "m",
    "_h": "h",
    "_c": "°C",
}


def _relabelled(label: str) -> tuple[str, str]:
    """A label that ends in a unit, after a comma or in brackets, as it is shown; and the unit of its values."""
    found = re.search(r"(?:, |\()([^,()]+)\)?$", label)
    if not found:
        return label, ""
    unit = PRESSURE if found[1] == "m" and "pressure" in label.lower() else found[1]
    if unit not in US_UNITS:
        return label, ""
    return label[: found.start(1)] + unit_name(unit) + label[found.end(1) :], unit


def heading(column: str) -> str:
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    words = column.removesuffix(suffix).replace("_", " ").replace("thm", "THM").replace("haa5", "HAA5")
    return words[:1].upper() + words[1:] + (f", {_UNITS[suffix]}" if suffix else "")


def cell_text(column: str, value: Any) -> str:
    """A column whose name ends in `share` or `coverage` is a percentage."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value != value:
        return ""
    if not isinstance(value, int | float):
        return called(value) if column in ("node", "source") else str(value)
    if column.endswith(("share", "coverage")):
        return f"{value:.1%}"
    if column.endswith("_mg_l"):
        value = round(value, 4) + 0
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:.4g}"


def table_text(table: pd.DataFrame, rows: int = _ROWS_SHOWN) -> dict[str, Any]:
    """Headings and cells for people. Columns with no value at all are left out."""
    shown = table.dropna(axis="columns", how="all").head(rows) if len(table) else table
    labels = [_relabelled(heading(column)) for column in shown]
    return {
        "headings": [label for label, _ in labels],
        "numeric": [pd.api.types.is_numeric_dtype(shown[column]) for column in shown],
        "rows": [_row_text(row, [unit for _, unit in labels]) for row in shown.to_dict("records")],
        "total": len(table),
    }


def _row_text(row: dict[Any, Any], units: list[str]) -> list[str]:
    if "criterion" in row:  # Each row has a unit of its own.
        row["criterion"], unit = _relabelled(row["criterion"])
        units = [unit if isinstance(value, float) else "" for value in row.values()]
    pairs = zip(row.values(), units, strict=True)
    values = (converted(value, unit) if type(value) in (int, float) else value for value, unit in pairs)
    return list(map(cell_text, row, values))


def answer_data(answer: Answer) -> dict[str, Any]:
    """All that a page shows, less the network's geometry."""
    return {
        **{name: plain(getattr(answer, name)) for name in ("kind", "title", "headline", "points")},
        "basis": answer.summary.get("basis_words"),
        **as_json(answer.notices),
        **figures_data(answer),
    }


def figures_data(answer: Answer) -> dict[str, Any]:
    return {
        "tables": [
            {"name": name, "caption": answer.captions.get(name, heading(name)), **table_text(table)}
            for name, table in answer.tables.items()
        ],
        "charts": [_chart_data(chart) for chart in answer.charts],
        "maps": [_map_data(view) for view in answer.maps],
    }


def answer_html(answer: Answer) -> str:
    data, network = answer_data(answer), answer.network
    drawing = geometry(network) if network is not None and answer.maps else None
    drawn = {"charts": data["charts"], "maps": data["maps"]}
    if network is not None and drawing is not None:
        drawn["geometry"] = geometry_payload(network, drawing)
    name = network.name.replace("\\", "/").rpartition("/")[2] if network is not None else ""
    return render("answer.html", answer=data, drawn=drawn, name=name, note=drawing.note if drawing else "")


def _chart_data(chart: Chart) -> Any:
    (x_label, x_unit), (y_label, y_unit) = _relabelled(chart.x_label), _relabelled(chart.y_label)
    lines = [
        replace(line, x=converted(np.asarray(line.x, float), x_unit), y=converted(np.asarray(line.y, float), y_unit))
        for line in chart.lines
    ]
    limits = {label: converted(value, y_unit) for label, value in chart.limits.items()}
    return plain(asdict(Chart(chart.title, x_label, y_label, lines, limits)))


def _map_data(view: MapView) -> dict[str, Any]:
    title, unit = _relabelled(view.title)
    amounts = {name: getattr(view, name) for name in ("node_values", "link_values", "low", "high", "least_change")}
    changed = {name: converted(value, unit) for name, value in amounts.items() if value is not None}
    view = replace(view, title=title, edges=[converted(edge, unit) for edge in view.edges], **changed)
    values = np.concatenate([each for each in (view.node_values, view.link_values, [np.nan]) if each is not None])
    if view.colours == "change":
        scale = scales.diverging_scale(values, view.least_change)
        labels = tuple(label.replace("too low", "down").replace("too high", "up") for label in scale.labels)
        scale = replace(
            scale, labels=labels, colours=(*scale.colours[:2], "#d5d9de", *scale.colours[3:]), no_value="#8a929b"
        )
    elif view.edges:
        scale = scales.stepped_scale(view.edges, scales.CHANCES if view.colours == "harm" else scales.BLUES)
    else:
        scale = scales.numeric_scale(
            values, scales.CHANCES if view.colours == "harm" else scales.BLUES, view.low, view.high
        )
    return {
        "title": view.title,
        "nodeValues": None if view.node_values is None else pack(view.node_values, "f8"),
        "linkValues": None if view.link_values is None else pack(view.link_values, "f8"),
        "scale": asdict(scale),
        "marked": plain(list(view.marked)),
        "markedAs": view.marked_as,
    }
