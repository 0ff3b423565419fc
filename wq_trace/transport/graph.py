"""The flow graph: where the water at each vertex came from.

A vertex is water at a node, or a parcel in a pipe or tank, at the end of a time step. An edge says which share of it
came from which parent vertex, through which vessel, in how many seconds. Vessels are the links, then the tanks.
Parents come before their children, except inside `blocks`, where water goes round.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Flags, Floats, Ints, Mixing, Network

# Roles of a vertex.
MIX = 0  # the blend of its parents
OUTLET = 1  # the same, as it leaves a node: a booster there acts on it
SOURCE = 2  # water entering the network
GIVEN = 3  # water that was already there; the caller supplies its values


class Vertices(NamedTuple):
    first_edge: Ints  # one more than there are vertices
    role: NDArray[np.int8]
    node: Ints  # NONE for a parcel in a link
    step: Ints
    volume_m3: Floats  # under steady flow, a second's worth
    leaving_m3: Floats  # how much of it leaves the network, according to the hydraulics


class Edges(NamedTuple):
    parent: Ints
    vessel: Ints  # NONE inside a node
    share: Floats
    seconds: Floats


class Clock(NamedTuple):
    """Step 0 is the start. Every later step lies within one hydraulic period."""

    end_s: Floats
    period: Ints
    period_start_s: Floats


@dataclass(frozen=True, eq=False)
class FlowGraph:
    network: Network
    flows: Flows
    vertices: Vertices
    edges: Edges
    clock: Clock
    blocks: Ints  # rows of (first, past the last) vertex
    at: Ints  # [step, node] -> the vertex whose values are that node's, or NONE

    def __len__(self) -> int:
        return len(self.vertices.role)

    def source_nodes(self) -> Ints:
        """The nodes where water enters, in the network's order."""
        entering = (self.vertices.role == SOURCE) & (self.vertices.volume_m3 > 0)
        return np.unique(self.vertices.node[entering])

    def children(self) -> Ints:
        """The vertex that each edge leads into."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.vertices.first_edge))


def stirred_vessels(graph: FlowGraph) -> Flags:
    """Under steady flow, a tank that is not a queue is one edge whose time is only a mean."""
    tanks = [graph.flows.is_steady and tank.mixing != Mixing.FIFO for tank in graph.network.tanks]
    return np.concatenate([np.zeros(len(graph.network.links)), tanks]) > 0
