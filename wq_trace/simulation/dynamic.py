"""Water quality one window of time after another: from the file's initial state onward, or from a settled one."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import warning
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.initial import initial_values, starting_water
from wq_trace.simulation.modes import wanted_step_s
from wq_trace.simulation.solution import Solution, mass_balance
from wq_trace.simulation.tally import Tally
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import CHLORINE, FIRST_SHARE
from wq_trace.transport.parcels import Contents
from wq_trace.transport.room import Room
from wq_trace.transport.sweep import sweep

_WINDOW_VERTICES = 700_000
_MOSTLY_INITIAL = 0.05


def reported_span_s(duration_s: float) -> tuple[float, float]:
    return max(0.0, duration_s - DAY_S), duration_s


def span_s(graph: FlowGraph) -> tuple[float, float]:
    """What a whole graph's results are means over: its cycle, or its last day."""
    end_s = float(graph.clock.end_s[-1])
    return (0.0, end_s) if graph.flows.repeats else reported_span_s(end_s)


def windows(periods: Iterable[Period], capacity_m3: Floats, step_s: int, steps: int) -> Iterator[Flows]:
    """Gather periods into windows of about `steps` quality steps."""
    gathered: list[Period] = []
    pattern_times_s: list[float] = []
    count = 0

    def joined() -> Flows:
        return replace(Flows.join(gathered, capacity_m3), pattern_times_s=np.array(pattern_times_s, dtype=np.float64))

    for period in periods:
        for start_s in range(period.start_s, period.end_s, steps * step_s):
            gathered.append(period._replace(start_s=start_s, end_s=min(period.end_s, start_s + steps * step_s)))
            pattern_times_s.append(period.start_s)
            count -= (start_s - gathered[-1].end_s) // step_s
            if count >= steps:
                yield joined()
                gathered, pattern_times_s, count = [], [], 0
    if gathered:
        yield joined()


def cycle_windows(cycle: Flows, rows: range, step_s: int, steps: int) -> Iterator[Flows]:
    """Some of a cycle's periods, as `windows`."""

    def period(row: int) -> Period:
        return Period(
            int(cycle.times_s[row]),
            int(cycle.times_s[row + 1]),
            cycle.flow_m3_s[row],
            cycle.demand_m3_s[row],
            cycle.pressure_m[row],
            cycle.tank_volume_m3[row],
            None if cycle.shortfall_m3_s is None else cycle.shortfall_m3_s[row],
        )

    for window in windows(map(period, rows), cycle.tank_capacity_m3, step_s, steps):
        own = np.searchsorted(cycle.times_s, window.times_s[:-1], "right") - 1
        patterns_s = None if cycle.pattern_times_s is None else cycle.pattern_times_s[own]
        yield replace(window, pattern_times_s=patterns_s, repeats=True)


@contextmanager
def _one_behind(function: Callable[..., object]) -> Iterator[Callable[..., None]]:
    """`function` on a thread of its own. A call waits only for the call before, which bounds the memory in use."""
    running: list[Future[object]] = []

    def start(*arguments: object) -> None:
        if running:
            running.pop().result()
        running.append(pool.submit(function, *arguments))

    with ThreadPoolExecutor(1) as pool:
        yield start
        if running:
            running.pop().result()


