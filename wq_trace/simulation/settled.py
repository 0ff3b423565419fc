"""The water quality that an endlessly repeated cycle settles to."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wq_trace.hydraulics.cycle import Cycle
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Flags, Floats, Ints
from wq_trace.network.units import HOUR_S
from wq_trace.notices import flagged, warning
from wq_trace.progress import report_progress
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import Stream, cycle_windows
from wq_trace.simulation.series import Frames
from wq_trace.simulation.solution import Solution, mass_balance
from wq_trace.simulation.tally import Tally, node_means
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE
from wq_trace.transport.parcels import Contents
from wq_trace.transport.periodic import PeriodicGraph, restarted
from wq_trace.transport.rough import LEAD_IN_S
from wq_trace.transport.sweep import Outcome, sweep

TOLERANCE = 1e-5
_SOURCES_A_SWEEP = 12
NEVER_RENEWED = 0.005  # More of such water than this leaves a node without a settled value.
_FROM_DRIFTING_TANK = 0.1
_LONGER_WINDOWS = 2  # Settled pipes are full of parcels, and each window hands them all on.


def carried_values(graph: FlowGraph, setup: QualitySetup, labels: np.ndarray) -> tuple[Floats, Outcome]:
    carried = np.zeros((len(graph), FIRST_SHARE + len(labels)))
    carried[graph.vertices.role == GIVEN, INITIAL_SHARE] = 1.0
    return carried, sweep(graph, setup.tracers(labels), carried, TOLERANCE)


def solve_settled(
    periodic: PeriodicGraph, cycle: Cycle, setup: QualitySetup, step_s: int | None, finer: tuple[Tracer, Flows] | None
) -> Solution:
    """With `finer`, the fixed point on `periodic` is only the start of one turn at a fine step, which is reported."""
    graph, span_s = periodic.graph, (0.0, cycle.length_s)
    sources = graph.source_nodes()
    labels = np.unique(setup.share_labels[sources])
    handed_on = np.concatenate([periodic.at_end, graph.at[-1]])

    def shares_of(batch: Ints) -> Floats:
        values = carried_values(graph, setup, batch)[0]
        return (values[handed_on] if finer else node_means(graph, values, span_s))[:, FIRST_SHARE:]

    reacting = np.zeros((len(graph), setup.reacting_columns))
    with ThreadPoolExecutor(1) as pool:
        reaction = pool.submit(sweep, graph, setup.chemistry(graph), reacting, TOLERANCE)
        carried, carrying = carried_values(graph, setup, labels[:_SOURCES_A_SWEEP])
        batches = np.split(labels, range(_SOURCES_A_SWEEP, len(labels), _SOURCES_A_SWEEP))
        more_shares = [shares_of(batch) for batch in batches[1:]]
        outcome = reaction.result()
    if finer:
        stream = Stream(setup, span_s, (np.hstack([carried[handed_on], *more_shares]), reacting[handed_on]))
        stream.sources, stream.labels = sources, labels
        _follow_a_turn(stream, *finer, periodic.left)
        tally, sources, labels, balance = stream.tally, stream.sources, stream.labels, stream.mass_balance()
    else:
        tally, volume = Tally(setup, span_s), graph.vertices.volume_m3
        tally.add(graph, carried, reacting)
        tally.add_shares(more_shares)
        start_g, end_g = ((volume[at] * reacting[at, CHLORINE]).sum() for at in (periodic.at_start, periodic.at_end))
        balance = mass_balance(outcome.ledger, (float(start_g), float(end_g)))

    known = tally.initial_share <= NEVER_RENEWED
    unsettled = ~known | _fed_by_drifting_tanks(periodic, cycle, setup)
    change = max(carrying.change, outcome.change)
    if change > TOLERANCE:
        unsettled |= _still_moving(graph, setup, carried, span_s)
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
    text = (
        "The water at {count} never settles, as it comes from storage that is not renewed over the cycle: {names}. "
        "They are marked unsettled."
    )
    notices = flagged("unsettled", graph.network.nodes.names(unsettled & tally.reached), text)
    if outcome.change > TOLERANCE:
        text = "Chlorine did not converge over the cycle, so values beyond tanks are rough. Compare a long dynamic run."
        notices.append(warning("loop-unsolved", text, "mode=dynamic"))
    return tally.solution(
        sources,
        labels,
        known,
        unsettled=unsettled,
        mass_balance=balance,
        notices=notices,
        more_summary={"cycle": summary, "quality_step_s": finer[0].step_s if finer else step_s},
    )


def _follow_a_turn(stream: Stream, tracer: Tracer, flows: Flows, left: Contents) -> None:
    """First a lead-in, over which sharp fronts replace the rough start. The turn is tallied from where that ends."""
    times_s = flows.times_s
    turns, rest_s = divmod(LEAD_IN_S, times_s[-1])
    cut, end = int(np.searchsorted(times_s, rest_s)), len(times_s) - 1
    lead_in = [(0, end)] * int(turns) + [(0, cut)]
    stretches, done_s = [*lead_in, (cut, end), (0, cut)], 0.0

    def reported(first: int, last: int) -> Iterator[Flows]:
        nonlocal done_s
        for window in cycle_windows(flows, range(first, last), tracer.step_s, _LONGER_WINDOWS * stream.steps_a_window):
            report_progress("Following the water", done_s / ((turns + 1) * times_s[-1] + times_s[cut]))
            done_s += window.times_s[-1] - window.times_s[0]
            yield window

    for position, (first, last) in enumerate(stretches):
        stream.is_tallying = position >= len(lead_in)
        if first < last:
            left = left if first else restarted(tracer, flows, left)
            left = stream.follow(tracer, reported(first, last), left) or left
    frames, stream.tally.frames = stream.tally.frames, Frames(len(tracer.network.nodes), stream.tally.frames.quantities)
    for position in np.argsort(frames.hours).tolist():
        stream.tally.frames.append(frames.hours[position], frames.read(position))


def _fed_by_drifting_tanks(periodic: PeriodicGraph, cycle: Cycle, setup: QualitySetup) -> Flags:
    graph = periodic.graph
    nodes = [graph.network.tanks[tank].node for tank in cycle.drifting]
    if not nodes:
        return np.zeros(len(graph.network.nodes), dtype=bool)
    role = graph.vertices.role.copy()
    role[graph.at[:, nodes]] = GIVEN
    marked = replace(graph, vertices=graph.vertices._replace(role=role))
    share = carried_values(marked, setup, np.empty(0, dtype=np.int32))[0]
    return node_means(graph, share, (0.0, cycle.length_s))[:, INITIAL_SHARE] > _FROM_DRIFTING_TANK


def _still_moving(graph: FlowGraph, setup: QualitySetup, carried: Floats, span_s: tuple[float, float]) -> Flags:
    """Where the solve ran out of passes: the nodes whose age a second attempt still changes."""
    again = carried[:, :FIRST_SHARE].copy()
    before = node_means(graph, again, span_s)[:, AGE]
    sweep(graph, setup.tracers(np.empty(0, dtype=np.int32)), again, TOLERANCE)
    return np.abs(node_means(graph, again, span_s)[:, AGE] - before) > 0.01 * before
