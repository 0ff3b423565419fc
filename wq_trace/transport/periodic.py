"""The flow graph of a cycle that repeats for ever: the water at its start is the water left at its end."""

from dataclasses import dataclass, replace

import numpy as np

from wq_trace.compiling import compiled, kernel
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import NONE, Flags, Floats, Ints, Mixing
from wq_trace.transport.dynamic import Tracer, steps_in
from wq_trace.transport.graph import GIVEN, MIX, SOURCE, Edges, FlowGraph
from wq_trace.transport.ordering import ordered, without_parents
from wq_trace.transport.parcels import Contents, fair_limit

_MOST_IN_PIPE, _MOST_IN_TANK = 128, 1024
_MOST_IN_ALL_PIPES = 1.5e6
# Such a step is taken to see short dips, which must then outlast the join in a pipe that holds days of water.
_SHORT_STEP_S, _MOST_IN_PIPE_AT_SHORT_STEP = 60, 8192
_SHARE_OF_THE_GRAPH, _ALWAYS_ROOM = 0.25, 2e4  # for those parcels


@dataclass(frozen=True, eq=False)
class PeriodicGraph:
    """In `graph`, GIVEN marks water that no source ever renews."""

    graph: FlowGraph
    at_start: Ints  # the parcels' vertices
    at_end: Ints
    left: Contents  # the parcels of `at_end`


def periodic_graph(tracer: Tracer, flows: Flows, traced: Flags | None = None, end_only: bool = False) -> PeriodicGraph:
    """With `end_only`, the graph keeps only what the water at the cycle's end depends on."""
    needed = _parcels_needed(tracer, flows)
    start = tracer.first_contents(_without_dead_storage(tracer, flows), needed)
    start = start._replace(has_flowed=np.abs(flows.flow_m3_s).max(axis=0) > 0)
    graph, end = tracer.window(flows, start, traced, detail=2 * int(needed[: len(tracer.network.links)].max(initial=0)))
    parcels, first_left = len(start.volume_m3), len(graph) - len(end.volume_m3)
    first_edge, parent, share = _match_parcels(start, end, _zoned(tracer))
    wrap = Edges(
        parent + np.int32(first_left), np.repeat(start.vessels(), np.diff(first_edge)), share, np.zeros(len(share))
    )
    graph.vertices.role[:parcels] = MIX
    graph.at[0] = graph.at[-1]
    first_edge = np.concatenate([first_edge[:-1], graph.vertices.first_edge[parcels:] + first_edge[-1]])
    graph = replace(
        graph,
        vertices=graph.vertices._replace(first_edge=first_edge),
        edges=Edges._make(np.concatenate([wrap[i], graph.edges[i]]) for i in range(len(wrap))),
    )
    roots = np.concatenate([np.arange(first_left, len(graph), dtype=np.int32), graph.at[-1]]) if end_only else None
    graph, place = ordered(graph, roots)
    stale = np.ones(len(graph), dtype=bool)
    _mark_renewed(graph.vertices.role, graph.vertices.first_edge, graph.edges.parent, graph.blocks, stale)
    graph.vertices.role[stale] = GIVEN
    graph = replace(without_parents(graph, stale), blocks=graph.blocks[~stale[graph.blocks[:, 0]]])
    return PeriodicGraph(graph, place[:parcels], place[first_left:NONE], end)


def restarted(tracer: Tracer, flows: Flows, left: Contents) -> Contents:
    """The parcels `left` at the cycle's end, stretched to the volumes at its start: levels do not close exactly."""
    start, vessels = tracer.first_contents(_without_dead_storage(tracer, flows)), left.vessels()
    wanted, held = (np.add.reduceat(each.volume_m3, each.first[:-1])[vessels] for each in (start, left))
    volume = wanted * np.divide(left.volume_m3, held, out=1 / np.diff(left.first)[vessels], where=held > 0)
    zoned = _zoned(tracer)
    volume[zoned[vessels]] = start.volume_m3[zoned[start.vessels()]]
    return left._replace(volume_m3=volume)


def _zoned(tracer: Tracer) -> Flags:
    tanks = [tank.mixing == Mixing.TWO_COMPARTMENT for tank in tracer.network.tanks]
    return np.array([False] * len(tracer.network.links) + tanks)


