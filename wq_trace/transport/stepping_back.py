"""Follow water back from one node to the next one upstream, through every time step at once.

Waiting in a tank, or entering a pipe and coming out of the same end, is staying at the node.
"""

from typing import NamedTuple

import numpy as np

from wq_trace.compiling import compiled, inlined, kernel
from wq_trace.network.model import NONE, Flags, Floats, Ints
from wq_trace.transport.graph import GIVEN, SOURCE, Edges, Vertices

# Why an item goes no further back. Otherwise its exit is the link by which it came from the next node.
STAYS, NEW_WATER, INITIAL_WATER = -1, -2, -3
_NEGLIGIBLE = 1e-10


class Stage(NamedTuple):
    """Items are vertices met on the way; in a cycle one can be met again a turn earlier. The inputs come first."""

    vertex: Ints
    weight: Floats
    exit: Ints
    move_child: Ints  # each move follows one edge, from an item to an item
    move_parent: Ints
    move_edge: Ints


@inlined
def _heap_push(heap: np.ndarray, size: int, key: int) -> None:
    while size and heap[(size - 1) // 2] < key:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = key


@inlined
def _heap_pop(heap: np.ndarray, size: int) -> int:
    top, key, at = heap[0], heap[size - 1], 0
    while 2 * at + 1 < size - 1:
        child = 2 * at + 1 + (2 * at + 2 < size - 1 and heap[2 * at + 2] > heap[2 * at + 1])
        if heap[child] <= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return top


@kernel
def step_back(
    vertices: Vertices,
    edges: Edges,
    node: int,
    inputs: Ints,
    weights: Floats,
    out: Stage,
    item_of: Ints,
    heap: np.ndarray,
) -> tuple[int, int]:
    """Fill `out` and return its numbers of items and moves, or NONE if it is too small.

    `item_of` is all NONE before and after. Later vertices go first, so each has all its weight before it passes it on.
    """
    items, moves, size, least = len(inputs), 0, 0, _NEGLIGIBLE * weights.sum()
    for item, vertex in enumerate(inputs):
        out.vertex[item], out.weight[item], out.exit[item], item_of[vertex] = vertex, weights[item], STAYS, item
        _heap_push(heap, size, vertex)
        size += 1
    while size:
        key = _heap_pop(heap, size)  # The vertex, less 2**32 for each turn of the cycle gone back.
        size -= 1
        vertex = key & 0xFFFFFFFF
        item, item_of[vertex] = item_of[vertex], NONE
        if vertices.role[vertex] >= SOURCE:
            out.exit[item] = INITIAL_WATER if vertices.role[vertex] == GIVEN else NEW_WATER
        first, last = vertices.first_edge[vertex], vertices.first_edge[vertex + 1]
        if moves == NONE or max(items, moves) + last - first > len(out.vertex):
            moves = NONE
            continue
        for edge in range(first, last if out.weight[item] > least else first):
            parent, link = edges.parent[edge], edges.vessel[edge]
            leaves = vertices.node[parent] != NONE and vertices.node[parent] != node
            known = item_of[parent]
            if known == NONE or out.exit[known] != (link if leaves else STAYS):
                known = item_of[parent] = items
                out.vertex[items], out.weight[items], out.exit[items] = parent, 0.0, link if leaves else STAYS
                items += 1
                if not leaves:
                    _heap_push(heap, size, key - vertex + parent - (1 << 32 if parent >= vertex else 0))
                    size += 1
            out.weight[known] += out.weight[item] * edges.share[edge]
            out.move_child[moves], out.move_parent[moves], out.move_edge[moves] = item, known, edge
            moves += 1
    for item in range(items):
        item_of[out.vertex[item]] = NONE
    return items, moves


@compiled
def exits_of(stage: Stage, bounds: Floats, slot_of: Ints) -> list[tuple[int, float, Ints, Floats, Ints]]:
    """For each way back: its exit, the most that one route through it can carry, its distinct vertices, their
    weights, and each item's place among them (NONE for the items of other exits)."""
    found = []
    done = np.zeros(len(stage.exit), np.bool_)
    for first in range(len(stage.exit)):
        way = stage.exit[first]
        if way == STAYS or done[first]:
            continue
        size = len(stage.exit) - first
        vertices, weights, place = np.empty(size, np.int32), np.zeros(size), np.full(len(done), NONE, np.int32)
        count, bound = 0, 0.0
        for item in range(first, len(done)):
            if stage.exit[item] == way:
                vertex, done[item] = stage.vertex[item], True
                if slot_of[vertex] == NONE:
                    slot_of[vertex], vertices[count] = count, vertex
                    count += 1
                place[item] = slot_of[vertex]
                weights[place[item]] += stage.weight[item]
                bound += stage.weight[item] * (bounds[vertex] if way >= 0 else 1.0)
        for vertex in vertices[:count]:
            slot_of[vertex] = NONE
        found.append((way, bound, vertices[:count].copy(), weights[:count].copy(), place))
    return found


@compiled
def step_forward(
    stage: Stage, place: Ints, above: Floats, weights: Floats, edges: Edges, gain: Floats, offset: Floats, links: int
) -> tuple[Floats, float, float, float]:
    """Carry (chance, chance × seconds, chance × chlorine) of one route from `above` to the stage's inputs.

    Also returns, summed by the inputs' `weights`: the seconds so far, the chlorine, and the seconds in the node's tank.
    """
    moments = np.zeros((len(place), 3))
    for item in range(len(place)):
        for column in range(3 if place[item] != NONE else 0):
            moments[item, column] = above[place[item], column]
    in_tank = 0.0
    for move in range(len(stage.move_edge) - 1, -1, -1):
        child, parent, edge = stage.move_child[move], stage.move_parent[move], stage.move_edge[move]
        share, chance = edges.share[edge], moments[parent, 0]
        moments[child, 0] += share * chance
        moments[child, 1] += share * (moments[parent, 1] + chance * edges.seconds[edge])
        moments[child, 2] += share * (moments[parent, 2] * gain[edge] + chance * offset[edge])
        if edges.vessel[edge] >= links:
            in_tank += stage.weight[child] * share * chance * edges.seconds[edge]
    seconds = chlorine = 0.0
    for item in range(len(weights)):
        seconds += weights[item] * moments[item, 1]
        chlorine += weights[item] * moments[item, 2]
    return moments[: len(weights)], seconds, chlorine, in_tank


@kernel
def tighten_bounds(vertices: Vertices, edges: Edges, link_start: Ints, starts: Flags, bounds: Floats) -> None:
    """One pass toward the most that any single route can carry of each vertex. From all ones, it stays an upper bound.

    A parcel in a link has two bounds, for the water from the link's first node and from its second.
    """
    for vertex in range(len(bounds)):
        node, role = vertices.node[vertex], vertices.role[vertex]
        if role >= SOURCE or starts[vertex]:
            bounds[vertex, 0] = bounds[vertex, 1] = starts[vertex]
            continue
        stays = best = run = from_first = from_second = 0.0
        link = NONE
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            parent, vessel, share = edges.parent[edge], edges.vessel[edge], edges.share[edge]
            if vessel == NONE or vessel >= len(link_start):
                stays += share * bounds[parent, 0]
                continue
            sender = vertices.node[parent]
            first = share * bounds[parent, 0] * (sender == NONE or sender == link_start[vessel])
            second = share * bounds[parent, 1] * (sender != link_start[vessel])
            from_first, from_second = from_first + first, from_second + second
            if vessel != link:
                link, run = vessel, 0.0
            stays += first if node == link_start[vessel] else second
            run += second if node == link_start[vessel] else first
            best = max(best, run)
        bounds[vertex, 0] = from_first if node == NONE else min(1.0, stays + best)
        bounds[vertex, 1] = from_second if node == NONE else bounds[vertex, 0]
