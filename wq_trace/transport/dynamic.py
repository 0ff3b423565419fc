"""The flow graph of a window of time.

Its first vertices are GIVEN: the parcels that were in the pipes and tanks, then each node's starting value. Its last
vertices are the parcels left at the end, which the next window starts from.
"""

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import NONE, Flags, Floats, Ints, Mixing, Network, NodeKind
from wq_trace.notices import Notice, note
from wq_trace.transport.cleaning import incidence, without_noise
from wq_trace.transport.graph import GIVEN, Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.parcels import Contents, open_rows
from wq_trace.transport.room import Room
from wq_trace.transport.routing import Layout, most_in_pipe, trace_contents, trace_steps
from wq_trace.transport.tanks import TANK_VERTICES, Tanks

_FEW_PARCELS = 64


class Tracer:
    def __init__(self, network: Network, step_s: int) -> None:
        self.network, self.step_s = network, step_s
        self._touching, self._is_blurring = incidence(network), False
        tank_nodes = np.array([tank.node for tank in network.tanks], dtype=np.int32)
        self.vessel_node = np.concatenate([np.full(len(network.links), NONE, dtype=np.int32), tank_nodes])

    def first_contents(self, flows: Flows, parcels: Ints | None = None) -> Contents:
        """Full pipes, and tanks at their starting level, each in one parcel unless `parcels` says how many."""
        links, tanks = self.network.links, self._tanks(flows)
        volume = np.concatenate([links.volume_m3, flows.tank_volume_m3[0]])
        counts = np.ones(len(volume), dtype=np.int32) if parcels is None else parcels.copy()
        counts[len(links) + np.flatnonzero(tanks.mixing == Mixing.MIXED)] = 1
        zoned = np.flatnonzero(tanks.mixing == Mixing.TWO_COMPARTMENT)
        counts[len(links) + zoned] = 2
        first = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
        volumes = np.repeat(volume / counts, counts)
        inlet = np.minimum(volume[len(links) + zoned], tanks.inlet_zone_m3[zoned])
        volumes[first[len(links) + zoned]] = inlet
        volumes[first[len(links) + zoned] + 1] = volume[len(links) + zoned] - inlet
        return Contents(first, volumes, np.zeros(len(links), dtype=bool))

    def clean(self, flows: Flows) -> Flows:
        return without_noise(self.network, flows, self._touching)

    def window(
        self, flows: Flows, contents: Contents, traced: Flags | None = None, room: Room | None = None, detail: int = 0
    ) -> tuple[FlowGraph, Contents]:
        """Trace cleaned `flows`, over the last graph made in `room`. With `traced`, only those nodes get vertices.

        A pipe may be left with `detail` parcels, where that is more than usual.
        """
        network, clock, room = self.network, step_clock(flows.times_s, self.step_s), room or Room()
        kind, flow = network.nodes.kind, flows.flow_m3_s
        has_inflow = (kind == NodeKind.RESERVOIR) | (flows.demand_m3_s.min(axis=0) < 0)
        width = np.where(kind == NodeKind.TANK, TANK_VERTICES, 1 + has_inflow).astype(np.int32)
        links = len(network.links)
        if traced is not None:
            inside = traced[network.links.start] & traced[network.links.end]
            width, flow, links = (width * traced).astype(np.int32), flow * inside, int(inside.sum())
        layout = Layout(kind.astype(np.int32), width, self._touching, network.links.volume_m3, self._tanks(flows))

        steps, parcels, step_width = len(clock.end_s) - 1, len(contents.volume_m3), int(width.sum())
        given = parcels + len(kind)
        first_left = given + steps * step_width
        # Room that is never written costs no memory. A link gives two edges a step, and one to each still end.
        link_ends = int(np.diff(self._touching.first)[width > 0].sum())
        vertices = _blank_vertices(first_left + parcels + steps * (links + len(network.tanks)), room)
        edges = _blank_edges(
            2 * parcels + steps * (3 * (step_width - int(np.count_nonzero(width))) + 2 * links + link_ends), room
        )
        vertices.first_edge[: given + 1] = vertices.step[:given] = vertices.leaving_m3[:given] = 0
        vertices.role[:given] = GIVEN
        vertices.node[:given] = np.concatenate([self.vessel_node[contents.vessels()], np.arange(len(kind))])
        vertices.volume_m3[:given] = np.concatenate([contents.volume_m3, np.zeros(len(kind))])
        at = room.array("at", (steps + 1, len(kind)), np.int32)
        at[:, width == 0], at[0] = NONE, np.arange(parcels, given)

        at_front, at_back = _most_added(flow, steps_in(flows.times_s, self.step_s), len(network.tanks))
        rows, has_flowed = open_rows(contents, at_front, at_back, clock.end_s[0], room), contents.has_flowed.copy()
        bounds = trace_steps(
            layout, flow, flows.demand_m3_s, has_flowed, clock, given, step_width, rows, vertices, edges, at
        )
        first = np.zeros_like(contents.first)
        most = most_in_pipe(rows, len(network.links), detail)
        self.note_limit(most)
        trace_contents(self.vessel_node, most, clock, first_left, rows, vertices, edges, first)
        count = first_left + first[-1]
        vertices = Vertices._make([vertices.first_edge[: count + 1], *(column[:count] for column in vertices[1:])])
        edges = Edges._make(column[: vertices.first_edge[-1]] for column in edges)
        blocks = np.array(bounds, dtype=np.int32).reshape(-1, 2)
        left = Contents(first, vertices.volume_m3[first_left:].copy(), has_flowed)
        return FlowGraph(network, flows, vertices, edges, clock, blocks, at), left

    def note_limit(self, parcels_in_pipe: int) -> None:
        self._is_blurring |= parcels_in_pipe < _FEW_PARCELS

    def notices(self) -> list[Notice]:
        text = (
            "To fit in memory, the water in slow pipes is followed in less detail. That smooths its highs and lows, "
            "so the lowest chlorine beyond them may be a little too high."
        )
        return [note("merged-parcels", text)] * self._is_blurring

    def _tanks(self, flows: Flows) -> Tanks:
        tanks, capacity = self.network.tanks, flows.tank_capacity_m3
        of_node = np.full(len(self.network.nodes), NONE, dtype=np.int32)
        of_node[[tank.node for tank in tanks]] = np.arange(len(tanks))
        mixing = np.array([tank.mixing for tank in tanks], dtype=np.int32)
        fraction = np.array([tank.inlet_fraction for tank in tanks], dtype=np.float64)
        return Tanks(of_node, len(self.network.links), mixing, capacity, capacity * fraction)


