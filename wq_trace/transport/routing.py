"""Move parcels through the pipes step by step, and write down where each node's water came from."""

from typing import NamedTuple

import numpy as np

from wq_trace.compiling import compiled, inlined, kernel, uintp
from wq_trace.network.model import NONE, Flags, Floats, Ints, NodeKind
from wq_trace.transport.cleaning import Incidence
from wq_trace.transport.graph import MIX, OUTLET, SOURCE, Clock, Edges, Vertices
from wq_trace.transport.ordering import parents_first
from wq_trace.transport.parcels import VOLUME, Rows, add_edge, close, draw, end_slot, expect, fair_limit, flow_through
from wq_trace.transport.tanks import Tanks, trace_tank

_JUNCTION, _RESERVOIR, _TANK = (int(kind) for kind in NodeKind)
# A slow pipe gains a parcel every step, so between windows its neighbouring parcels are merged.
_MOST_IN_PIPE, _MOST_IN_TANK = 256, 4096
_MOST_IN_ALL_PIPES = 2.5e6  # about 1 GB while windows are handed on
_LINKS_AHEAD = 8


class Layout(NamedTuple):
    kind: Ints
    width: Ints  # vertices a step for each node; 0 where it is not traced. The last is what it sends on.
    touching: Incidence
    link_volume_m3: Floats
    tanks: Tanks


class Plan(NamedTuple):
    """What stays the same through one hydraulic period."""

    order: Ints  # nodes
    first_inflow: Ints  # by position in `order`
    link: Ints
    forward: Flags
    sender: Ints  # the vertex that feeds the link, counted from the step's first
    flow_m3_s: Floats
    held_m3: Floats
    outflow_m3_s: Floats  # per node
    blocks: Ints  # counted from the step's first vertex


@compiled
def _plan(layout: Layout, flow: Floats, longest_step_s: float, has_flowed: Flags) -> Plan:
    """Only a link that water crosses within one step makes a node wait for another."""
    first, link, other, inward = layout.touching
    count = len(layout.kind)
    first_wait, waits_for = np.zeros(count + 1, np.int32), np.empty(len(flow), np.int32)
    outflow, roots = np.zeros(count), np.empty(2 * count, np.int32)
    waits = root_count = 0
    for node in range(count):
        is_fed = False
        for at in range(first[node], first[node + 1]):
            inflow = flow[link[at]] * inward[at]
            if inflow > 0:
                is_fed = has_flowed[link[at]] = True
                outflow[other[at]] += inflow
                if inflow * longest_step_s > layout.link_volume_m3[link[at]] * (1 - 1e-6):
                    waits_for[waits] = other[at]
                    waits += 1
        first_wait[node + 1] = waits
        if layout.width[node] and not is_fed:  # These look into their pipes, and must do so before the water moves.
            roots[root_count] = node
            root_count += 1
    for node in range(count):
        if layout.width[node]:
            roots[root_count] = node
            root_count += 1
    order, blocks = parents_first(first_wait, waits_for, roots[:root_count])

    offset, last_vertex = np.zeros(len(order) + 1, np.int32), np.empty(count, np.int32)
    for position, node in enumerate(order):
        offset[position + 1] = offset[position] + layout.width[node]
        last_vertex[node] = offset[position + 1] - 1
    for block in range(len(blocks)):
        blocks[block, 0], blocks[block, 1] = offset[blocks[block, 0]], offset[blocks[block, 1]]
    size = len(flow)
    plan = Plan(
        order,
        np.zeros(len(order) + 1, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.bool_),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(size),
        outflow,
        blocks,
    )
    size = 0
    for position, node in enumerate(order):
        for at in range(first[node], first[node + 1]):
            if flow[link[at]] * inward[at] > 0:
                plan.link[size], plan.forward[size] = link[at], inward[at] > 0
                plan.sender[size], plan.flow_m3_s[size] = last_vertex[other[at]], abs(flow[link[at]])
                plan.held_m3[size] = layout.link_volume_m3[link[at]]
                size += 1
        plan.first_inflow[position + 1] = size
    return plan


@inlined
def _standing_water(
    layout: Layout, node: int, has_flowed: Flags, now_s: float, rows: Rows, edges: Edges, edge: int
) -> int:
    """A junction that nothing reaches holds what is at the ends of its links: best, pipes that have carried water."""
    first, link, _, inward = layout.touching
    best = -1
    start = edge
    for at in range(first[node], first[node + 1]):
        rank = 2 * has_flowed[link[at]] + (layout.link_volume_m3[link[at]] > 0)
        if rank > best:
            best, edge = rank, start
        if rank == best:
            edge = draw(rows, end_slot(rows, link[at], inward[at] > 0), link[at], 0.0, now_s, edges, edge)
    return edge


