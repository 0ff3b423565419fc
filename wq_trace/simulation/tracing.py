"""One whole flow graph for a run in any mode, kept to be swept again and again."""

from dataclasses import dataclass

import numpy as np

from wq_trace.hydraulics.cycle import Cycle
from wq_trace.network.model import Network
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.modes import affordable_step_s
from wq_trace.simulation.operation import Hydraulics, solve_hydraulics
from wq_trace.simulation.timing import Stopwatch
from wq_trace.transport.dynamic import Tracer, upstream_nodes
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.periodic import PeriodicGraph, periodic_graph
from wq_trace.transport.steady import steady_graph

_MOST_SETTLED_VERTICES, _MOST_DYNAMIC_VERTICES = 2.5e6, 15e6


@dataclass(frozen=True, eq=False)
class Traced:
    graph: FlowGraph
    warnings: tuple[str, ...]
    step_s: int | None = None
    cycle: Cycle | None = None
    periodic: PeriodicGraph | None = None


def trace(
    network: Network,
    settings: Settings,
    upstream_of: np.ndarray | None = None,
    stopwatch: Stopwatch | None = None,
    hydraulics: Hydraulics | None = None,
    most_dynamic_vertices: float = _MOST_DYNAMIC_VERTICES,
) -> Traced:
    """With `upstream_of`, only those nodes' values are sure to be in the graph."""
    with (stopwatch or Stopwatch()).timing("hydraulics"):
        hydraulics = hydraulics or solve_hydraulics(network, settings)
    report_progress("Tracing the water")
    if settings.mode == "steady":
        return Traced(steady_graph(network, hydraulics.flows), hydraulics.warnings)
    tracer = Tracer(network, settings.quality_step_s or network.times.quality_step)
    flows = tracer.clean(hydraulics.flows)
    traced = None if upstream_of is None else upstream_nodes(network, flows, upstream_of)
    if settings.mode == "settled":  # The same step whatever is traced, so that every command gives the same values.
        nodes, most = len(network.nodes), _MOST_SETTLED_VERTICES
    else:
        nodes, most = len(network.nodes) if traced is None else int(traced.sum()), most_dynamic_vertices
    tracer.step_s = affordable_step_s(settings, tracer.step_s, flows.times_s, nodes, most)
    if settings.mode == "dynamic":
        graph, _ = tracer.window(flows, tracer.first_contents(flows), traced)
        return Traced(graph, hydraulics.warnings, tracer.step_s)
    periodic = periodic_graph(tracer, flows, traced)
    return Traced(periodic.graph, hydraulics.warnings, tracer.step_s, hydraulics.cycle, periodic)