def steps_in(times_s: Floats, step_s: float) -> np.ndarray:
    return np.ceil(np.diff(times_s) / step_s).astype(np.int64)


def step_clock(times_s: Floats, step_s: int) -> Clock:
    """As in EPANET, the steps start afresh in each hydraulic period, and its last one may be short."""
    counts = steps_in(times_s, step_s)
    period = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(period)) - (np.cumsum(counts) - counts)[period] + 1
    end_s = np.minimum(times_s[period] + number * step_s, times_s[period + 1])
    return Clock(np.concatenate([times_s[:1], end_s]), np.concatenate([[0], period]).astype(np.int32), times_s.copy())


def upstream_nodes(network: Network, flows: Flows, nodes: np.ndarray) -> Flags:
    """`nodes`, all that ever sends water toward them, and the neighbours of those, whose pipes they may look into."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    links, count = network.links, len(network.nodes)
    forward, backward = flows.flow_m3_s.max(axis=0) > 0, flows.flow_m3_s.min(axis=0) < 0
    receiver = np.concatenate([links.end[forward], links.start[backward], np.full(len(nodes), count)])
    sender = np.concatenate([links.start[forward], links.end[backward], nodes])
    against_flow = coo_array((np.ones(len(sender)), (receiver, sender)), (count + 1, count + 1)).tocsr()
    upstream = np.zeros(count, dtype=bool)
    upstream[breadth_first_order(against_flow, count, return_predecessors=False)[1:]] = True
    touching = upstream[links.start] | upstream[links.end]
    upstream[links.start[touching]] = upstream[links.end[touching]] = True
    return upstream


def _most_added(flow: Floats, steps: np.ndarray, tanks: int) -> tuple[np.ndarray, np.ndarray]:
    """How many parcels each vessel can gain at its front and at its back: one in each step that water enters there."""
    at_front, at_back = (np.einsum("p,pl->l", steps, enters) for enters in (flow > 0, flow < 0))
    return np.append(at_front, np.zeros(tanks, np.int64)), np.append(at_back, np.full(tanks, steps.sum()))


def _blank_vertices(count: int, room: Room) -> Vertices:
    kinds = zip(Vertices._fields, (np.int32, np.int8, np.int32, np.int32, np.float64, np.float64), strict=True)
    return Vertices._make(room.array(name, (count + (name == "first_edge"),), kind) for name, kind in kinds)


def _blank_edges(count: int, room: Room) -> Edges:
    kinds = zip(Edges._fields, (np.int32, np.int32, np.float64, np.float64), strict=True)
    return Edges._make(room.array(name, (count,), kind) for name, kind in kinds)
