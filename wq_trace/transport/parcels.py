"""The water in each pipe and tank, as a row of parcels that can be added or taken at either end.

A link's row runs from its first node to its second. A tank's runs from its oldest water to its newest. A row is never
empty: pumps, valves and dry tanks keep a parcel of no volume, which remembers the water that was last there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wq_trace.compiling import inlined
from wq_trace.network.model import Flags, Floats, Ints
from wq_trace.transport.graph import Edges, Vertices

BASE, CAPACITY, HEAD, COUNT = 0, 1, 2, 3
VOLUME, VERTEX, ENTERED_S = 0, 1, 2


class Contents(NamedTuple):
    """The parcels between two windows of time. Parcel i is vertex i of the next window."""

    first: Ints  # per vessel, and one more
    volume_m3: Floats
    has_flowed: Flags  # per link

    def vessels(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))


class Rings(NamedTuple):
    """The parcels within a window: a ring buffer for each vessel."""

    ring: NDArray[np.int64]  # [vessel, (BASE, CAPACITY, HEAD, COUNT)]
    parcel: Floats  # [slot, (VOLUME, VERTEX, ENTERED_S)]


def open_rings(contents: Contents, steps: int, start_s: float) -> Rings:
    counts = np.diff(contents.first).astype(np.int64)
    capacity = counts + steps + 1
    base = np.cumsum(capacity) - capacity
    parcel = np.empty((capacity.sum(), 3))
    vertex = np.arange(len(contents.volume_m3))
    slots = np.repeat(base - contents.first[:-1], counts) + vertex
    parcel[slots, VOLUME], parcel[slots, VERTEX], parcel[slots, ENTERED_S] = contents.volume_m3, vertex, start_s
    return Rings(np.stack([base, capacity, np.zeros_like(base), counts], axis=1), parcel)


@inlined
def slot_of(rings: Rings, vessel: int, position: int) -> int:
    offset = rings.ring[vessel, HEAD] + position
    if offset >= rings.ring[vessel, CAPACITY]:
        offset -= rings.ring[vessel, CAPACITY]
    return rings.ring[vessel, BASE] + offset


@inlined
def end_slot(rings: Rings, vessel: int, at_back: bool) -> int:
    return slot_of(rings, vessel, rings.ring[vessel, COUNT] - 1 if at_back else 0)


@inlined
def fill(rings: Rings, slot: int, volume: float, vertex: int, now_s: float) -> None:
    rings.parcel[slot, VOLUME] = volume
    rings.parcel[slot, VERTEX] = vertex
    rings.parcel[slot, ENTERED_S] = now_s


@inlined
def push(rings: Rings, vessel: int, at_back: bool, volume: float, vertex: int, now_s: float) -> None:
    ring = rings.ring
    ring[vessel, COUNT] += 1
    if not at_back:
        ring[vessel, HEAD] = (ring[vessel, HEAD] if ring[vessel, HEAD] else ring[vessel, CAPACITY]) - 1
    fill(rings, end_slot(rings, vessel, at_back), volume, vertex, now_s)


@inlined
def add_edge(edges: Edges, edge: int, parent: int, vessel: int, volume: float, seconds: float) -> int:
    """Shares hold volumes until the vertex is closed. Returns the next free edge."""
    edges.parent[edge] = parent
    edges.vessel[edge] = vessel
    edges.share[edge] = volume
    edges.seconds[edge] = seconds
    return edge + 1


@inlined
def draw(rings: Rings, slot: int, vessel: int, volume: float, now_s: float, edges: Edges, edge: int) -> int:
    """An edge from a parcel, which is left as it is."""
    return add_edge(edges, edge, int(rings.parcel[slot, VERTEX]), vessel, volume, now_s - rings.parcel[slot, ENTERED_S])


@inlined
def take(rings: Rings, vessel: int, at_back: bool, volume: float, now_s: float, edges: Edges, edge: int) -> int:
    """Remove up to `volume` from one end, with an edge for each parcel touched."""
    ring, crumb = rings.ring, volume * 1e-12
    while volume > crumb:
        slot = end_slot(rings, vessel, at_back)
        held = rings.parcel[slot, VOLUME]
        part = held if held < volume + crumb else volume
        if part > 0:
            edge = draw(rings, slot, vessel, part, now_s, edges, edge)
        volume -= part
        if part < held or ring[vessel, COUNT] == 1:
            rings.parcel[slot, VOLUME] = held - part
            break
        ring[vessel, COUNT] -= 1
        if not at_back:
            ring[vessel, HEAD] = ring[vessel, HEAD] + 1 if ring[vessel, HEAD] + 1 < ring[vessel, CAPACITY] else 0
    return edge


@inlined
def flow_through(
    rings: Rings,
    link: int,
    held: float,
    forward: bool,
    volume: float,
    vertex: int,
    now_s: float,
    edges: Edges,
    edge: int,
) -> int:
    """`volume` of `vertex` enters one end and as much leaves the other. In a short pipe, some is the same water."""
    if volume <= held:
        push(rings, link, not forward, volume, vertex, now_s)
        return take(rings, link, forward, volume, now_s, edges, edge)
    for position in range(rings.ring[link, COUNT] if held > 0 else 0):
        slot = slot_of(rings, link, position)
        edge = draw(rings, slot, link, rings.parcel[slot, VOLUME], now_s, edges, edge)
    rings.ring[link, HEAD], rings.ring[link, COUNT] = 0, 1
    fill(rings, rings.ring[link, BASE], held, vertex, now_s)
    return add_edge(edges, edge, vertex, link, volume - held, 0.0)


@inlined
def close(vertices: Vertices, edges: Edges, vertex: int, edge: int, role: int, node: int, step: int) -> float:
    """End a vertex at `edge`: turn its edges' volumes into shares, and return their sum."""
    first, total = vertices.first_edge[vertex], 0.0
    for each in range(first, edge):
        total += edges.share[each]
    for each in range(first, edge):
        edges.share[each] = edges.share[each] / total if total > 0 else 1 / (edge - first)
    vertices.first_edge[vertex + 1] = edge
    vertices.role[vertex], vertices.node[vertex], vertices.step[vertex] = role, node, step
    vertices.volume_m3[vertex], vertices.leaving_m3[vertex] = total, 0.0
    return total
