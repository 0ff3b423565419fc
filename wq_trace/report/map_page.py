"""map.html: a result on its network, in one file that works offline."""

import math
from dataclasses import asdict
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from wq_trace.report import map_layers
from wq_trace.report.map_geometry import geometry, geometry_payload
from wq_trace.report.map_layers import Layer, Marker
from wq_trace.report.map_series import series_payload
from wq_trace.report.page import pack, render
from wq_trace.report.words import supply_in_words
from wq_trace.simulation.result import Result

LIMIT_LABELS = {
    "chlorine_low": "Chlorine below {:g} mg/L",
    "chlorine_high": "Chlorine above {:g} mg/L",
    "thm_high": "THM above {:g} µg/L",
}
PERIODS = {"settled": "cycle", "dynamic": "last day"}


def map_data(result: Result, layers: list[Layer] | None = None) -> dict[str, Any]:
    """All that a page needs to colour the network."""
    network, layers = result.network, layers or map_layers.layers(result)
    names, node, source, share = map_layers.source_shares(result)
    worst = result.summary.get("worst_nodes", {})
    return {
        "layers": [_layer_payload(layer) for layer in layers],
        "series": series_payload(result, layers),
        "status": [_marker_payload(marker) for marker in map_layers.status_markers(result)],
        "supply": supply_in_words(result.summary),
        "idleLinks": pack(map_layers.idle_links(result), "i4"),
        "demand": pack(map_layers.column_values(result, "demand_l_s"), "f4"),
        "pressure": pack(map_layers.column_values(result, "pressure_m"), "f4"),
        "pathCounts": [_count_text(count) for count in result.nodes.get("path_count", ())],
        "sources": {
            "names": names,
            "firstRow": pack(np.searchsorted(node, np.arange(len(network.nodes) + 1)), "i4"),
            "source": pack(source, "i4"),
            "share": pack(share, "f4"),
        },
        "worst": {
            quantity: [{"node": network.nodes.index[row["node"]], "value": row["value"]} for row in rows]
            for quantity, rows in worst.items()
        },
    }


def map_html(result: Result) -> str:
    """The whole page, to be saved as UTF-8."""
    network = result.network
    drawing, layers = geometry(network), map_layers.layers(result)
    data = {"geometry": geometry_payload(network, drawing), **map_data(result, layers)}
    return render(
        "map.html",
        name=PureWindowsPath(network.name).name,  # understands both kinds of slash
        caption=map_layers.caption(result),
        result=result,
        note=drawing.note,
        period=PERIODS.get(result.mode, ""),
        cycle=_cycle_facts(result.summary["cycle"]) if "cycle" in result.summary else None,
        layers=layers,
        choices={layer.quantity: layer for layer in layers},
        outside=_outside_rows(result.summary),
        data=data,
    )


def _outside_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    unknown = summary.get("demand_without_value", {}).get("share", 0)
    return [
        {
            **row,
            "label": LIMIT_LABELS[key].format(row["limit"]),
            "percent": "not known"
            if unknown >= 1
            else _percent(row["share"] if summary.get("demand_l_s", 1) else None),
            "water": None if row.get("share_of_water") is None else _percent(row["share_of_water"]),
            "unknown": _percent(unknown) if 0 < unknown < 1 else None,
        }
        for key, row in summary.get("demand_outside_limits", {}).items()
    ]


def _cycle_facts(cycle: dict[str, Any]) -> dict[str, Any]:
    changes = sorted(cycle["tank_level_change_m"].items(), key=lambda tank: -abs(tank[1]))
    return {**cycle, "tanks": [(tank, round(change_m, 2) + 0.0) for tank, change_m in changes]}  # never "-0.00"


def _layer_payload(layer: Layer) -> dict[str, Any]:
    return {
        "quantity": layer.quantity,
        "name": layer.name,
        "statistic": layer.statistic,
        "title": layer.title,
        "unit": layer.unit,
        "missing": layer.missing,
        # In 32 bits, a value at a limit could be rounded across it.
        "values": None if layer.missing else pack(layer.values, "f8"),
        "scale": asdict(layer.scale),
        "markers": [_marker_payload(marker) for marker in layer.markers],
    }


def _marker_payload(marker: Marker) -> dict[str, Any]:
    return {"shape": marker.shape, "label": marker.label, "fill": marker.fill, "nodes": pack(marker.nodes, "i4")}


def _percent(share: float | None) -> str:
    if share is None or math.isnan(share):
        return "no demand"
    return "< 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _count_text(count: int | float | None) -> str:
    """Path counts can pass the range of a float."""
    if not isinstance(count, int | float | np.integer) or count != count or count == math.inf:
        return "∞"
    if count < 10**9:
        return f"{int(count):,}"
    exponent, fraction = divmod(math.log10(count), 1)
    mantissa, carry = f"{10**fraction:.1e}".split("e")
    return f"{mantissa} × 10^{int(exponent) + int(carry)}"
