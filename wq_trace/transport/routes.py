"""The largest routes into a node under time-varying flow. A route is a run of links, whenever water took it."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from wq_trace.network.model import NONE, Floats, Ints
from wq_trace.transport.graph import SOURCE, FlowGraph
from wq_trace.transport.passages import Passages
from wq_trace.transport.paths import Route
from wq_trace.transport.stepping_back import (
    INITIAL_WATER,
    NEW_WATER,
    Stage,
    exits_of,
    step_back,
    step_forward,
    tighten_bounds,
)

_SMALLEST_SHARE = 1e-9
_MOST_ITEMS = 30_000_000  # over a whole search


@dataclass(frozen=True, eq=False)
class _Tail:
    """The downstream part of a route, and the water at its upper end that goes on to take it."""

    node: int
    exit: int  # the link that leads on from `node`, or why the route begins here
    vertices: Ints
    weights: Floats
    below: "_Tail | None" = None
    stage: Stage | None = None  # the step back from `below`
    place: Ints | None = None  # of that stage's items among `vertices`


def route_bounds(graph: FlowGraph, origin: int | None = None) -> Floats:
    vertices = graph.vertices
    starts = vertices.role >= SOURCE if origin is None else vertices.node == origin
    bounds = np.ones((len(graph), 2))
    for _ in range(6 if graph.flows.repeats else 1):
        tighten_bounds(vertices, graph.edges, graph.network.links.start, starts, bounds)
    return bounds[:, 0].copy()


class RouteFinder:
    """Best first: always extend the tail that could still become the largest route."""

    def __init__(self, graph: FlowGraph, bounds: Floats, origin: int | None = None) -> None:
        self._graph, self._bounds, self._origin = graph, bounds, origin
        self._item_of = np.full(len(graph), NONE, dtype=np.int32)
        self._make_room(1 << 16)
        self._items = 0

    def largest(self, node: int, targets: Ints, weights: Floats, count: int) -> tuple[list[_Tail], bool, bool]:
        """The beginnings of the largest routes, whether there are no others, and whether none can be larger."""
        serial = itertools.count()
        waiting = [(-1.0, next(serial), _Tail(node, NONE, targets, weights))]
        best: list[tuple[float, int, _Tail]] = []
        dropped = False

        def worth(bound: float) -> bool:
            return bound > (best[0][0] * (1 + 1e-9) if len(best) == count else _SMALLEST_SHARE)

        while waiting and worth(-waiting[0][0]) and self._items < _MOST_ITEMS:
            bound, _, tail = heapq.heappop(waiting)
            bound = -bound
            # Going straight on to a source gives whole routes early, and they rule most other tails out.
            while worth(bound) and not self._begins(tail):
                (bound, tail), *others = self._step_back(tail) or [(0.0, tail)]
                for other_bound, other in others:
                    heapq.heappush(waiting, (-other_bound, next(serial), other))
            dropped |= len(best) == count or not worth(bound)
            if worth(bound):
                entry = (float(tail.weights.sum()), next(serial), tail)
                (heapq.heappushpop if len(best) == count else heapq.heappush)(best, entry)
        tails = [tail for _, _, tail in sorted(best, key=lambda entry: (-entry[0], entry[1]))]
        return tails, not (waiting or dropped), not (waiting and worth(-waiting[0][0]))

    def route(self, start: _Tail, passages: Passages, chlorine_mg_l: Floats) -> tuple[Route, Floats]:
        """Run a route's water forward again. Also returns the route's share of each target."""
        share, links = float(start.weights.sum()), len(self._graph.network.links)
        moments = np.stack(
            [np.ones(len(start.vertices)), np.zeros(len(start.vertices)), chlorine_mg_l[start.vertices]], 1
        )
        tail, nodes, passed, along = start, [], [], []
        in_tanks: dict[int, float] = {}
        if tail.exit >= NONE:
            nodes.append(tail.node)
            along.append((0.0, float(tail.weights @ moments[:, 2]) / share))
        while tail.below is not None and tail.stage is not None and tail.place is not None:
            if tail.exit >= 0:
                passed.append(tail.exit)
            arguments = tail.stage, tail.place, moments, tail.below.weights, self._graph.edges, *passages, links
            moments, seconds, chlorine, in_tank = step_forward(*arguments)
            tail = tail.below
            nodes.append(tail.node)
            along.append((seconds / share, chlorine / share))
            if in_tank > 0:
                in_tanks[tail.node] = in_tanks.get(tail.node, 0.0) + in_tank / share
        times, values = np.array(along).T.tolist()
        is_initial = start.exit == INITIAL_WATER
        return Route(nodes, passed, share, np.nan, times, values, in_tanks, is_initial), moments[:, 0]

    def _begins(self, tail: _Tail) -> bool:
        return tail.exit in (NEW_WATER, INITIAL_WATER) or tail.node == self._origin

    def _step_back(self, tail: _Tail) -> list[tuple[float, _Tail]]:
        graph, moves = self._graph, NONE
        while moves == NONE:
            if len(tail.vertices) < len(self._heap):
                arguments = tail.node, tail.vertices, tail.weights, self._room, self._item_of, self._heap
                items, moves = step_back(graph.vertices, graph.edges, *arguments)
            if moves == NONE:
                self._make_room(4 * len(self._heap))
        self._items += items + 1000  # A step has a price of its own, however small it is.
        columns = self._room._asdict().items()
        stage = Stage(**{name: column[: moves if "move" in name else items].copy() for name, column in columns})
        links, longer = graph.network.links, []
        for way, bound, vertices, weights, place in exits_of(stage, self._bounds, self._item_of):
            if bound > 0 and (way >= 0 or self._origin is None):
                node = tail.node if way < 0 else int(links.start[way] + links.end[way] - tail.node)
                longer.append((bound, _Tail(node, way, vertices, weights, tail, stage, place)))
        return sorted(longer, key=lambda entry: -entry[0])

    def _make_room(self, size: int) -> None:
        self._heap = np.empty(size, dtype=np.int64)
        self._room = Stage._make(np.empty(size, np.float64 if name == "weight" else np.int32) for name in Stage._fields)
