"""What the web app draws. Each view is stored with its item, so later apps must still read this format."""

from typing import Any

import numpy as np

from wq_trace.errors import InputError
from wq_trace.network.model import Network
from wq_trace.report import scales
from wq_trace.report.map_geometry import geometry, geometry_payload
from wq_trace.report.map_page import map_data
from wq_trace.simulation.result import Result

VIEW_FORMAT = 1
_EARTH_M = 2 * np.pi * 6378137


def network_view(network: Network) -> dict[str, Any]:
    drawing = geometry(network)
    return {
        "format": VIEW_FORMAT,
        "geometry": geometry_payload(network, drawing),
        "linkIds": network.links.ids,
        "note": drawing.note,
    }


def run_view(result: Result) -> dict[str, Any]:
    """The map's data, less the geometry, which is in the network's view."""
    colours = {  # for a legend that two runs share
        "chlorine": scales.BLUES,
        "thm": scales.PURPLES,
        "haa5": scales.PURPLES,
        "age": scales.AGES,
        "below": scales.BELOW_LIMIT,
        "above": scales.ABOVE_LIMIT,
    }
    return {"format": VIEW_FORMAT, "colours": colours, **map_data(result)}


def placement(network: Network, crs: str) -> dict[str, Any]:
    """Where some nodes lie on a web map, whose world runs from 0 to 1 eastward and southward."""
    from pyproj import Transformer

    from wq_trace.report.geojson import locate

    locate(network, crs)
    nodes = np.flatnonzero(np.isfinite(network.nodes.x))
    if len(nodes) < 2:
        raise InputError(
            f"{network.name} has no coordinates, so it needs no coordinate system.", "crs", code="coordinate-system"
        )
    nodes = nodes[:: 1 + len(nodes) // 200]
    x, y = Transformer.from_crs(crs, "EPSG:3857", always_xy=True).transform(
        network.nodes.x[nodes], network.nodes.y[nodes]
    )
    return {"nodes": nodes, "x": 0.5 + x / _EARTH_M, "y": 0.5 - y / _EARTH_M}
