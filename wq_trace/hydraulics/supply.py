"""What each node wants, and which nodes have a way to a reservoir or tank."""

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.network.model import Flags, Floats, Ints, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.site_names import some_nodes
from wq_trace.wording import count_of


def multipliers(network: Network, at_hour: float | None) -> Floats:
    """Each pattern's mean, or its value at that hour. The last entry is 1, so that NONE can index it."""
    if at_hour is None:
        return np.array([*(np.mean(pattern.multipliers) for pattern in network.patterns), 1.0])
    step = (round(at_hour * HOUR_S) + network.times.pattern_start) // network.times.pattern_step
    return np.array([*(pattern.multipliers[step % len(pattern.multipliers)] for pattern in network.patterns), 1.0])


def demands_m3_s(network: Network, at_hour: float | None = None, factor: float = 1.0) -> Floats:
    demands = network.demands
    each = demands.base_m3_s * multipliers(network, at_hour)[demands.pattern]
    total: Floats = np.bincount(demands.node, each, len(network.nodes)).astype(np.float64)
    return total * (network.options.demand_multiplier * factor)


def taps(network: Network) -> Flags:
    """The junctions that draw water."""
    demands = network.demands
    return np.bincount(demands.node, demands.base_m3_s > 0, len(network.nodes)) > 0


def islands(network: Network, usable: Flags | None = None) -> tuple[Flags, Ints]:
    """The nodes that the `usable` links join to no reservoir or tank, and each node's component."""
    links, count = network.links, len(network.nodes)
    start, end = (links.start, links.end) if usable is None else (links.start[usable], links.end[usable])
    component = _components(start, end, count)
    return ~np.isin(component, component[network.nodes.kind != NodeKind.JUNCTION]), component


def _components(start: Ints, end: Ints, count: int) -> Ints:
    """As SciPy's `connected_components`, whose import would be a tenth of a small run."""
    root = np.arange(count, dtype=np.int32)
    while len(start):
        np.minimum.at(root, np.maximum(start, end), np.minimum(start, end))
        while not np.array_equal(higher := root[root], root):
            root = higher
        apart = root[start] != root[end]
        start, end = root[start[apart]], root[end[apart]]
    return (np.cumsum(root == np.arange(count), dtype=np.int32) - 1)[root]


def branches(network: Network) -> Flags:
    """The links of the trees that hang off the network, whose flows are set by demand alone."""
    links, count = network.links, len(network.nodes)
    is_fixed, left = network.nodes.kind != NodeKind.JUNCTION, np.ones(len(links), dtype=bool)
    while True:
        degree = np.bincount(links.start[left], minlength=count) + np.bincount(links.end[left], minlength=count)
        is_tip = (degree == 1) & ~is_fixed
        if not (twigs := left & (is_tip[links.start] | is_tip[links.end])).any():
            return ~left
        left &= ~twigs


def cut_off_demands(network: Network, flow_m3_s: Floats, demand_m3_s: Floats) -> list[str]:
    """Nodes whose demand no open link can serve. EPANET gives them flows all the same, and no code."""
    cut_off, component = islands(network, flow_m3_s != 0)
    unserved = np.abs(np.bincount(component, demand_m3_s))[component] > STAGNANT_M3_S
    return network.nodes.names(cut_off & unserved & (demand_m3_s != 0))


def possible_sources(network: Network) -> Ints:
    """Reservoirs, tanks, and junctions whose demand can be negative."""
    possible = network.nodes.kind != NodeKind.JUNCTION
    demands = network.demands
    reverses = np.array([min(pattern.multipliers, default=1) < 0 for pattern in network.patterns] + [False])
    possible[demands.node[(demands.base_m3_s < 0) | ((demands.base_m3_s > 0) & reverses[demands.pattern])]] = True
    return np.flatnonzero(possible).astype(np.int32)


def refuse_cut_off(network: Network, nodes: Flags, is_steady: bool = True) -> None:
    if names := network.nodes.names(nodes):
        raise HydraulicsError(
            f"{network.name}: the network is disconnected. Closed links, or tanks that are empty or full, cut off "
            f"{count_of(len(names), 'node')} with demand: {some_nodes(names)}. Check the valves, pumps and "
            "controls that feed them."
            + " Where they have water at other hours, steady flow needs such an hour."
            * is_steady,
            *["at_hour"] * is_steady,
            code="disconnected",
            elements=names,
        )
