"""From a network and settings to a result."""

from collections.abc import Iterator

from wq_trace.hydraulics.flows import Period
from wq_trace.network.model import Network
from wq_trace.notices import as_json, gravest_first
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.basis import basis_of, campaign_warnings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import DynamicRun
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.operation import FilePeriod, Hydraulics, Operation, with_flows
from wq_trace.simulation.result import Result
from wq_trace.simulation.settled import solve_settled
from wq_trace.simulation.solution import Solution
from wq_trace.simulation.steady import solve_steady
from wq_trace.simulation.suspicions import result_warnings
from wq_trace.simulation.tables import (
    findings,
    link_table,
    node_table,
    source_table,
    status_warnings,
    with_nitrification,
)
from wq_trace.simulation.timing import Stopwatch
from wq_trace.simulation.tracing import trace

SUMMARY_FORMAT = 1


def simulate(
    network: Network, settings: Settings, stopwatch: Stopwatch | None = None, hydraulics: Hydraulics | None = None
) -> Result:
    """A steady or settled run can be given its `hydraulics`, if that is solved already."""
    stopwatch = stopwatch or Stopwatch("read", "hydraulics", "quality", "write")
    setup = QualitySetup(network, with_mode(network, settings))
    setup.check()
    if hydraulics is None and setup.settings.mode != "dynamic":
        with stopwatch.timing("hydraulics"):
            settings, hydraulics = with_flows(network, settings)
        setup = QualitySetup(network, settings)
    with stopwatch.timing("quality"):
        if hydraulics is None or setup.settings.mode == "dynamic":
            solution, operation = _stream(setup, stopwatch)
        elif setup.settings.mode == "settled" and hydraulics.cycle is not None:
            solution, operation = solve_settled(setup, hydraulics), hydraulics.operation
        else:
            graph = trace(network, setup.settings, hydraulics=hydraulics).graph
            report_progress("Working out water quality")
            solution, operation = solve_steady(graph, setup), hydraulics.operation
    return _as_result(setup, solution, operation, stopwatch)


def _stream(setup: QualitySetup, stopwatch: Stopwatch) -> tuple[Solution, Operation]:
    with stopwatch.timing("hydraulics"):
        run = FilePeriod(setup.network, setup.settings, "Following the water")

    def timed(periods: Iterator[Period]) -> Iterator[Period]:
        while True:
            with stopwatch.timing("hydraulics"):
                period = next(periods, None)
            if period is None:
                return
            yield period

    with run:
        solution = DynamicRun(setup, run.length_s).solve(timed(run.all_periods()), run.tank_capacity_m3)
        return solution, run.operation()


def _as_result(setup: QualitySetup, solution: Solution, operation: Operation, stopwatch: Stopwatch) -> Result:
    network, settings = setup.network, setup.settings
    with stopwatch.timing("write"):
        nodes, limits = with_nitrification(node_table(network, solution), settings), settings.thresholds()
        warnings = [
            *setup.assumptions(solution.sources),
            *campaign_warnings(setup),
            *result_warnings(setup, solution.speed_m3_s, solution.pressure_m, solution.demand_m3_s),
            *operation.notices,
            *solution.notices,
            *status_warnings(nodes),
            *network.notices,
        ]
        summary = {
            "format": SUMMARY_FORMAT,
            "network": network.name,
            "mode": settings.mode,
            **operation.summary(network),
            **basis_of(setup),
            "settings": settings.model_dump(mode="json"),
            **as_json(warnings),
            **findings(nodes, limits, solution),
            **solution.more_summary,
            "mass_balance": solution.mass_balance,
            "timing_s": stopwatch.seconds,
        }
        links, sources = link_table(network, solution), source_table(network, solution)
    return Result(
        network, settings.mode, nodes, links, sources, limits, gravest_first(warnings), summary, solution.frames
    )
