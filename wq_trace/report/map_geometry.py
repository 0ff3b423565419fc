"""A network as straight segments, and as the payload that assets/network-map.js draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wq_trace.network.model import Floats, Ints, Network
from wq_trace.report.layout import layout
from wq_trace.report.page import pack
from wq_trace.site_names import called


@dataclass(frozen=True, eq=False)
class Geometry:
    """Coordinates run from 0 to at most 1. Each link is cut at its middle, and each half belongs to its end node."""

    node_xy: Floats
    segments: Floats  # x0, y0, x1, y1
    segment_link: Ints
    segment_node: Ints
    link_middle: Floats
    note: str


def geometry(network: Network) -> Geometry:
    places, links = layout(network), network.links
    points_in_link = np.full(len(links), 2)
    for link, bends in places.bends.items():
        points_in_link[link] += len(bends)
    last = np.cumsum(points_in_link) - 1
    first = last - points_in_link + 1
    points = np.empty((points_in_link.sum(), 2))
    points[first], points[last] = places.xy[links.start], places.xy[links.end]
    for link, bends in places.bends.items():
        points[first[link] + 1 : last[link]] = bends

    # Scaled here, because the page's 32-bit floats cannot hold a national grid to the centimetre.
    everything = np.vstack([points, places.xy])
    origin, span = everything.min(axis=0), np.ptp(everything, axis=0).max() or 1.0
    points = (points - origin) / span

    along = np.cumsum(np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))
    half = (along[first] + along[last]) / 2
    after = np.clip(np.searchsorted(along, half), first + 1, last)
    fraction = (half - along[after - 1]) / np.maximum(along[after] - along[after - 1], 1e-300)
    middle = points[after - 1] + fraction[:, None] * (points[after] - points[after - 1])
    points = np.insert(points, after, middle, axis=0)

    owner = np.repeat(np.arange(len(links), dtype=np.int32), points_in_link)
    tail = np.arange(len(owner)) + owner
    node = np.where(tail < after[owner] + owner, links.start[owner], links.end[owner])
    segments = np.hstack([points[tail], points[tail + 1]])
    return Geometry((places.xy - origin) / span, segments, owner, node, middle, places.note)


def geometry_payload(network: Network, drawing: Geometry) -> dict[str, Any]:
    """The first argument of `new NetworkMap`."""
    fittings = np.flatnonzero(network.links.kind)
    return {
        "version": 1,
        "nodeIds": [called(node) for node in network.nodes.ids],
        "sites": [at for at, node in enumerate(network.nodes.ids) if called(node) != node],
        "nodeKind": pack(network.nodes.kind, "u1"),
        "nodeXY": pack(drawing.node_xy, "f4"),
        "segments": pack(drawing.segments, "f4"),
        "segmentLink": pack(drawing.segment_link, "i4"),
        "segmentNode": pack(drawing.segment_node, "i4"),
        "fittingKind": pack(network.links.kind[fittings], "u1"),
        "fittingXY": pack(drawing.link_middle[fittings], "f4"),
    }
