"""One whole flow graph for a run in any mode, kept to be swept again and again."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from wq_trace.hydraulics.cycle import Cycle
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Network
from wq_trace.notices import Notice, warning
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.modes import FINE_STEP_S, affordable_step_s, wanted_step_s
from wq_trace.simulation.operation import Hydraulics, solve_hydraulics
from wq_trace.simulation.timing import Stopwatch
from wq_trace.transport.dynamic import Tracer, steps_in, upstream_nodes
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.periodic import PeriodicGraph, periodic_graph
from wq_trace.transport.rough import rough_flows, rough_step_s
from wq_trace.transport.steady import steady_graph

_MOST_SETTLED_VERTICES, _MOST_DYNAMIC_VERTICES = 2.5e6, 15e6
_MOST_VERTICES_ASKED_FOR = 20e6  # by a step that the user set: about 4 GB


@dataclass(frozen=True, eq=False)
class Traced:
    graph: FlowGraph
    warnings: tuple[Notice, ...]
    step_s: int | None = None
    cycle: Cycle | None = None
    periodic: PeriodicGraph | None = None
    finer: tuple[Tracer, Flows] | None = None  # for a rough start: what to clean and follow from it


def trace(
    network: Network,
    settings: Settings,
    upstream_of: np.ndarray | None = None,
    stopwatch: Stopwatch | None = None,
    hydraulics: Hydraulics | None = None,
    most_dynamic_vertices: float = _MOST_DYNAMIC_VERTICES,
    may_be_rough: bool = False,
    end_only: bool = False,
) -> Traced:
    """With `upstream_of`, only those nodes' values are sure to be in the graph.

    A cycle too large to keep at a fine step `may_be_rough`, if the caller also follows it finely.
    With `end_only`, a rough graph has values only for the cycle's end.
    """
    with (stopwatch or Stopwatch()).timing("hydraulics"):
        hydraulics = hydraulics or solve_hydraulics(network, settings)
    report_progress("Tracing the water")
    if settings.mode == "steady":
        return Traced(steady_graph(network, hydraulics.flows), hydraulics.warnings)
    tracer = Tracer(network, wanted_step_s(network, settings))
    flows, cleaned = hydraulics.flows, cache(lambda: tracer.clean(hydraulics.flows))  # A rough start does without.
    traced = None if upstream_of is None else upstream_nodes(network, cleaned(), upstream_of)
    if settings.mode == "settled":  # The same step whatever is traced, so that every command gives the same values.
        nodes, most = len(network.nodes), _MOST_SETTLED_VERTICES
    else:
        nodes, most = len(network.nodes) if traced is None else int(traced.sum()), most_dynamic_vertices
    fine_s = settings.quality_step_s or FINE_STEP_S
    tracer.step_s = affordable_step_s(settings, tracer.step_s, flows.times_s, nodes, most)
    is_blurred = tracer.step_s > fine_s
    if settings.mode == "dynamic":
        graph, _ = tracer.window(cleaned(), tracer.first_contents(flows), traced)
        text = (
            f"To fit in memory, the water is followed in steps of {tracer.step_s / 60:g} minutes. That smooths its "
            "highs and lows, so the lowest chlorine may be too high. Give a shorter quality step, or fewer hours."
        )
        blurred = warning("long-step", text, "quality_step_s=300", "hours")
        return Traced(graph, hydraulics.warnings + (blurred,) * is_blurred, tracer.step_s)
    is_too_large = nodes * steps_in(flows.times_s, tracer.step_s).sum() > _MOST_VERTICES_ASKED_FOR
    finer = None
    if may_be_rough and (is_blurred or is_too_large):
        finer = Tracer(network, min(tracer.step_s, fine_s)), flows
        tracer.step_s = max(tracer.step_s, rough_step_s(network, flows))
        periodic = periodic_graph(tracer, rough_flows(tracer, flows), traced, end_only)
    else:
        periodic = periodic_graph(tracer, cleaned(), traced)
    warnings = (*hydraulics.warnings, *tracer.notices())
    return Traced(periodic.graph, warnings, tracer.step_s, hydraulics.cycle, periodic, finer)
