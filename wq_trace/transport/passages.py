"""What each edge does to chlorine, so that one route's water can be followed through a mixed network."""

from typing import NamedTuple

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.network.model import Floats, SourceKind
from wq_trace.transport.graph import OUTLET, Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.kernels import CHLORINE, Chemistry, along_edge, boost

_SETPOINT = int(SourceKind.SETPOINT)


class Passages(NamedTuple):
    """Chlorine after an edge, and any booster at its end, is gain × chlorine before + offset.

    With first-order decay that is exact. Otherwise every route in a pipe loses the same fraction as the blend does.
    Either way, the routes into a vertex average to its chlorine.
    """

    gain: Floats
    offset: Floats


def passages(graph: FlowGraph, chemistry: Chemistry, values: Floats) -> Passages:
    found = Passages(np.ones(len(graph.edges.parent)), np.zeros(len(graph.edges.parent)))
    _fill(graph.vertices, graph.edges, graph.clock, chemistry, values, found.gain, found.offset)
    return found


@kernel
def _fill(
    vertices: Vertices, edges: Edges, clock: Clock, chemistry: Chemistry, values: Floats, gain: Floats, offset: Floats
) -> None:
    rates, feeds = chemistry.rates, chemistry.feeds
    for vertex in range(len(values)):
        first, last = vertices.first_edge[vertex], vertices.first_edge[vertex + 1]
        blend = 0.0
        for edge in range(first, last):
            parent, seconds = edges.parent[edge], edges.seconds[edge]
            before = after = values[parent, CHLORINE]
            if seconds > 0:
                row, step = rates.row[edges.vessel[edge]], vertices.step[vertex]
                after = along_edge(before, row, seconds, step, vertices.step[parent], 1, clock, rates)[0]
                if before > 1e-200:
                    gain[edge] = after / before
                else:
                    offset[edge] = after
            blend += edges.share[edge] * after
        added = boost(blend, vertex, vertices, clock, feeds) if vertices.role[vertex] == OUTLET else 0.0
        for edge in range(first, last if added > 0 else first):
            if feeds.booster_kind[feeds.booster_slot[vertices.node[vertex]]] == _SETPOINT:
                gain[edge], offset[edge] = 0.0, blend
            offset[edge] += added
