"""Run one of the solvers to convergence, and hand over its flows as EPANET's would be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.classic.hardy_cross import TableRow, hardy_cross
from wq_trace.hydraulics.classic.heads import linear_fem, nodal_newton
from wq_trace.hydraulics.classic.loops import Tree
from wq_trace.hydraulics.classic.refusals import refuse_for_solver, spent_tank
from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.notices import Notice, flagged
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
    notices: list[Notice]


def solve_classic(
    network: Network, settings: Settings, start_m3_s: Floats | None = None, tabulate: bool = False
) -> Solved:
    """Solve at `settings.at_hour`, or at mean demand. Starting flows and the table are for Hardy Cross."""
    refuse_for_solver(network, settings)
    system = PipeSystem.of(network, settings)
    tree = Tree.of(system)
    table: list[TableRow] | None = [] if tabulate else None
    if settings.solver == "hardy-cross":
        steps = hardy_cross(system, tree.loops(), _starting_flows(network, tree, start_m3_s), table)
    else:
        steps = nodal_newton(system) if settings.solver == "nodal" else linear_fem(system, settings.fem_y)
    converged, changes = _converge(network, settings, steps)
    balanced = tree.balanced(converged)
    flows, head = system.in_network(network, settings, balanced, tree.heads_m(balanced), system.demand_m3_s)
    if refusal := spent_tank(network, flows, f"{settings.solver} solver", "solver=epanet"):
        raise InputError(refusal)
    loops = len(system.pipes) - len(system.junctions)
    return Solved(flows, head, changes, loops, table, _pressure_notices(network, flows))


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
    damping = ["fem_y=0.8"] * (settings.solver == "linear-fem" and settings.fem_y != 0.8)
    raise HydraulicsError(
        f"{network.name}: the {settings.solver} solver does not converge. After {count_of(len(changes), 'iteration')} "
        f"a flow still changes by {changes[-1] * 1000:.2g} L/s. "
        f"Try {'a weight y of 0.8, or ' if damping else ''}the EPANET solver.",
        *damping,
        "solver=epanet",
        code="unbalanced",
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
        off = {network.nodes.ids[system.junctions[at]]: surplus[at] * 1000 for at in wrong}
        places = [f"{name} ({l_s:+.4g} L/s)" for name, l_s in off.items()]
        raise InputError(
            f"{network.name}: the starting flows do not balance at {some_of(places)}. Inflow must equal outflow plus "
            "demand. A flow is positive from a pipe's first node to its second.",
            "start_flows",
            code="bad-start-flows",
            elements=off,
        )
    return tree.balanced(flow)


def _pressure_notices(network: Network, flows: Flows) -> list[Notice]:
    nodes, pressure = network.nodes, flows.pressure_m[0]
    below_zero = (nodes.kind == NodeKind.JUNCTION) & (flows.demand_m3_s[0] > 0) & (pressure < 0)
    apart = "No open pipe joins {count} to a source: {names}."
    negative = "Pressure is negative at {count} with demand, so the flows there may not be real: {names}."
    return [
        *flagged("cut-off", nodes.names(np.isnan(pressure)), apart),
        *flagged("negative-pressure", nodes.names(below_zero), negative),
    ]
