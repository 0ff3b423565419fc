"""Put vertices in an order that one sweep can follow, and keep only those that matter."""

from dataclasses import replace

import numpy as np

from wq_trace.compiling import compiled
from wq_trace.network.model import NONE, Flags, Ints
from wq_trace.transport.graph import MIX, SOURCE, Edges, FlowGraph, Vertices


@compiled
def parents_first(first_edge: Ints, parent: Ints, roots: Ints) -> tuple[Ints, Ints]:
    """The ancestors of `roots`, parents first, and the ranges of that order in which water goes round.

    Tarjan's algorithm, without recursion.
    """
    count = len(first_edge) - 1
    done = count + 1
    found = np.zeros(count, np.int32)
    low = np.empty(count, np.int32)
    cursor = np.empty(count, np.int32)
    trail = np.empty(count, np.int32)
    waiting = np.empty(count, np.int32)
    order = np.empty(count, np.int32)
    blocks = np.empty((count, 2), np.int32)
    seen = waiting_count = placed = block_count = 0
    for root in roots:
        depth = 0 if found[root] else 1
        trail[0] = root
        while depth:
            vertex = trail[depth - 1]
            if not found[vertex]:
                seen += 1
                found[vertex] = low[vertex] = seen
                cursor[vertex] = first_edge[vertex]
                waiting[waiting_count] = vertex
                waiting_count += 1
            edge = cursor[vertex]
            while edge < first_edge[vertex + 1] and found[parent[edge]]:
                if found[parent[edge]] != done:
                    low[vertex] = min(low[vertex], low[parent[edge]])
                edge += 1
            cursor[vertex] = edge
            if edge < first_edge[vertex + 1]:
                trail[depth] = parent[edge]
                depth += 1
                continue
            depth -= 1
            if low[vertex] != found[vertex]:
                continue
            first = placed
            while found[vertex] != done:
                waiting_count -= 1
                order[placed] = waiting[waiting_count]
                found[order[placed]] = done
                placed += 1
            goes_round = placed - first > 1
            for edge in range(first_edge[vertex], first_edge[vertex + 1]):
                goes_round |= parent[edge] == vertex
            if goes_round:
                blocks[block_count, 0] = first
                blocks[block_count, 1] = placed
                block_count += 1
    return order[:placed], blocks[:block_count]


def ordered(graph: FlowGraph, roots: Ints | None = None, keep_time_order: bool = False) -> tuple[FlowGraph, Ints]:
    """The graph of `roots` and their ancestors (default: everything), and each old vertex's place in it.

    A graph that is in order already can `keep_time_order`, which is kinder to the processor's cache.
    """
    vertices, edges = graph.vertices, graph.edges
    roots = np.arange(len(graph), dtype=np.int32) if roots is None else np.ascontiguousarray(roots, dtype=np.int32)
    order, blocks = parents_first(vertices.first_edge, edges.parent, roots)
    if keep_time_order:
        kept = np.zeros(len(graph), dtype=bool)
        kept[order] = True
        order = np.flatnonzero(kept).astype(np.int32)
        blocks = np.searchsorted(order, graph.blocks).astype(np.int32)
        blocks = blocks[blocks[:, 1] > blocks[:, 0]]
    for first, last in blocks[blocks[:, 1] - blocks[:, 0] > 1]:
        order[first:last].sort()
    place = np.full(len(graph) + 1, NONE, dtype=np.int32)  # The spare last entry maps NONE to itself.
    place[order] = np.arange(len(order), dtype=np.int32)
    first_edge, taken = _edges_of(vertices.first_edge, order)
    return replace(
        graph,
        vertices=Vertices._make([first_edge, *(column[order] for column in vertices[1:])]),
        edges=Edges._make([place[edges.parent[taken]], *(column[taken] for column in edges[1:])]),
        blocks=blocks.copy(),
        at=place[graph.at],
    ), place


@compiled
def _edges_of(first_edge: Ints, order: Ints) -> tuple[Ints, Ints]:
    new_first = np.zeros(len(order) + 1, np.int32)
    kept = np.empty(first_edge[-1], np.int32)
    count = 0
    for position, vertex in enumerate(order):
        for edge in range(first_edge[vertex], first_edge[vertex + 1]):
            kept[count] = edge
            count += 1
        new_first[position + 1] = count
    return new_first, kept[:count]


def starting_at(graph: FlowGraph, starts: Flags) -> FlowGraph:
    """The same graph, but water is new at `starts` and no other source counts."""
    vertices = graph.vertices
    role = np.where(starts, SOURCE, np.where(vertices.role >= SOURCE, MIX, vertices.role)).astype(np.int8)
    return without_parents(replace(graph, vertices=vertices._replace(role=role)), starts)


def without_parents(graph: FlowGraph, orphans: Flags) -> FlowGraph:
    counts = np.diff(graph.vertices.first_edge)
    kept = np.repeat(~orphans, counts)
    first_edge = np.concatenate([[0], np.cumsum(counts * ~orphans)]).astype(np.int32)
    edges = Edges._make(column[kept] for column in graph.edges)
    return replace(graph, vertices=graph.vertices._replace(first_edge=first_edge), edges=edges)
