"""Water quality from the file's initial state onward, one window of time after another."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.initial import initial_values, starting_water
from wq_trace.simulation.solution import Solution, mass_balance
from wq_trace.simulation.tally import Tally
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import CHLORINE, FIRST_SHARE
from wq_trace.transport.parcels import Contents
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


class DynamicRun:
    """Sweeps each window, and hands the parcels left at its end to the next."""

    def __init__(self, recipe: Recipe, duration_s: int) -> None:
        self._recipe, self._duration_s = recipe, duration_s
        self._tally = Tally(recipe, reported_span_s(duration_s))
        self.labels = self._sources = np.empty(0, dtype=np.int32)
        self._left: tuple[Floats, Floats] | None = None
        self._ledger, self._stored_g = np.zeros(4), [0.0, 0.0]

    def solve(self, periods: Iterable[Period], capacity_m3: Floats) -> Solution:
        """While one thread sweeps a window, this one solves and traces the next."""
        network, step_s = self._recipe.network, self._recipe.step_s
        tracer, contents = Tracer(network, step_s), None
        many_sources = 1 + len(np.unique(self._recipe.share_labels[possible_sources(network)])) // 64
        steps = max(12, _WINDOW_VERTICES // (len(network.nodes) * many_sources))
        sweeping: Future[object] | None = None
        with ThreadPoolExecutor(1) as pool:
            for flows in windows(periods, capacity_m3, step_s, min(steps, 2000)):
                graph, contents = tracer.window(tracer.clean(flows), contents or tracer.first_contents(flows))
                if sweeping is not None:
                    sweeping.result()
                sweeping = pool.submit(self.sweep_window, graph, contents)
            if sweeping is not None:
                sweeping.result()
        return self._solution()

    def sweep_window(self, graph: FlowGraph, left: Contents) -> tuple[Floats, Floats]:
        recipe = self._recipe
        self._sources = np.union1d(self._sources, graph.source_nodes())
        self.labels = np.concatenate([self.labels, np.setdiff1d(recipe.share_labels[self._sources], self.labels)])
        carried = np.zeros((len(graph), FIRST_SHARE + len(self.labels)))
        reacting = np.zeros((len(graph), recipe.reacting_columns))
        if self._left is None:
            given, nodes = starting_water(graph)
            carried[given, :FIRST_SHARE], reacting[given] = initial_values(recipe, nodes)
            self._stored_g[0] = float(graph.vertices.volume_m3[given] @ reacting[given, CHLORINE])
        else:
            for values, before in zip((carried, reacting), self._left, strict=True):
                values[: len(before), : before.shape[1]] = before
        sweep(graph, recipe.tracers(self.labels), carried)
        if recipe.has_chlorine:
            self._ledger += sweep(graph, recipe.chemistry(graph), reacting).ledger
        self._tally.add(graph, carried, reacting)
        self._left = carried[-len(left.volume_m3) :].copy(), reacting[-len(left.volume_m3) :].copy()
        self._stored_g[1] = float((left.volume_m3 * self._left[1][:, CHLORINE]).sum())
        return carried, reacting

    def _solution(self) -> Solution:
        solution = self._tally.solution(
            self._sources,
            self.labels,
            self._tally.reached,
            mass_balance=mass_balance(self._ledger, (self._stored_g[0], self._stored_g[1])),
            warnings=[],
            more_summary={"hours": self._duration_s / HOUR_S, "quality_step_s": self._recipe.step_s},
        )
        demand = np.maximum(solution.demand_m3_s, 0) * (self._recipe.network.nodes.kind == NodeKind.JUNCTION)
        initial = float(demand @ self._tally.initial_share / max(demand.sum(), 1e-30))
        if initial <= _MOSTLY_INITIAL:
            return solution
        warning = (
            f"{initial:.0%} of the water delivered in the last day was already in the network at the start, so the "
            "results depend on the file's initial quality and the ages are too low. Use --mode settled or more --hours."
        )
        return replace(solution, warnings=[warning])
