"""What each edge does to chlorine, so that one route's water can be followed through a mixed network."""

from typing import NamedTuple

import numpy as np

from wq_trace.network.model import Floats
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import CHLORINE, Chemistry
from wq_trace.transport.responses import TRACE_MG_L, edge_effects


class Passages(NamedTuple):
    """Chlorine after an edge, and any booster at its end, is gain × chlorine before + offset.

    With first-order decay that is exact. Otherwise every route in a pipe loses the same fraction as the blend does.
    Either way, the routes into a vertex average to its chlorine.
    """

    gain: Floats
    offset: Floats


def passages(graph: FlowGraph, chemistry: Chemistry, values: Floats) -> Passages:
    gain, constant, least = edge_effects(graph, chemistry, values)
    chlorine, child = values[:, CHLORINE], graph.children()
    is_held = (least > 0) & (chlorine <= least * (1 + 1e-12))  # by a set-point, which gives every route its value
    offset = np.where(is_held, chlorine, constant)[child]
    grown = np.flatnonzero((gain > 1) & (chlorine < TRACE_MG_L)[graph.edges.parent] & ~is_held[child])  # from nothing
    offset[grown] += gain[grown] * TRACE_MG_L
    gain[grown] = gain[is_held[child]] = 0.0
    return Passages(gain, offset)
