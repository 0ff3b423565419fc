"""What these solvers cannot model, said by name."""

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.network.model import Flags, Floats, LinkKind, Network
from wq_trace.settings import Settings
from wq_trace.wording import some_of

_LEVEL_TOLERANCE_M = 1.5e-4


def refuse_unhandled(network: Network, settings: Settings) -> None:
    links, nodes = network.links, network.nodes

    def named(ids: tuple[str, ...], chosen: Flags) -> list[str]:
        return [ids[position] for position in np.flatnonzero(chosen)]

    elements = {
        "pumps": named(links.ids, links.kind == LinkKind.PUMP),
        "valves": named(links.ids, links.kind == LinkKind.VALVE),
        "check valves": named(links.ids, links.check_valve),
        "emitters": named(nodes.ids, nodes.emitter > 0),
        "leakage": named(links.ids, links.leak_area + links.leak_expansion > 0),
        "controls": list(dict.fromkeys(links.ids[control.link] for control in network.controls if control.enabled)),
        "rules": [rule.id for rule in network.rules if rule.enabled],
    }
    found = [f"{kind} ({some_of(names)})" for kind, names in elements.items() if names]
    if settings.pressure_driven or network.options.solver.get("DEMAND MODEL") == "PDA":
        found.append("pressure-driven demand")
    if network.options.headloss == "C-M":
        found.append("Manning's head loss formula")
    if found:
        raise InputError(
            f"{network.name}: the {settings.solver} solver does not handle {'; '.join(found)}. Use --solver epanet."
        )
    if network.tanks and settings.at_hour:
        raise InputError(
            f"{network.name}: the {settings.solver} solver does not follow tank levels, so it cannot know those of "
            f"{some_of([nodes.ids[tank.node] for tank in network.tanks])} at hour {settings.at_hour:g}. "
            "Drop --at, or use --solver epanet."
        )


def refuse_spent_tanks(network: Network, solver: str, inflow_m3_s: Floats) -> None:
    """A fixed head gives and takes without end. An empty or a full tank does not."""
    for tank in network.tanks:
        inflow, level = inflow_m3_s[tank.node], tank.initial_level_m
        drained = inflow < -STAGNANT_M3_S and level <= tank.min_level_m + _LEVEL_TOLERANCE_M
        spilt = inflow > STAGNANT_M3_S and level >= tank.max_level_m - _LEVEL_TOLERANCE_M and not tank.can_overflow
        if tank.diameter_m > 0 and (drained or spilt):
            raise InputError(
                f"{network.name}: tank {network.nodes.ids[tank.node]} starts "
                f"{'empty and would drain' if drained else 'full and would fill'}, which the {solver} solver does not "
                "handle. Change its initial level, or use --solver epanet."
            )
