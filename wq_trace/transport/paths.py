"""The largest paths into a vertex under steady flow, found without listing the rest."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from wq_trace.network.model import NONE, Floats
from wq_trace.transport.graph import SOURCE, FlowGraph
from wq_trace.transport.passages import Passages

_Trail = tuple[int, "_Trail"] | None  # edges from a vertex to the target, shared between candidates


@dataclass(frozen=True)
class Route:
    """Nodes and links from upstream down. Times and chlorine are this route's own, at each of its nodes."""

    nodes: list[int]
    links: list[int]
    share: float
    source_fraction: float
    seconds: list[float]
    chlorine_mg_l: list[float]
    tank_seconds: dict[int, float] = field(default_factory=dict)
    from_initial_water: bool = False


class PathFinder:
    """`graph` holds only the target's ancestors. Paths begin at its SOURCE vertices."""

    def __init__(self, graph: FlowGraph, target: int) -> None:
        import networkx as nx  # slow to import, and most commands list no path

        self._graph, self._target = graph, target
        self._children = graph.children()
        self._starts = np.flatnonzero(graph.vertices.role == SOURCE).tolist()
        edges = graph.edges
        self._upstream = nx.MultiDiGraph()
        self._upstream.add_nodes_from(range(len(graph)))
        columns = (edges.parent, self._children, np.maximum(-np.log(edges.share), 0), edges.seconds)
        self._upstream.add_edges_from(
            (parent, child, edge, {"cost": cost, "seconds": seconds})
            for edge, (parent, child, cost, seconds) in enumerate(zip(*(c.tolist() for c in columns), strict=True))
        )

    def time_range_s(self, start_age_s: Floats) -> tuple[float, float | None]:
        """The quickest and slowest of all paths. Round a loop there is no slowest."""
        import networkx as nx

        timed = self._upstream
        origin = NONE
        timed.add_edges_from((origin, start, {"seconds": start_age_s[start]}) for start in self._starts)
        try:
            quickest = nx.dijkstra_path_length(timed, origin, self._target, weight="seconds")
            if len(self._graph.blocks):
                return quickest, None
            slowest = {origin: 0.0}
            for vertex in range(len(self._graph)):
                arrivals = timed.in_edges(vertex, data="seconds")
                slowest[vertex] = max((slowest[parent] + time for parent, _, time in arrivals), default=-math.inf)
            return quickest, slowest[self._target]
        finally:
            timed.remove_node(origin)

    def largest(self, count: int) -> list[list[int]]:
        """The edges of the `count` largest paths, largest first.

        A share is a product, so the largest is the shortest path in -log(share). Each path found is completed along
        the best edges; every edge passed over becomes a candidate whose best completion is already known.
        """
        import networkx as nx

        best = nx.multi_source_dijkstra_path_length(self._upstream, self._starts, weight="cost")
        starts, serial = set(self._starts), itertools.count()
        found: list[list[int]] = []
        trail: _Trail
        candidates = [(best[self._target], next(serial), self._target, 0.0, None)]
        while candidates and len(found) < count:
            _, _, vertex, spent, trail = heapq.heappop(candidates)
            while vertex not in starts:
                options = sorted(
                    (best[parent] + cost, parent, edge, cost)
                    for parent, _, edge, cost in self._upstream.in_edges(vertex, keys=True, data="cost")
                    if parent in best
                )
                for total, parent, edge, cost in options[1:]:
                    heapq.heappush(candidates, (spent + total, next(serial), parent, spent + cost, (edge, trail)))  # type: ignore[misc]
                _, vertex, edge, cost = options[0]
                spent, trail = spent + cost, (edge, trail)
            found.append([])
            while trail is not None:
                edge, trail = trail
                found[-1].append(edge)
        return found

    def route(self, path: list[int], passages: Passages, chlorine_mg_l: Floats) -> Route:
        vertices, edges = self._graph.vertices, self._graph.edges
        link_count = len(self._graph.network.links)
        start = int(edges.parent[path[0]]) if path else self._target
        nodes, links, seconds, chlorine = [int(vertices.node[start])], [], [0.0], [float(chlorine_mg_l[start])]
        tank_seconds: dict[int, float] = {}
        columns = (edges.vessel, edges.seconds, passages.gain, passages.offset)
        steps = zip(vertices.node[self._children[path]].tolist(), *(c[path].tolist() for c in columns), strict=True)
        for node, vessel, time, gain, offset in steps:
            if 0 <= vessel < link_count:
                links.append(vessel)
                nodes.append(node)
                seconds.append(seconds[-1])
                chlorine.append(chlorine[-1])
            elif vessel != NONE:
                tank_seconds[node] = tank_seconds.get(node, 0.0) + time
            seconds[-1] += time
            chlorine[-1] = gain * chlorine[-1] + offset
        share = float(np.prod(edges.share[path]))
        supplied = vertices.volume_m3[start]
        fraction = share * vertices.volume_m3[self._target] / supplied if supplied > 0 else share
        return Route(nodes, links, share, float(fraction), seconds, chlorine, tank_seconds)