class Stream:
    """Sweeps each window, and hands the water left at its end to the next: the parcels, then each node's own."""

    def __init__(
        self, setup: QualitySetup, span_s: tuple[float, float], water: tuple[Floats, Floats] | None = None
    ) -> None:
        """Without `water`, its carried and reacting values, the stream starts from the file's initial quality."""
        self._setup, self._water, self._room = setup, water, Room()
        self.tally, self.is_tallying = Tally(setup, span_s), True
        self.labels = self.sources = np.empty(0, dtype=np.int32)
        self._ledger, self._stored_g = np.zeros(4), [0.0, 0.0]

    @property
    def steps_a_window(self) -> int:
        network = self._setup.network
        many_sources = 1 + len(np.unique(self._setup.share_labels[possible_sources(network)])) // 64
        return int(np.clip(_WINDOW_VERTICES // (len(network.nodes) * many_sources), 12, 2000))

    def follow(
        self, tracer: Tracer, fetched: Iterable[Flows], contents: Contents | None = None, is_clean: bool = True
    ) -> Contents | None:
        """Three windows are in hand at once: one being fetched, one traced and one swept. Returns the parcels left."""
        rooms = itertools.cycle([Room(), Room()])

        def traced(flows: Flows) -> None:
            nonlocal contents
            flows = flows if is_clean else tracer.clean(flows)
            graph, contents = tracer.window(flows, self._starting(tracer, flows, contents), room=next(rooms))
            sweep_next(graph, contents)

        with _one_behind(self.sweep_window) as sweep_next, _one_behind(traced) as trace_next:
            for flows in fetched:
                trace_next(flows)
        return contents

    def _starting(self, tracer: Tracer, flows: Flows, left: Contents | None) -> Contents:
        return left or tracer.first_contents(flows)

    def sweep_window(self, graph: FlowGraph, left: Contents) -> tuple[Floats, Floats]:
        """The carried and reacting values, which the next window overwrites."""
        setup, volume = self._setup, graph.vertices.volume_m3
        self.sources = np.union1d(self.sources, graph.source_nodes())
        self.labels = np.concatenate([self.labels, np.setdiff1d(setup.share_labels[self.sources], self.labels)])
        carried = self._room.array("carried", (len(graph), FIRST_SHARE + len(self.labels)))
        reacting = self._room.array("reacting", (len(graph), setup.reacting_columns))
        read_first = slice(None if len(graph.blocks) or not setup.has_chlorine else graph.at[0, -1] + 1)
        carried[read_first] = reacting[read_first] = 0.0
        if self._water is None:
            given, nodes = starting_water(graph)
            carried[given, :FIRST_SHARE], reacting[given] = initial_values(setup, nodes)
        else:
            count, columns = self._water[0].shape
            (carried[:count, :columns], reacting[:count]), self._water = self._water, None
        sweep(graph, setup.tracers(self.labels), carried)
        ledger = sweep(graph, setup.chemistry(graph), reacting).ledger if setup.has_chlorine else 0.0
        at_start, at_end = slice(graph.at[0, 0]), slice(len(graph) - len(left.volume_m3), None)
        if self.is_tallying:
            self.tally.add(graph, carried, reacting)
            self._ledger += ledger
            start_g, end_g = (float((volume[at] * reacting[at, CHLORINE]).sum()) for at in (at_start, at_end))
            # Parcels hold what they were left with, except where a cycle's ends are joined.
            self._stored_g = [self._stored_g[0] + (start_g - self._stored_g[1]), end_g]
        last = graph.at[-1]
        self._water = np.vstack([carried[at_end], carried[last]]), np.vstack([reacting[at_end], reacting[last]])
        return carried, reacting

    def mass_balance(self) -> dict[str, Any]:
        return mass_balance(self._ledger, (self._stored_g[0], self._stored_g[1]))


class DynamicRun(Stream):
    def __init__(self, setup: QualitySetup, duration_s: int) -> None:
        super().__init__(setup, reported_span_s(duration_s))
        self._duration_s, self._step_s = duration_s, wanted_step_s(setup.network, setup.settings)

    def solve(self, periods: Iterable[Period], capacity_m3: Floats) -> Solution:
        tracer = Tracer(self._setup.network, self._step_s)
        # Hydraulics is the slowest of the three threads, so cleaning is left to another.
        self.follow(tracer, windows(periods, capacity_m3, self._step_s, self.steps_a_window), is_clean=False)
        solution = self._solution()
        return replace(solution, notices=[*solution.notices, *tracer.notices()])

    def _solution(self) -> Solution:
        solution = self.tally.solution(
            self.sources,
            self.labels,
            self.tally.reached,
            mass_balance=self.mass_balance(),
            notices=[],
            more_summary={"hours": self._duration_s / HOUR_S, "quality_step_s": self._step_s},
        )
        demand = np.maximum(solution.demand_m3_s, 0) * (self._setup.network.nodes.kind == NodeKind.JUNCTION)
        initial = float(demand @ self.tally.initial_share / max(demand.sum(), 1e-30))
        if initial <= _MOSTLY_INITIAL:
            return solution
        text = (
            f"{initial:.0%} of the water delivered in the last day was already in the network at the start, so the "
            "results depend on the file's initial quality and the ages are too low. Use settled mode or more hours."
        )
        return replace(solution, notices=[warning("initial-water", text, "mode=settled", "hours")])
