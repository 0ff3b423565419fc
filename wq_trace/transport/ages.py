"""The spread of ages in a node's water, from walks back along the edges, each chosen by its share."""

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.network.model import Flags, Floats, Ints
from wq_trace.quantiles import evenly_by_weight
from wq_trace.transport.graph import Edges, FlowGraph, Vertices, stirred_vessels

_WALKS, _FEWEST_WALKS, _MOVES = 20_000, 4_000, 2_000_000


def sampled_ages_s(graph: FlowGraph, targets: Ints, weights: Floats, age_s: Floats) -> Floats:
    """Ages of equal drops of the targets' water, in order. Seeded, so the same question gets the same answer."""
    generator = np.random.default_rng(0)
    starts = targets[evenly_by_weight(weights, _WALKS)]
    ages = np.empty(_WALKS)
    stirred = np.append(stirred_vessels(graph), False)  # The spare entry is for edges in no vessel.
    done = _walk(graph.vertices, graph.edges, stirred, generator.permutation(starts), age_s, ages)
    return np.sort(ages[:done])


@kernel
def _walk(vertices: Vertices, edges: Edges, stirred: Flags, starts: Ints, age_s: Floats, ages: Floats) -> int:
    state, moves = np.uint64(0x9E3779B97F4A7C15), 0
    for walk, vertex in enumerate(starts):
        if moves > _MOVES and walk >= _FEWEST_WALKS:
            return walk
        seconds, give_up = 0.0, moves + 200_000  # Water that is all but trapped takes its vertex's mean age.
        while vertices.first_edge[vertex] < vertices.first_edge[vertex + 1] and moves < give_up:
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            chance = (state >> np.uint64(11)) / 2.0**53
            edge = vertices.first_edge[vertex]
            while edge + 1 < vertices.first_edge[vertex + 1] and chance >= edges.share[edge]:
                chance -= edges.share[edge]
                edge += 1
            # What is left of the draw is uniform again, and gives a mixed tank's exponential stay.
            stay = -np.log(max(1 - chance / edges.share[edge], 1e-16)) if stirred[edges.vessel[edge]] else 1.0
            seconds += stay * edges.seconds[edge]
            vertex = edges.parent[edge]
            moves += 1
        ages[walk] = seconds + age_s[vertex]
    return len(starts)
