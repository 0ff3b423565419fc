"""The water quality that an endlessly repeated cycle settles to."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wq_trace.hydraulics.cycle import Cycle
from wq_trace.network.model import Flags, Floats
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.solution import Solution, mass_balance
from wq_trace.simulation.tally import Tally, node_means
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE
from wq_trace.transport.periodic import PeriodicGraph
from wq_trace.transport.sweep import Outcome, sweep
from wq_trace.wording import count_of, some_of

TOLERANCE = 1e-5
_SOURCES_A_SWEEP = 12
NEVER_RENEWED = 0.005  # More of such water than this leaves a node without a settled value.
_FROM_DRIFTING_TANK = 0.1


def carried_values(graph: FlowGraph, recipe: Recipe, labels: np.ndarray) -> tuple[Floats, Outcome]:
    carried = np.zeros((len(graph), FIRST_SHARE + len(labels)))
    carried[graph.vertices.role == GIVEN, INITIAL_SHARE] = 1.0
    return carried, sweep(graph, recipe.tracers(labels), carried, TOLERANCE)


def solve_settled(periodic: PeriodicGraph, cycle: Cycle, recipe: Recipe) -> Solution:
    graph, span_s = periodic.graph, (0.0, cycle.length_s)
    sources, tally = graph.source_nodes(), Tally(recipe, span_s)
    labels = np.unique(recipe.share_labels[sources])
    reacting = np.zeros((len(graph), recipe.reacting_columns))
    with ThreadPoolExecutor(1) as pool:
        reaction = pool.submit(sweep, graph, recipe.chemistry(graph), reacting, TOLERANCE)
        carried, carrying = carried_values(graph, recipe, labels[:_SOURCES_A_SWEEP])
        more_shares = [
            node_means(graph, carried_values(graph, recipe, batch)[0], span_s)[:, FIRST_SHARE:]
            for batch in np.split(labels, range(_SOURCES_A_SWEEP, len(labels), _SOURCES_A_SWEEP))[1:]
        ]
        outcome = reaction.result()
    tally.add(graph, carried, reacting)
    tally.add_shares(more_shares)

    known = tally.initial_share <= NEVER_RENEWED
    unsettled = ~known | _fed_by_drifting_tanks(periodic, cycle, recipe)
    change = max(carrying.change, outcome.change)
    if change > TOLERANCE:
        unsettled |= _still_moving(graph, recipe, carried, span_s)
    names = [graph.network.nodes.ids[node] for node in np.flatnonzero(unsettled & tally.reached)]
    volume = graph.vertices.volume_m3
    start_g, end_g = (float((volume[at] * reacting[at, CHLORINE]).sum()) for at in (periodic.at_start, periodic.at_end))
    tank_ids = [graph.network.nodes.ids[tank.node] for tank in graph.network.tanks]
    summary = {
        "hours": cycle.length_s / HOUR_S,
        "schedule_hours": cycle.schedule_s / HOUR_S,
        "starts_after_hours": cycle.starts_after_s / HOUR_S,
        "tank_level_change_m": dict(zip(tank_ids, cycle.level_change_m.tolist(), strict=True)),
        "largest_tank_mismatch": float(cycle.mismatch.max(initial=0)),
        "passes": max(carrying.passes, outcome.passes, 1),
        "last_change": change,
        "converged": change <= TOLERANCE,
    }
    warning = (
        f"The water at {count_of(len(names), 'node')} never settles, as it comes from storage that is not renewed over "
        f"the cycle: {some_of(names)}. They are marked unsettled."
    )
    return tally.solution(
        sources,
        labels,
        known,
        unsettled=unsettled,
        mass_balance=mass_balance(outcome.ledger, (start_g, end_g)),
        warnings=[warning] if names else [],
        more_summary={"cycle": summary},
    )


def _fed_by_drifting_tanks(periodic: PeriodicGraph, cycle: Cycle, recipe: Recipe) -> Flags:
    graph = periodic.graph
    nodes = [graph.network.tanks[tank].node for tank in cycle.drifting]
    if not nodes:
        return np.zeros(len(graph.network.nodes), dtype=bool)
    role = graph.vertices.role.copy()
    role[graph.at[:, nodes]] = GIVEN
    marked = replace(graph, vertices=graph.vertices._replace(role=role))
    share = carried_values(marked, recipe, np.empty(0, dtype=np.int32))[0]
    return node_means(graph, share, (0.0, cycle.length_s))[:, INITIAL_SHARE] > _FROM_DRIFTING_TANK


def _still_moving(graph: FlowGraph, recipe: Recipe, carried: Floats, span_s: tuple[float, float]) -> Flags:
    """Where the solve ran out of passes: the nodes whose age a second attempt still changes."""
    again = carried[:, :FIRST_SHARE].copy()
    before = node_means(graph, again, span_s)[:, AGE]
    sweep(graph, recipe.tracers(np.empty(0, dtype=np.int32)), again, TOLERANCE)
    return np.abs(node_means(graph, again, span_s)[:, AGE] - before) > 0.01 * before