@kernel
def _trace_step(
    layout: Layout,
    plan: Plan,
    demand: Floats,
    has_flowed: Flags,
    clock: Clock,
    step: int,
    base: int,
    rows: Rows,
    vertices: Vertices,
    edges: Edges,
    at: Ints,
) -> None:
    now_s = clock.end_s[step]
    seconds = now_s - clock.end_s[step - 1]
    vertex, edge = base, vertices.first_edge[base]
    last_inflow = uintp(plan.first_inflow[-1] - 1)
    for position in range(len(plan.order)):
        node = plan.order[position]
        kind, out_m3 = layout.kind[uintp(node)], plan.outflow_m3_s[uintp(node)] * seconds
        if kind == _JUNCTION and layout.width[uintp(node)] == 2:
            close(vertices, edges, vertex, edge, SOURCE, node, step)
            vertices.volume_m3[vertex] = max(-demand[node], 0.0) * seconds
            if demand[node] < 0:
                edge = add_edge(edges, edge, vertex, NONE, vertices.volume_m3[vertex], 0.0)
            vertex += 1
        for each in range(uintp(plan.first_inflow[position]), uintp(plan.first_inflow[position + 1])):
            expect(rows, plan.link[min(each + uintp(_LINKS_AHEAD), last_inflow)])
            link, volume, sender = plan.link[each], plan.flow_m3_s[each] * seconds, base + plan.sender[each]
            edge = flow_through(rows, link, plan.held_m3[each], plan.forward[each], volume, sender, now_s, edges, edge)
        if kind == _JUNCTION:
            if edge == vertices.first_edge[uintp(vertex)]:
                edge = _standing_water(layout, node, has_flowed, now_s, rows, edges, edge)
            vertices.leaving_m3[uintp(vertex)] = close(vertices, edges, vertex, edge, OUTLET, node, step) - out_m3
            at[uintp(step), uintp(node)] = vertex
            vertex += 1
            continue
        in_m3 = close(vertices, edges, vertex, edge, MIX, node, step)
        if kind == _RESERVOIR:
            vertices.leaving_m3[vertex] = in_m3
            close(vertices, edges, vertex + 1, edge, SOURCE, node, step)
            vertices.volume_m3[vertex + 1] = out_m3
        else:
            edge = trace_tank(layout.tanks, node, step, now_s, vertex, out_m3, rows, vertices, edges)
        at[step, node] = vertex + 1
        vertex += layout.width[node]


@compiled
def trace_steps(
    layout: Layout,
    flows: Floats,
    demands: Floats,
    has_flowed: Flags,
    clock: Clock,
    first_vertex: int,
    step_width: int,
    rows: Rows,
    vertices: Vertices,
    edges: Edges,
    at: Ints,
) -> list[int]:
    """Write every step's vertices. Returns the bounds of the blocks in which water goes round within a step."""
    bounds = [0][:0]
    step = 1
    for period in range(len(flows)):
        plan = _plan(layout, flows[period], clock.end_s[step] - clock.end_s[step - 1], has_flowed)
        while step < len(clock.end_s) and clock.period[step] == period:
            base = first_vertex + (step - 1) * step_width
            _trace_step(layout, plan, demands[period], has_flowed, clock, step, base, rows, vertices, edges, at)
            for block in range(len(plan.blocks)):
                bounds.append(base + plan.blocks[block, 0])
                bounds.append(base + plan.blocks[block, 1])
            step += 1
    return bounds


def most_in_pipe(rows: Rows, links: int, at_least: int) -> int:
    most_each = max(_MOST_IN_PIPE, at_least)
    return fair_limit(np.diff(rows.ends[:links]).ravel() + 1, most_each, _MOST_IN_ALL_PIPES)


@kernel
def trace_contents(
    vessel_node: Ints,
    most_in_pipe: int,
    clock: Clock,
    vertex: int,
    rows: Rows,
    vertices: Vertices,
    edges: Edges,
    first: Ints,
) -> None:
    """Write a vertex for each parcel left at the end, from `vertex` on, and each vessel's first parcel."""
    step = len(clock.end_s) - 1
    start, edge = vertex, vertices.first_edge[vertex]
    for vessel, node in enumerate(vessel_node):
        front, back = end_slot(rows, vessel, False), end_slot(rows, vessel, True)
        most, largest = most_in_pipe if node == NONE else _MOST_IN_TANK, -1.0
        if back - front >= most:
            largest = 0.0
            for slot in range(front, back + 1):
                largest += rows.parcel[slot, VOLUME] * 2 / most
        gathered = 0.0
        for slot in range(front, back + 1):
            volume = rows.parcel[slot, VOLUME]
            if slot > front and gathered + volume > largest:
                close(vertices, edges, vertex, edge, MIX, node, step)
                vertex, gathered = vertex + 1, 0.0
            edge = draw(rows, slot, vessel, volume, clock.end_s[step], edges, edge)
            gathered += volume
        close(vertices, edges, vertex, edge, MIX, node, step)
        vertex += 1
        first[vessel + 1] = vertex - start
