"""The water quality that an endlessly repeated cycle settles to."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from wq_trace.hydraulics.cycle import Cycle
from wq_trace.network.model import NONE, Flags, Floats
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.progress import report_progress
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.fine_turn import FineTurn
from wq_trace.simulation.operation import Hydraulics
from wq_trace.simulation.solution import Solution, mass_balance
from wq_trace.simulation.tally import Tally, node_means
from wq_trace.simulation.tracing import trace
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE
from wq_trace.transport.periodic import PeriodicGraph
from wq_trace.transport.sweep import Outcome, sweep

TOLERANCE = 1e-5
_SOURCES_A_SWEEP = 12
NEVER_RENEWED = 0.005  # More of such water than this leaves a node without a settled value.
_FROM_DRIFTING_TANK = 0.1


def carried_values(graph: FlowGraph, setup: QualitySetup, labels: np.ndarray) -> tuple[Floats, Outcome]:
    carried = np.zeros((len(graph), FIRST_SHARE + len(labels)))
    carried[graph.vertices.role == GIVEN, INITIAL_SHARE] = 1.0
    return carried, sweep(graph, setup.tracers(labels), carried, TOLERANCE)


def solve_settled(setup: QualitySetup, hydraulics: Hydraulics) -> Solution:
    """Of a large cycle, the fixed point is only the start of one turn at a fine step, which is reported."""
    network, cycle = setup.network, hydraulics.cycle
    assert cycle is not None
    traced = trace(network, setup.settings, hydraulics=hydraulics, may_be_rough=True, end_only=not len(cycle.drifting))
    assert traced.periodic is not None
    report_progress("Working out water quality")
    point, step_s = _FixedPoint(traced.periodic, cycle, setup), traced.step_s
    unsettled, summary, notices = point.unsettled(), point.summary(), point.notices()
    if traced.finer is None:
        tally, balance, sources, labels = point.tally(), point.mass_balance(), point.sources, point.labels
        notices += [each for each in traced.warnings if each not in hydraulics.warnings]
    else:
        (tracer, flows), left = traced.finer, traced.periodic.left
        turn, step_s = FineTurn(setup, flows, point.water(), point.sources, point.labels), tracer.step_s
        del traced, point  # The rough graph is as large as the windows that follow.
        turn.solve(tracer, left)
        notices += tracer.notices()
        tally, balance, sources, labels = turn.tally, turn.mass_balance(), turn.sources, turn.labels
    known = tally.initial_share <= NEVER_RENEWED
    unsettled |= ~known
    text = (
        "The water at {count} never settles, as it comes from storage that is not renewed over the cycle: {names}. "
        "They are marked unsettled."
    )
    return tally.solution(
        sources,
        labels,
        known,
        unsettled=unsettled,
        mass_balance=balance,
        notices=[*flagged("unsettled", setup.network.nodes.names(unsettled & tally.reached), text), *notices],
        more_summary={"cycle": summary, "quality_step_s": step_s},
    )


class _FixedPoint:
    def __init__(self, periodic: PeriodicGraph, cycle: Cycle, setup: QualitySetup) -> None:
        self._periodic, self._graph, self._cycle, self._setup = periodic, periodic.graph, cycle, setup
        graph, self._span_s = periodic.graph, (0.0, cycle.length_s)
        self._reacting = np.zeros((len(graph), setup.reacting_columns))
        with ThreadPoolExecutor(1) as pool:
            reaction = pool.submit(lambda: sweep(graph, setup.chemistry(graph), self._reacting, TOLERANCE))
            self.sources = graph.source_nodes()
            self.labels = np.unique(setup.share_labels[self.sources])
            self._carried, self._carrying = carried_values(graph, setup, self.labels[:_SOURCES_A_SWEEP])
            self._reaction = reaction.result()
        self._change = max(self._carrying.change, self._reaction.change)

    def water(self) -> tuple[Floats, Floats]:
        """At the cycle's end, as a `Stream` hands it on."""
        handed_on = np.concatenate([self._periodic.at_end, self._graph.at[-1]])
        carried = np.hstack([self._carried[handed_on], *self._more_shares(lambda values: values[handed_on])])
        return carried, self._reacting[handed_on]

    def tally(self) -> Tally:
        tally = Tally(self._setup, self._span_s)
        tally.add(self._graph, self._carried, self._reacting)
        tally.add_shares(self._more_shares(lambda values: node_means(self._graph, values, self._span_s)))
        return tally

    def _more_shares(self, kept: Callable[[Floats], Floats]) -> list[Floats]:
        """Sources beyond the first few are swept in batches, to bound the memory."""
        batches = np.split(self.labels, range(_SOURCES_A_SWEEP, len(self.labels), _SOURCES_A_SWEEP))[1:]
        return [kept(carried_values(self._graph, self._setup, batch)[0])[:, FIRST_SHARE:] for batch in batches]

    def mass_balance(self) -> dict[str, Any]:
        volume, ends = self._graph.vertices.volume_m3, (self._periodic.at_start, self._periodic.at_end)
        start_g, end_g = (float((volume[at] * self._reacting[at, CHLORINE]).sum()) for at in ends)
        return mass_balance(self._reaction.ledger, (start_g, end_g))

    def unsettled(self) -> Flags:
        unsettled = _fed_by_drifting_tanks(self._periodic, self._cycle, self._setup)
        if self._change > TOLERANCE:
            unsettled |= _still_moving(self._graph, self._setup, self._carried)
        return unsettled

    def notices(self) -> list[Notice]:
        text = "Chlorine did not converge over the cycle, so values beyond tanks are rough. Compare a long dynamic run."
        return [warning("loop-unsolved", text, "mode=dynamic")] * (self._reaction.change > TOLERANCE)

    def summary(self) -> dict[str, Any]:
        cycle, network = self._cycle, self._setup.network
        tank_ids = [network.nodes.ids[tank.node] for tank in network.tanks]
        return {
            "hours": cycle.length_s / HOUR_S,
            "schedule_hours": cycle.schedule_s / HOUR_S,
            "starts_after_hours": cycle.starts_after_s / HOUR_S,
            "tank_level_change_m": dict(zip(tank_ids, cycle.level_change_m.tolist(), strict=True)),
            "largest_tank_mismatch": float(cycle.mismatch.max(initial=0)),
            "passes": max(self._carrying.passes, self._reaction.passes, 1),
            "last_change": self._change,
            "converged": self._change <= TOLERANCE,
        }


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


def _still_moving(graph: FlowGraph, setup: QualitySetup, carried: Floats) -> Flags:
    """Where the solve ran out of passes: the nodes whose age a second attempt still changes."""
    again = carried[:, :FIRST_SHARE].copy()
    sweep(graph, setup.tracers(np.empty(0, dtype=np.int32)), again, TOLERANCE)
    before, after = (np.where(graph.at == NONE, 0, each[graph.at, AGE]).sum(axis=0) for each in (carried, again))
    is_moving: Flags = np.abs(after - before) > 0.01 * before
    return is_moving
