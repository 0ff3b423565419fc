"""map.html: a result on its network, in one file that works offline."""

import math
from dataclasses import asdict
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from wq_trace.display_units import shown_units
from wq_trace.notices import as_json
from wq_trace.report import map_layers
from wq_trace.report.folder import plain
from wq_trace.report.map_geometry import geometry, geometry_payload
from wq_trace.report.map_layers import Layer, Marker
from wq_trace.report.map_series import series_payload
from wq_trace.report.page import pack, render
from wq_trace.report.words import supply_in_words
from wq_trace.simulation.result import Result

_SUMMARY_SHOWN = (
    "basis_words",
    "operation",
    "cycle",
    "hours",
    "demand_l_s",
    "demand_outside_limits",
    "demand_without_value",
    "nitrification_likely",
)


def map_data(result: Result) -> dict[str, Any]:
    """All that a page needs to colour the network."""
    network, layers = result.network, map_layers.layers(result)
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
    network, drawing = result.network, geometry(result.network)
    settings = {"disinfectant": result.summary.get("settings", {}).get("disinfectant")}
    summary = {name: plain(value) for name, value in result.summary.items() if name in _SUMMARY_SHOWN}
    data = {
        "run": {"summary": summary | {"mode": result.mode, "limits": asdict(result.limits), "settings": settings}},
        "drawing": {"geometry": geometry_payload(network, drawing), "note": drawing.note},
        "view": map_data(result),
        "units": shown_units(),
    }
    name = PureWindowsPath(network.name).name  # understands both kinds of slash
    return render("map.html", name=name, data=data, **as_json(result.notices))


def _layer_payload(layer: Layer) -> dict[str, Any]:
    return {
        "quantity": layer.quantity,
        "name": layer.name,
        "statistic": layer.statistic,
        "title": layer.title,
        "unit": layer.unit,
        "missing": layer.missing and layer.missing.to_dict(),
        # In 32 bits, a value at a limit could be rounded across it.
        "values": None if layer.missing else pack(layer.values, "f8"),
        "scale": asdict(layer.scale),
        "markers": [_marker_payload(marker) for marker in layer.markers],
    }


def _marker_payload(marker: Marker) -> dict[str, Any]:
    return {"shape": marker.shape, "label": marker.label, "fill": marker.fill, "nodes": pack(marker.nodes, "i4")}


def _count_text(count: int | float | None) -> str:
    """Path counts can pass the range of a float."""
    if not isinstance(count, int | float | np.integer) or count != count or count == math.inf:
        return "∞"
    if count < 10**9:
        return f"{int(count):,}"
    exponent, fraction = divmod(math.log10(count), 1)
    mantissa, carry = f"{10**fraction:.1e}".split("e")
    return f"{mantissa} × 10^{int(exponent) + int(carry)}"
