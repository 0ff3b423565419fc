"""What these solvers cannot model, said by name."""

from itertools import compress

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Flows
from wq_trace.hydraulics.supply import demands_m3_s, islands
from wq_trace.network.model import LinkKind, Network
from wq_trace.notices import Notice, notice
from wq_trace.settings import Settings
from wq_trace.wording import count_of, some_of

_LEVEL_TOLERANCE_M = 1.5e-4


def refuse_unhandled(network: Network, method: str, cure: str, pressure_driven: bool = False) -> None:
    links, nodes = network.links, network.nodes
    elements = {
        "pumps": list(compress(links.ids, links.kind == LinkKind.PUMP)),
        "valves": list(compress(links.ids, links.kind == LinkKind.VALVE)),
        "check valves": list(compress(links.ids, links.check_valve)),
        "emitters": nodes.names(nodes.emitter > 0),
        "leakage": list(compress(links.ids, links.leak_area + links.leak_expansion > 0)),
        "controls": list(dict.fromkeys(links.ids[control.link] for control in network.controls if control.enabled)),
        "rules": [rule.id for rule in network.rules if rule.enabled],
    }
    found = [f"{kind} ({some_of(names)})" for kind, names in elements.items() if names]
    if pressure_driven:
        found.append("pressure-driven demand")
    if network.options.headloss == "C-M":
        found.append("Manning's head loss formula")
    if found:
        raise InputError(
            f"{network.name}: the {method} does not handle {'; '.join(found)}. Use EPANET's.",
            cure,
            code="solver-cannot",
            elements=(name for names in elements.values() for name in names),
        )


def refuse_for_solver(network: Network, settings: Settings) -> None:
    ids, method = network.nodes.ids, f"{settings.solver} solver"
    pressure_driven = settings.pressure_driven or network.options.solver.get("DEMAND MODEL") == "PDA"
    refuse_unhandled(network, method, "solver=epanet", pressure_driven)
    if settings.at_hour and (tanks := [ids[tank.node] for tank in network.tanks]):
        raise InputError(
            f"{network.name}: the {method} does not follow tank levels, so it cannot know those of "
            f"{some_of(tanks)} at hour {settings.at_hour:g}. Leave the hour out, or use EPANET's solver.",
            "at_hour",
            "solver=epanet",
            code="solver-cannot",
            elements=tanks,
        )
    cut_off, _ = islands(network, ~network.links.closed)
    wanting = demands_m3_s(network, settings.at_hour, settings.demand_factor) != 0
    if not (wanting & ~cut_off).any() and (dry := network.nodes.names(wanting)):
        raise HydraulicsError(
            f"{network.name}: the network is disconnected. Closed or absent pipes cut off {count_of(len(dry), 'node')} "
            f"with demand: {some_of(dry)}. Open a pipe that feeds them, or remove their demand.",
            code="disconnected",
            elements=dry,
        )


def spent_tank(network: Network, flows: Flows, method: str, cure: str) -> Notice | None:
    """A fixed head gives and takes without end. An empty or a full tank does not."""
    for tank in network.tanks:
        name, inflow, level = network.nodes.ids[tank.node], flows.demand_m3_s[0, tank.node], tank.initial_level_m
        drained = inflow < -STAGNANT_M3_S and level <= tank.min_level_m + _LEVEL_TOLERANCE_M
        spilt = inflow > STAGNANT_M3_S and level >= tank.max_level_m - _LEVEL_TOLERANCE_M and not tank.can_overflow
        if tank.diameter_m > 0 and (drained or spilt):
            message = (
                f"{network.name}: tank {name} starts {'empty and would drain' if drained else 'full and would fill'}, "
                f"which the {method} does not handle. Change its initial level, or use EPANET's."
            )
            return notice("solver-cannot", "error", message, cure, elements=[name])
    return None
