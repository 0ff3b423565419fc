"""The flow graph of one steady flow field."""

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import NONE, Flags, Floats, Network, NodeKind
from wq_trace.transport.cleaning import incidence, without_noise
from wq_trace.transport.graph import MIX, OUTLET, SOURCE, Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.ordering import ordered

_BALANCED = 1e-4  # A tank whose outflow is within this share of its inflow is not draining.


def steady_graph(network: Network, flows: Flows) -> FlowGraph:
    """A junction is one vertex. Reservoirs and draining tanks are sources, and water that flows into them is gone.

    Any other tank holds the water for its volume over its inflow.
    """
    flows = without_noise(network, flows, incidence(network))
    links, kind, count = network.links, network.nodes.kind, len(network.nodes)
    moving = np.flatnonzero(flows.flow_m3_s[0])
    signed = flows.flow_m3_s[0, moving]
    flow = np.abs(signed)
    upstream = np.where(signed > 0, links.start[moving], links.end[moving])
    downstream = np.where(signed > 0, links.end[moving], links.start[moving])
    inflow, outflow = (np.bincount(ends, flow, count).astype(np.float64) for ends in (downstream, upstream))
    fresh = np.where(kind == NodeKind.JUNCTION, np.maximum(-flows.demand_m3_s[0], 0), 0)
    tank = kind == NodeKind.TANK
    supplying = (kind == NodeKind.RESERVOIR) | (tank & (outflow > inflow * (1 + _BALANCED)))
    holding = tank & ~supplying & (inflow > 0)

    parts = _Parts()
    through = np.where(supplying, outflow, inflow + fresh)
    role = np.where(supplying, SOURCE, np.where(tank, MIX, OUTLET))
    own = parts.add_vertices(np.ones(count, dtype=bool), role, through, through - outflow)
    inlet = parts.add_vertices((supplying | holding) & (inflow > 0), MIX, inflow, np.where(supplying, inflow, 0))
    outlet = parts.add_vertices(tank & (outflow > 0), OUTLET, outflow, np.zeros(count))
    well = parts.add_vertices(fresh > 0, SOURCE, fresh, np.zeros(count))

    parts.add_edges(inlet[downstream], outlet[upstream], moving, flow, links.volume_m3[moving] / flow)
    for child, parent, weight in ((outlet, own, outflow), (own, well, fresh)):
        differ = child != parent
        parts.add_edges(child[differ], parent[differ], NONE, weight[differ], 0.0)
    for position, node in enumerate(each.node for each in network.tanks):
        if holding[node]:
            seconds = flows.tank_volume_m3[0, position] / inflow[node]
            parts.add_edges(own[[node]], inlet[[node]], len(links) + position, inflow[[node]], seconds)

    clock = Clock(np.zeros(1), np.zeros(1, dtype=np.int32), np.zeros(1))
    at = np.where((through > 0) | (kind == NodeKind.RESERVOIR), own, NONE).astype(np.int32)[None]
    return ordered(FlowGraph(network, flows, *parts.arrays(), clock, np.empty((0, 2), dtype=np.int32), at))[0]


class _Parts:
    def __init__(self) -> None:
        self._vertices: list[list[np.ndarray]] = []
        self._edges: list[tuple[np.ndarray, ...]] = []

    def add_vertices(self, wanted: Flags, role: np.ndarray | int, volume: Floats, leaving: Floats) -> np.ndarray:
        """Add a vertex for each wanted node. Returns, per node, the new vertex or else the node's own."""
        vertex = np.arange(len(wanted))
        columns = np.broadcast_arrays(role, vertex, volume, leaving)
        self._vertices.append([column[wanted] for column in columns])
        first = sum(len(added[0]) for added in self._vertices[:-1])
        vertex[wanted] = first + np.arange(wanted.sum())
        return vertex

    def add_edges(
        self, child: np.ndarray, parent: np.ndarray, vessel: np.ndarray | int, flow: Floats, seconds: Floats | float
    ) -> None:
        self._edges.append(np.broadcast_arrays(child, parent, vessel, flow, seconds))

    def arrays(self) -> tuple[Vertices, Edges]:
        role, node, volume, leaving = (np.concatenate(column) for column in zip(*self._vertices, strict=True))
        child, parent, vessel, flow, seconds = (np.concatenate(column) for column in zip(*self._edges, strict=True))
        order = np.argsort(child, kind="stable")
        first_edge = np.concatenate([[0], np.cumsum(np.bincount(child, minlength=len(role)))]).astype(np.int32)
        step = np.zeros(len(role), dtype=np.int32)
        return (
            Vertices(first_edge, role.astype(np.int8), node.astype(np.int32), step, volume * 1.0, leaving * 1.0),
            Edges(
                parent[order].astype(np.int32),
                vessel[order].astype(np.int32),
                (flow / volume[child])[order],
                seconds[order],
            ),
        )
