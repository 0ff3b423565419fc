"""Many linear questions in one sweep: forward for trial boosters, backward for a node's response to all upstream."""

from dataclasses import replace

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.network.model import NONE, Floats, SourceKind
from wq_trace.transport.graph import MIX, OUTLET, SOURCE, Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.kernels import CHLORINE, Chemistry, Linear, along_edge, boost
from wq_trace.transport.sweep import sweep_linear

_SETPOINT = int(SourceKind.SETPOINT)
_TRACE_MG_L = 1e-12


def linearised(graph: FlowGraph, chemistry: Chemistry, values: Floats) -> Linear:
    """Chlorine as a linear system about `values`, for one column. With first-order decay it holds at any level."""
    linear = Linear(
        weight=np.empty(len(graph.edges.share)),
        constant=np.zeros(len(graph)),
        least=np.zeros(len(graph)),
        scale=np.ones(1),
        row=np.full(len(graph.network.nodes), NONE, dtype=np.int32),
        setpoint=np.empty((0, 1)),
        pinned=False,
    )
    _fill(graph.vertices, graph.edges, graph.clock, chemistry, values, linear)
    return linear


@kernel
def _fill(vertices: Vertices, edges: Edges, clock: Clock, chemistry: Chemistry, values: Floats, linear: Linear) -> None:
    rates, feeds = chemistry.rates, chemistry.feeds
    for vertex in range(len(values)):
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            parent, seconds, kept = edges.parent[edge], edges.seconds[edge], 1.0
            if seconds > 0:
                before, row = max(values[parent, CHLORINE], _TRACE_MG_L), rates.row[edges.vessel[edge]]
                kept = (
                    along_edge(before, row, seconds, vertices.step[vertex], vertices.step[parent], 1, clock, rates)[0]
                    / before
                )
            linear.weight[edge] = edges.share[edge] * kept
        if vertices.role[vertex] == SOURCE:
            linear.constant[vertex] = values[vertex, CHLORINE]
        added = boost(0.0, vertex, vertices, clock, feeds) if vertices.role[vertex] == OUTLET else 0.0
        if added > 0 and feeds.booster_kind[feeds.booster_slot[vertices.node[vertex]]] == _SETPOINT:
            linear.least[vertex] = added
        elif added > 0:
            linear.constant[vertex] = added


def backward(graph: FlowGraph, weight: Floats, wanted: Floats, tolerance: float = 1e-12) -> Floats:
    """How much the sum of `wanted` × value changes with a unit added at each vertex, edges passing on `weight`.

    This is the forward sweep of the graph turned round, so loops are solved in the same way.
    """
    count = len(graph)
    child = count - 1 - graph.edges.parent
    order = np.argsort(child, kind="stable")
    first_edge = np.concatenate([[0], np.cumsum(np.bincount(child, minlength=count))]).astype(np.int32)
    turned = replace(
        graph,
        vertices=graph.vertices._replace(first_edge=first_edge, role=np.full(count, MIX, dtype=np.int8)),
        edges=graph.edges._replace(parent=(count - 1 - graph.children()[order]).astype(np.int32)),
        blocks=np.ascontiguousarray(count - graph.blocks[::-1, ::-1], dtype=np.int32),
    )
    no_rows = np.full(len(graph.network.nodes), NONE, dtype=np.int32)
    linear = Linear(weight[order], wanted[::-1].copy(), np.zeros(count), np.ones(1), no_rows, np.empty((0, 1)), False)
    return sweep_linear(turned, linear, tolerance)[::-1, 0]
