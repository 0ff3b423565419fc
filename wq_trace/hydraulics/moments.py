"""One moment of a run as a network of its own, in which a change can be tried at the cost of one solve."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.schedule import Action, adjusted_links, moved_links
from wq_trace.hydraulics.supply import islands, multipliers
from wq_trace.hydraulics.toolkit import SHUT, WIDE_OPEN, Toolkit
from wq_trace.network.model import NONE, Control, Demands, Floats, Network, NodeKind, Tank
from wq_trace.network.units import HOUR_S

_AT_THE_LIMIT_M = 0.001
_RULE_ROUNDS = 4  # One rule may act on what another has done.


def moment_of(network: Network, flows: Flows, row: int) -> Network:
    """What leaks or emitters took counts as demand."""
    hour = None if flows.pattern_times_s is None else flows.pattern_times_s[row] / HOUR_S
    heads = network.nodes.elevation_m * multipliers(network, hour)[network.nodes.head_pattern]
    none = np.zeros(len(network.links))
    return replace(
        frozen(network, flows.demand_m3_s[row], heads, emitters=False),
        links=replace(network.links, leak_area=none, leak_expansion=none),
        tanks=tanks_at(network, flows, row),
        pumps=tuple(replace(pump, speed_pattern=NONE) for pump in network.pumps),
        controls=held_at(positions_at(network, flows, row)),
    )


def frozen(network: Network, demand_m3_s: Floats, elevation_m: Floats, emitters: bool = True) -> Network:
    """With these demands met in full, these heads at the reservoirs, and no rules."""
    nodes, solver = network.nodes, {**network.options.solver, "DEMAND MODEL": "DDA"}
    junctions = np.flatnonzero(nodes.kind == NodeKind.JUNCTION).astype(np.int32)
    fixed = np.full_like(nodes.head_pattern, NONE)
    return replace(
        network,
        nodes=replace(nodes, elevation_m=elevation_m, head_pattern=fixed, emitter=nodes.emitter * emitters),
        demands=Demands(junctions, demand_m3_s[junctions].astype(float), np.full_like(junctions, NONE)),
        rules=(),
        options=replace(network.options, demand_multiplier=1.0, solver=solver),
        text=None,
    )


def tanks_at(network: Network, flows: Flows, row: int) -> tuple[Tank, ...]:
    """The tanks, starting at the levels of that moment."""
    tanks = []
    for tank in network.tanks:
        level = float(flows.pressure_m[row, tank.node])
        level = tank.max_level_m if level > tank.max_level_m - _AT_THE_LIMIT_M else level
        level = tank.min_level_m if level < tank.min_level_m + _AT_THE_LIMIT_M else level
        tanks.append(replace(tank, initial_level_m=level))
    return tuple(tanks)


def positions_at(network: Network, flows: Flows, row: int) -> dict[int, float]:
    """Of each link that is ever moved."""
    found = {link: WIDE_OPEN if flows.flow_m3_s[row, link] else SHUT for link in sorted(moved_links(network))}
    if flows.positions is not None:
        found |= dict(zip(adjusted_links(network), flows.positions[row].tolist(), strict=False))
    return found


def held_at(positions: Mapping[int, float]) -> tuple[Control, ...]:
    """Controls that put links in these positions at once."""
    words: dict[float, Action] = {SHUT: "CLOSED", WIDE_OPEN: "OPEN"}
    return tuple(Control(link, words.get(position, position), "time", 0.0) for link, position in positions.items())


def positions_by_rules(load: Network, at_s: int, links: list[int]) -> dict[int, float]:
    """Where the rules of a network with steady demands put `links` at that time. EPANET reads rules between steps."""
    with Toolkit(load, islands(load)[0]) as solver:
        solver.solve()
        for turn in range(_RULE_ROUNDS):
            solver.set_clock(at_s + turn)
            solver.advance(1)
            for number, tank in enumerate(load.tanks):
                solver.set_tank_level(number, tank.initial_level_m)
            solver.solve()
        return dict(zip(links, solver.positions(links).tolist(), strict=True))
