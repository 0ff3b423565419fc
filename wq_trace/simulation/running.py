"""From a network and settings to a result."""

from wq_trace.errors import InputError
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.network.model import Network
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.result import Result
from wq_trace.simulation.solution import Solution
from wq_trace.simulation.steady import solve_steady
from wq_trace.simulation.tables import findings, link_table, node_table, source_table, status_warnings
from wq_trace.simulation.timing import Stopwatch
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.steady import steady_graph

SUMMARY_FORMAT = 1


def with_mode(network: Network, settings: Settings) -> Settings:
    if settings.mode not in ("auto", "steady"):
        raise InputError("Only --mode steady is available.")
    return settings.model_copy(update={"mode": "steady"})


def trace(network: Network, settings: Settings, stopwatch: Stopwatch) -> tuple[FlowGraph, list[str]]:
    report_progress("Solving hydraulics")
    with stopwatch.timing("hydraulics"):
        flows, warnings = steady_flows(network, settings)
    report_progress("Tracing the water")
    with stopwatch.timing("quality"):
        return steady_graph(network, flows), warnings


def simulate(network: Network, settings: Settings, stopwatch: Stopwatch | None = None) -> Result:
    stopwatch = stopwatch or Stopwatch("read", "hydraulics", "quality", "write")
    recipe = Recipe(network, with_mode(network, settings))
    recipe.check()
    graph, warnings = trace(network, recipe.settings, stopwatch)
    with stopwatch.timing("quality"):
        solution = solve_steady(graph, recipe)
    return as_result(recipe, solution, warnings, stopwatch)


def as_result(recipe: Recipe, solution: Solution, hydraulic_warnings: list[str], stopwatch: Stopwatch) -> Result:
    network, settings = recipe.network, recipe.settings
    with stopwatch.timing("write"):
        nodes, limits = node_table(network, solution), settings.thresholds()
        warnings = [
            *recipe.assumptions(solution.sources),
            *hydraulic_warnings,
            *solution.warnings,
            *status_warnings(nodes),
            *network.warnings,
        ]
        summary = {
            "format": SUMMARY_FORMAT,
            "network": network.name,
            "mode": settings.mode,
            "settings": settings.model_dump(mode="json"),
            "warnings": warnings,
            **findings(nodes, limits),
            **solution.more_summary,
            "mass_balance": solution.mass_balance,
            "timing_s": stopwatch.seconds,
        }
        links, sources = link_table(network, solution), source_table(network, solution)
    return Result(network, settings.mode, nodes, links, sources, limits, tuple(warnings), summary)
