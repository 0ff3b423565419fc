"""Tell real flows from the solver's noise.

Noise matters more than its size suggests: under steady flow, any trickle through a pipe adds the pipe's whole volume
to the mean age downstream.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wq_trace.compiling import compiled
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Flows
from wq_trace.network.model import Flags, Floats, Network, NodeKind

_NO_DEMAND_M3_S = 1e-10


class Incidence(NamedTuple):
    """For each node, the links that touch it. Unsigned indexes spare the check for negative ones."""

    first: NDArray[np.uint32]
    link: NDArray[np.uint32]
    other: NDArray[np.uint32]  # the node at the link's far end
    inward: Floats  # +1 where a positive flow enters this node, else -1


def incidence(network: Network) -> Incidence:
    links = network.links
    near, far = np.concatenate([links.end, links.start]), np.concatenate([links.start, links.end])
    order = np.argsort(near, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(near, minlength=len(network.nodes)))])
    return Incidence(
        first.astype(np.uint32),
        (order % len(links)).astype(np.uint32),
        far[order].astype(np.uint32),
        np.where(order < len(links), 1.0, -1.0),
    )


def without_noise(network: Network, flows: Flows, touching: Incidence) -> Flows:
    """Keep a flow if it comes from a source, and is either above the stagnant threshold or a demand's only supply."""
    junction = network.nodes.kind == NodeKind.JUNCTION
    demand = np.where(np.abs(flows.demand_m3_s) > _NO_DEMAND_M3_S, flows.demand_m3_s, 0.0)
    return replace(flows, flow_m3_s=_real_flows(flows.flow_m3_s, demand, junction, touching), demand_m3_s=demand)


@compiled
def _real_flows(flows: Floats, demands: Floats, junction: Flags, touching: Incidence) -> Floats:
    first, link, other, inward = touching
    real = np.zeros(flows.shape)
    kept = np.empty(flows.shape[1], np.bool_)
    seen = np.empty(len(junction), np.bool_)
    stack = np.empty(len(junction), np.uint32)
    for period in range(len(flows)):
        flow, demand = flows[period], demands[period]
        for each in range(len(flow)):
            kept[each] = abs(flow[each]) >= STAGNANT_M3_S

        # Upstream from each demand, keep the trickles of any node that has nothing else.
        size = 0
        for node in range(len(junction)):
            seen[node] = junction[node] and demand[node] > 0
            if seen[node]:
                stack[size] = node
                size += 1
        while size:
            size -= 1
            node = stack[size]
            fed, largest = demand[node] < 0, 0.0
            for at in range(first[node], first[node + 1]):
                largest = max(largest, flow[link[at]] * inward[at])
            for at in range(first[node], first[node + 1]):
                inflow = flow[link[at]] * inward[at]
                if not fed and largest < STAGNANT_M3_S and inflow > 0.05 * largest:
                    kept[link[at]] = True
                if inflow > 0 and kept[link[at]] and junction[other[at]] and not seen[other[at]]:
                    seen[other[at]] = True
                    stack[size] = other[at]
                    size += 1

        # Downstream from each source. What this misses comes from nowhere, or only goes round.
        for node in range(len(junction)):
            seen[node] = not junction[node] or demand[node] < 0
            if seen[node]:
                stack[size] = node
                size += 1
        while size:
            size -= 1
            node = stack[size]
            for at in range(first[node], first[node + 1]):
                if kept[link[at]] and flow[link[at]] * inward[at] < 0:
                    real[period, link[at]] = flow[link[at]]
                    if not seen[other[at]]:
                        seen[other[at]] = True
                        stack[size] = other[at]
                        size += 1
    return real