def _without_dead_storage(tracer: Tracer, flows: Flows) -> Flows:
    """Below a LIFO tank's lowest level, water never moves. Left in, it would blur into the water that does."""
    tanks = tracer.network.tanks
    change = flows.demand_m3_s[:, [tank.node for tank in tanks]] * np.diff(flows.times_s)[:, None]
    drawn_down = np.maximum(-np.cumsum(change, axis=0).min(axis=0), 0)
    layered = np.array([tank.mixing == Mixing.LIFO and not tank.can_overflow for tank in tanks], dtype=bool)
    start = flows.tank_volume_m3[0]
    return replace(flows, tank_volume_m3=np.where(layered, np.minimum(drawn_down, start), start)[None])


def _parcels_needed(tracer: Tracer, flows: Flows) -> Ints:
    """About one parcel for each step that water spends in a vessel, so that joining the ends blurs little."""
    mean_flow = np.average(np.abs(flows.flow_m3_s), axis=0, weights=np.diff(flows.times_s))
    steps = np.divide(tracer.network.links.volume_m3, mean_flow * tracer.step_s, where=mean_flow > 0, out=0 * mean_flow)
    in_tanks = np.full(len(tracer.network.tanks), _MOST_IN_TANK)
    in_pipes = np.clip(np.ceil(steps), 1, _MOST_IN_PIPE).astype(np.int32)
    most = fair_limit(in_pipes, _MOST_IN_PIPE, _MOST_IN_ALL_PIPES)
    tracer.note_limit(most)
    if tracer.step_s <= _SHORT_STEP_S and most == _MOST_IN_PIPE:
        in_pipes = np.clip(np.ceil(2 * steps), 1, _MOST_IN_PIPE_AT_SHORT_STEP).astype(np.int32)
        room = _SHARE_OF_THE_GRAPH * len(tracer.network.nodes) * steps_in(flows.times_s, tracer.step_s).sum()
        most = max(
            most, fair_limit(in_pipes, _MOST_IN_PIPE_AT_SHORT_STEP, np.clip(room, _ALWAYS_ROOM, _MOST_IN_ALL_PIPES))
        )
    return np.concatenate([np.minimum(in_pipes, most), in_tanks]).astype(np.int32)


@compiled
def _match_parcels(start: Contents, end: Contents, by_number: Flags) -> tuple[Ints, Ints, Floats]:
    """For each starting parcel, the final parcels that lie in its place, and their shares of it."""
    room = 2 * len(start.volume_m3) + len(end.volume_m3)
    first_edge, parent, share = np.zeros(len(start.volume_m3) + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    edge = 0
    for vessel in range(len(by_number)):
        before = after = 0.0
        for parcel in range(start.first[vessel], start.first[vessel + 1]):
            before += start.volume_m3[parcel]
        for parcel in range(end.first[vessel], end.first[vessel + 1]):
            after += end.volume_m3[parcel]
        other, last = end.first[vessel], end.first[vessel + 1] - 1
        stretch = before / after if after > 0 else 0.0  # A tank's level does not close exactly.
        available = end.volume_m3[other] * stretch
        for parcel in range(start.first[vessel], start.first[vessel + 1]):
            first, wanted, total = edge, 0.0 if by_number[vessel] else start.volume_m3[parcel], 0.0
            crumb = wanted * 1e-7  # Rounding must not join water that never moves to water that does.
            while wanted > 0:
                part = wanted if other == last else min(wanted, available)
                if part > crumb:
                    parent[edge], share[edge] = other, part
                    edge, total = edge + 1, total + part
                wanted, available = wanted - part, available - part
                if available <= 0 and other < last:
                    other += 1
                    available = end.volume_m3[other] * stretch
            if edge == first:
                parent[edge] = min(last, other + parcel - start.first[vessel])
                share[edge] = total = 1.0
                edge += 1
            for each in range(first, edge):
                share[each] /= total
            first_edge[parcel + 1] = edge
    return first_edge, parent[:edge], share[:edge]


@kernel
def _mark_renewed(role: np.ndarray, first_edge: Ints, parent: Ints, blocks: Ints, stale: Flags) -> None:
    block = first = 0
    while first < len(stale):
        last = first + 1
        if block < len(blocks) and blocks[block, 0] == first:
            last = blocks[block, 1]
            block += 1
        renewed = role[first] == SOURCE
        for edge in range(first_edge[first], first_edge[last]):
            renewed |= not stale[parent[edge]]
        for vertex in range(first, last):
            stale[vertex] = not renewed
        first = last
