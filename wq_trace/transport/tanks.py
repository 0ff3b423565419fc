"""EPANET's four tank models, as vertices and edges.

In each step a tank has four vertices in a row: its inflow, its body (what it reports and supplies), a second body
(the still zone, or a spill), and its outlet, where a booster acts.
"""

from typing import NamedTuple

from wq_trace.compiling import inlined, kernel
from wq_trace.network.model import NONE, Floats, Ints, Mixing
from wq_trace.transport.graph import MIX, OUTLET, Edges, Vertices
from wq_trace.transport.parcels import VOLUME, Rows, add_edge, close, draw, end_slot, fill, push, take

TANK_VERTICES = 4
_MIXED, _TWO_COMPARTMENT, _FIFO = int(Mixing.MIXED), int(Mixing.TWO_COMPARTMENT), int(Mixing.FIFO)


class Tanks(NamedTuple):
    of_node: Ints
    first_vessel: int
    mixing: Ints
    capacity_m3: Floats
    inlet_zone_m3: Floats


class Turn(NamedTuple):
    """One tank in one step."""

    node: int
    vessel: int
    step: int
    now_s: float
    inflow: int  # the vertex, already closed
    in_m3: float
    out_m3: float


@kernel
def trace_tank(
    tanks: Tanks,
    node: int,
    step: int,
    now_s: float,
    inflow: int,
    out_m3: float,
    rows: Rows,
    vertices: Vertices,
    edges: Edges,
) -> int:
    """Write the three vertices after `inflow`, and return the next free edge."""
    tank = tanks.of_node[node]
    in_m3 = vertices.volume_m3[inflow]
    # Rounding must not stir storage that the flows leave alone: once settled, any trickle adds all of it to the age.
    turn = Turn(
        node,
        tanks.first_vessel + tank,
        step,
        now_s,
        inflow,
        in_m3,
        in_m3 if abs(out_m3 - in_m3) < 1e-8 * in_m3 else out_m3,
    )
    mixing, capacity = tanks.mixing[tank], tanks.capacity_m3[tank]
    if mixing in (_MIXED, _TWO_COMPARTMENT):
        inlet_zone = tanks.inlet_zone_m3[tank] if mixing == _TWO_COMPARTMENT else capacity
        edge = _compartments(turn, mixing == _TWO_COMPARTMENT, inlet_zone, capacity, rows, vertices, edges)
    else:
        edge = _layers(turn, mixing == _FIFO, capacity, rows, vertices, edges)
    edge = add_edge(edges, edge, inflow + 1, NONE, out_m3, 0.0)
    close(vertices, edges, inflow + 3, edge, OUTLET, node, step)
    return edge


@inlined
def _compartments(
    turn: Turn, has_still_zone: bool, inlet_zone: float, capacity: float, rows: Rows, vertices: Vertices, edges: Edges
) -> int:
    """What the inlet zone cannot hold passes to the still zone, which refills it while the tank drains."""
    body, second, vessel, now_s = turn.inflow + 1, turn.inflow + 2, turn.vessel, turn.now_s
    inlet, still = end_slot(rows, vessel, False), end_slot(rows, vessel, True)
    inlet_m3, still_m3 = rows.parcel[inlet, VOLUME], rows.parcel[still, VOLUME] if has_still_zone else 0.0
    net = turn.in_m3 - turn.out_m3
    returned = min(still_m3, max(-net, 0.0))
    edge = vertices.first_edge[body]
    if inlet_m3 > 0 or turn.in_m3 + returned == 0:
        edge = draw(rows, inlet, vessel, inlet_m3, now_s, edges, edge)
    if turn.in_m3 > 0:
        edge = add_edge(edges, edge, turn.inflow, NONE, turn.in_m3, 0.0)
    if returned > 0:
        edge = draw(rows, still, vessel, returned, now_s, edges, edge)
    left = close(vertices, edges, body, edge, MIX, turn.node, turn.step) - turn.out_m3
    passed = max(left - inlet_zone, 0.0) if net > 0 else 0.0
    vertices.leaving_m3[body] = min(left, 0.0)
    if still_m3 > returned:
        edge = draw(rows, still, vessel, still_m3 - returned, now_s, edges, edge)
    if passed > 0 or still_m3 <= returned:
        edge = add_edge(edges, edge, body, NONE, passed, 0.0)
    still_m3 = close(vertices, edges, second, edge, MIX, turn.node, turn.step)
    vertices.leaving_m3[second] = max(still_m3 - (capacity - inlet_zone), 0.0)
    if has_still_zone:
        fill(rows, still, still_m3 - vertices.leaving_m3[second], second, now_s)
    fill(rows, inlet, max(left - passed, 0.0), body, now_s)
    return edge


@inlined
def _layers(turn: Turn, first_in_first_out: bool, capacity: float, rows: Rows, vertices: Vertices, edges: Edges) -> int:
    """FIFO queues all inflow. LIFO stacks only the net flow; the rest passes straight through."""
    body, second, vessel, now_s = turn.inflow + 1, turn.inflow + 2, turn.vessel, turn.now_s
    through = 0.0 if first_in_first_out else min(turn.in_m3, turn.out_m3)
    if turn.in_m3 > through:
        push(rows, vessel, True, turn.in_m3 - through, turn.inflow, now_s)
    edge = first = vertices.first_edge[body]
    if through > 0:
        edge = add_edge(edges, edge, turn.inflow, NONE, through, 0.0)
    edge = take(rows, vessel, not first_in_first_out, turn.out_m3 - through, now_s, edges, edge)
    if edge == first:
        edge = draw(rows, end_slot(rows, vessel, not first_in_first_out), vessel, 0.0, now_s, edges, edge)
    vertices.leaving_m3[body] = close(vertices, edges, body, edge, MIX, turn.node, turn.step) - turn.out_m3
    excess = -capacity
    if turn.in_m3 > turn.out_m3:
        for slot in range(end_slot(rows, vessel, False), end_slot(rows, vessel, True) + 1):
            excess += rows.parcel[slot, VOLUME]
    if excess > 0:
        edge = take(rows, vessel, False, excess, now_s, edges, edge)
    vertices.leaving_m3[second] = close(vertices, edges, second, edge, MIX, turn.node, turn.step)
    return edge
