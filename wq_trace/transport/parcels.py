"""The water in each pipe and tank, as a row of parcels that can be added or taken at either end.

A link's row runs from its first node to its second. A tank's runs from its oldest water to its newest. A row is never
empty: pumps, valves and dry tanks keep a parcel of no volume, which remembers the water that was last there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wq_trace.compiling import inlined, prefetch, uintp
from wq_trace.network.model import Flags, Floats, Ints
from wq_trace.transport.graph import Edges, Vertices
from wq_trace.transport.room import Room

FRONT, BACK = 0, 1
VOLUME, VERTEX, ENTERED_S = 0, 1, 2


class Contents(NamedTuple):
    """The parcels between two windows of time. Parcel i is vertex i of the next window."""

    first: Ints  # per vessel, and one more
    volume_m3: Floats
    has_flowed: Flags  # per link

    def vessels(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))


class Rows(NamedTuple):
    """The parcels within a window. Each vessel's row slides along a stretch of slots of its own."""

    ends: NDArray[np.int64]  # [vessel, (FRONT, BACK)]: the slots of its first and last parcels
    parcel: Floats  # [slot, (VOLUME, VERTEX, ENTERED_S)]


def fair_limit(counts: np.ndarray, most_each: int, most_in_all: float) -> int:
    """The highest limit on each of `counts`, up to `most_each`, that keeps their sum within `most_in_all`."""
    with_more = len(counts) - np.cumsum(np.bincount(np.minimum(counts, most_each), minlength=most_each))
    return max(1, int(np.searchsorted(np.cumsum(with_more[:most_each]), most_in_all, "right")))


def open_rows(contents: Contents, at_front: np.ndarray, at_back: np.ndarray, start_s: float, room: Room) -> Rows:
    """With space for so many parcels to be added at each vessel's front and back."""
    counts = np.diff(contents.first).astype(np.int64)
    stretch = at_front + counts + at_back
    front = np.cumsum(stretch) - stretch + at_front
    parcel = room.array("parcels", (stretch.sum(), 3))
    vertex = np.arange(len(contents.volume_m3))
    slots = np.repeat(front - contents.first[:-1], counts) + vertex
    parcel[slots, VOLUME], parcel[slots, VERTEX], parcel[slots, ENTERED_S] = contents.volume_m3, vertex, start_s
    return Rows(np.stack([front, front + counts - 1], axis=1), parcel)


@inlined
def end_slot(rows: Rows, vessel: int, at_back: bool) -> int:
    return rows.ends[uintp(vessel), uintp(at_back)]


@inlined
def expect(rows: Rows, vessel: int) -> None:
    """Each row lies far from the last in memory, so ask for its ends some time before they are used."""
    prefetch(rows.parcel, 3 * end_slot(rows, vessel, False) - 1)
    prefetch(rows.parcel, 3 * end_slot(rows, vessel, True) + 3)


@inlined
def fill(rows: Rows, slot: int, volume: float, vertex: int, now_s: float) -> None:
    rows.parcel[uintp(slot), VOLUME] = volume
    rows.parcel[uintp(slot), VERTEX] = vertex
    rows.parcel[uintp(slot), ENTERED_S] = now_s


@inlined
def push(rows: Rows, vessel: int, at_back: bool, volume: float, vertex: int, now_s: float) -> None:
    slot = rows.ends[uintp(vessel), uintp(at_back)] = end_slot(rows, vessel, at_back) + 2 * at_back - 1
    fill(rows, slot, volume, vertex, now_s)


@inlined
def add_edge(edges: Edges, edge: int, parent: int, vessel: int, volume: float, seconds: float) -> int:
    """Shares hold volumes until the vertex is closed. Returns the next free edge."""
    at = uintp(edge)
    edges.parent[at], edges.vessel[at], edges.share[at], edges.seconds[at] = parent, vessel, volume, seconds
    return edge + 1


@inlined
def draw(rows: Rows, slot: int, vessel: int, volume: float, now_s: float, edges: Edges, edge: int) -> int:
    """An edge from a parcel, which is left as it is."""
    parent, entered_s = rows.parcel[uintp(slot), VERTEX], rows.parcel[uintp(slot), ENTERED_S]
    return add_edge(edges, edge, int(parent), vessel, volume, now_s - entered_s)


@inlined
def take(rows: Rows, vessel: int, at_back: bool, volume: float, now_s: float, edges: Edges, edge: int) -> int:
    """Remove up to `volume` from one end, with an edge for each parcel touched."""
    slot, last, crumb = end_slot(rows, vessel, at_back), end_slot(rows, vessel, not at_back), volume * 1e-12
    while volume > crumb:
        held = rows.parcel[uintp(slot), VOLUME]
        part = held if held < volume + crumb else volume
        if part > 0:
            edge = draw(rows, slot, vessel, part, now_s, edges, edge)
        volume -= part
        if part < held or slot == last:
            rows.parcel[uintp(slot), VOLUME] = held - part
            break
        slot += 1 - 2 * at_back
    rows.ends[uintp(vessel), uintp(at_back)] = slot
    return edge


@inlined
def flow_through(
    rows: Rows, link: int, held: float, forward: bool, volume: float, vertex: int, now_s: float, edges: Edges, edge: int
) -> int:
    """`volume` of `vertex` enters one end and as much leaves the other. In a short pipe, some is the same water."""
    if volume <= held:
        push(rows, link, not forward, volume, vertex, now_s)
        return take(rows, link, forward, volume, now_s, edges, edge)
    front = end_slot(rows, link, False)
    for slot in range(front, end_slot(rows, link, True) + 1 if held > 0 else front):
        edge = draw(rows, slot, link, rows.parcel[uintp(slot), VOLUME], now_s, edges, edge)
    rows.ends[uintp(link), BACK] = front
    fill(rows, front, held, vertex, now_s)
    return add_edge(edges, edge, vertex, link, volume - held, 0.0)


@inlined
def close(vertices: Vertices, edges: Edges, vertex: int, edge: int, role: int, node: int, step: int) -> float:
    """End a vertex at `edge`: turn its edges' volumes into shares, and return their sum."""
    at = uintp(vertex)
    first, total = uintp(vertices.first_edge[at]), 0.0
    for each in range(first, uintp(edge)):
        total += edges.share[each]
    for each in range(first, uintp(edge)):
        edges.share[each] = edges.share[each] / total if total > 0 else 1 / (uintp(edge) - first)
    vertices.first_edge[uintp(vertex + 1)] = edge
    vertices.role[at], vertices.node[at], vertices.step[at] = role, node, step
    vertices.volume_m3[at], vertices.leaving_m3[at] = total, 0.0
    return total
