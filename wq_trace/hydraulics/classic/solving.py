"""Run one of the solvers to convergence, and hand over its flows as EPANET's would be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.classic.hardy_cross import TableRow, hardy_cross
from wq_trace.hydraulics.classic.heads import linear_fem, nodal_newton
from wq_trace.hydraulics.classic.loops import Tree
from wq_trace.hydraulics.classic.refusals import refuse_spent_tanks, refuse_unhandled
from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.network.model import Floats, Network, NodeKind, Tank
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings
from wq_trace.wording import count_of, some_of

# Most iterations, and the tolerance as a part of the largest flow. Hardy Cross creeps, so its steps understate its
# error.
_LIMITS = {"hardy-cross": (50_000, 1e-8), "linear-fem": (500, 1e-7), "nodal": (200, 1e-7)}
_NOISE_M3_S = 1e-8


@dataclass(frozen=True, eq=False)
class Solved:
    flows: Flows
    head_m: Floats  # NaN where no open pipe leads to a fixed head
    changes_m3_s: list[float]  # the largest in each iteration
    loops: int
    table: list[TableRow] | None
    warnings: list[str]


def solve_classic(
    network: Network, settings: Settings, start_m3_s: Floats | None = None, tabulate: bool = False
) -> Solved:
    """Solve at `settings.at_hour`, or hour 0. Starting flows, for each link, and the table are for Hardy Cross."""
    refuse_unhandled(network, settings)
    system = PipeSystem.of(network, settings)
    tree = Tree.of(system)
    table: list[TableRow] | None = [] if tabulate else None
    if settings.solver == "hardy-cross":
        steps = hardy_cross(system, tree.loops(), _starting_flows(network, tree, start_m3_s), table)
    else:
        steps = nodal_newton(system) if settings.solver == "nodal" else linear_fem(system, settings.fem_y)
    converged, changes = _converge(network, settings, steps)
    balanced = tree.balanced(converged)

    nodes, links = network.nodes, network.links
    flow, head = np.zeros(len(links)), system.fixed_head_m.copy()
    flow[system.pipes], head[system.junctions] = balanced, tree.heads_m(balanced)
    demand = np.subtract(
        np.bincount(links.end, flow, len(nodes)), np.bincount(links.start, flow, len(nodes)), dtype=float
    )
    demand[system.junctions] = system.demand_m3_s
    refuse_spent_tanks(network, settings.solver, demand)
    pressure = np.where(nodes.kind == NodeKind.RESERVOIR, 0.0, head - nodes.elevation_m)
    volumes = np.array([_volume_m3(network, tank, tank.initial_level_m) for tank in network.tanks])
    capacities = np.array([_volume_m3(network, tank, tank.max_level_m) for tank in network.tanks])
    time_s = round((settings.at_hour or 0) * HOUR_S)
    flows = Flows.join([Period(time_s, time_s, flow, demand, pressure.astype(np.float32), volumes)], capacities)
    loops = len(system.pipes) - len(system.junctions)
    return Solved(flows, head, changes, loops, table, _warnings(network, demand, pressure))


def _converge(
    network: Network, settings: Settings, steps: Iterator[tuple[Floats, float]]
) -> tuple[Floats, list[float]]:
    most, tolerance = _LIMITS[settings.solver]
    changes = []
    for flow, change in steps:
        changes.append(change)
        if change <= tolerance * np.abs(flow).max(initial=0) + _NOISE_M3_S:
            return flow, changes
        if len(changes) == most or not np.isfinite(change):
            break
    remedy = "Try --fem-y 0.8, or" if settings.solver == "linear-fem" and settings.fem_y != 0.8 else "Try"
    raise HydraulicsError(
        f"{network.name}: the {settings.solver} solver does not converge. After {count_of(len(changes), 'iteration')} "
        f"a flow still changes by {changes[-1] * 1000:.2g} L/s. {remedy} --solver epanet."
    )


def _starting_flows(network: Network, tree: Tree, given: Floats | None) -> Floats:
    """Loop corrections keep an imbalance for ever, so the start must have none."""
    system = tree.system
    if given is None:
        return tree.balanced(np.zeros(len(system.pipes)))
    flow = given[system.pipes]
    surplus = system.surplus_m3_s(flow)
    # What rounding to a few figures leaves is taken up by the tree.
    wrong = np.flatnonzero(np.abs(surplus) > 1e-3 * np.abs(flow).max(initial=0) + _NOISE_M3_S)
    if len(wrong):
        places = [f"{network.nodes.ids[system.junctions[at]]} ({surplus[at] * 1000:+.4g} L/s)" for at in wrong]
        raise InputError(
            f"{network.name}: the starting flows do not balance at {some_of(places)}. Inflow must equal outflow plus "
            "demand. A flow is positive from a pipe's first node to its second."
        )
    return tree.balanced(flow)


def _volume_m3(network: Network, tank: Tank, level_m: float) -> float:
    if tank.volume_curve is not None:
        levels, volumes = np.array(network.curves[tank.volume_curve]).T
        return float(np.interp(level_m / network.units.length_m, levels, volumes)) * network.units.length_m**3
    area_m2 = np.pi / 4 * tank.diameter_m**2
    return (tank.min_volume_m3 or area_m2 * tank.min_level_m) + area_m2 * (level_m - tank.min_level_m)


def _warnings(network: Network, demand: Floats, pressure: Floats) -> list[str]:
    below_zero = (network.nodes.kind == NodeKind.JUNCTION) & (demand > 0) & (pressure < 0)
    return [
        text.format(
            count_of(int(chosen.sum()), "node"), some_of([network.nodes.ids[at] for at in np.flatnonzero(chosen)])
        )
        for chosen, text in (
            (np.isnan(pressure), "No open pipe joins {} to a source: {}."),
            (below_zero, "Pressure is negative at {} with demand, so the flows there may not be real: {}."),
        )
        if chosen.any()
    ]
