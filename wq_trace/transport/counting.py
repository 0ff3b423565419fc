"""How many paths lead to each vertex, without listing them."""

from decimal import Decimal

import numpy as np

from wq_trace.transport.graph import SOURCE, FlowGraph

PathCount = int | Decimal | None
_EXACT_BELOW = 10**1000  # Beyond this, whole numbers would take quadratic time and memory.


def path_counts(graph: FlowGraph) -> list[PathCount]:
    """Paths from any source. None where water that has gone round a loop makes them endless."""
    first_edge, parents = graph.vertices.first_edge.tolist(), graph.edges.parent.tolist()
    goes_round = np.zeros(len(graph), dtype=bool)
    for first, last in graph.blocks:
        goes_round[first:last] = True
    counts: list[PathCount] = []
    own = (graph.vertices.role == SOURCE).astype(int).tolist()
    for total, endless, first, last in zip(own, goes_round.tolist(), first_edge, first_edge[1:], strict=False):
        if endless:
            counts.append(None)
            continue
        try:
            for parent in parents[first:last]:
                total += counts[parent]
        except TypeError:
            counts.append(None)
        else:
            counts.append(total if total < _EXACT_BELOW else +Decimal(total))
    return counts
