"""Many linear questions in one sweep: forward for trial boosters, backward for a node's response to all upstream."""

from dataclasses import replace

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.network.model import NONE, Floats, SourceKind
from wq_trace.transport.graph import MIX, OUTLET, SOURCE, Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.kernels import CHLORINE, Chemistry, Linear, Species, along_edge, boost, water_along_edge
from wq_trace.transport.sweep import sweep_linear

_SETPOINT = int(SourceKind.SETPOINT)
TRACE_MG_L = 1e-12


def linearised(graph: FlowGraph, chemistry: Chemistry, values: Floats) -> Linear:
    """Chlorine as a linear system about `values`, for one column. With first-order decay it holds at any level."""
    kept, constant, least = edge_effects(graph, chemistry, values)
    kept *= graph.edges.share
    return _one_column(graph, kept, constant, least)


def edge_effects(graph: FlowGraph, chemistry: Chemistry, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of chlorine that survives each edge; what a source or booster adds at each vertex; its set-point."""
    effects = np.ones(len(graph.edges.share)), np.zeros(len(graph)), np.zeros(len(graph))
    _fill(graph.vertices, graph.edges, graph.clock, chemistry, chemistry.species, values, effects)
    return effects


@kernel
def _fill(
    vertices: Vertices,
    edges: Edges,
    clock: Clock,
    chemistry: Chemistry,
    species: Species | None,
    values: Floats,
    effects: tuple[Floats, ...],
) -> None:
    rates, feeds = chemistry.rates, chemistry.feeds
    kept, constant, least = effects
    for vertex in range(len(values)):
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            parent, seconds, step = edges.parent[edge], edges.seconds[edge], vertices.step[vertex]
            if seconds > 0:
                before, row = max(values[parent, CHLORINE], TRACE_MG_L), rates.row[edges.vessel[edge]]
                entry_step = vertices.step[parent]
                if species is None:
                    after = along_edge(before, row, seconds, step, entry_step, 1, clock, rates)[0]
                else:
                    steps = entry_step, step
                    after = water_along_edge(
                        before, values[parent], row, seconds, steps, clock, rates, species
                    ).chlorine
                kept[edge] = after / before
        if vertices.role[vertex] == SOURCE:
            constant[vertex] = values[vertex, CHLORINE]
        added = boost(0.0, vertex, vertices, clock, feeds) if vertices.role[vertex] == OUTLET else 0.0
        if added > 0 and feeds.booster_kind[feeds.booster_slot[vertices.node[vertex]]] == _SETPOINT:
            least[vertex] = added
        elif added > 0:
            constant[vertex] = added


def _one_column(graph: FlowGraph, weight: Floats, constant: Floats, least: Floats) -> Linear:
    no_rows = np.full(len(graph.network.nodes), NONE, dtype=np.int32)
    return Linear(weight, constant, least, np.ones(1), no_rows, np.empty((0, 1)), False)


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
    linear = _one_column(graph, weight[order], wanted[::-1].copy(), np.zeros(count))
    return sweep_linear(turned, linear, tolerance)[::-1, 0]
