"""Solve each case for what the nodes get, and for the quality of that water."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.delivery import Delivery
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Floats, Network
from wq_trace.notices import gravest_first
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.result import Result
from wq_trace.simulation.steady import solve_steady
from wq_trace.simulation.tables import findings, link_table, node_table, source_table
from wq_trace.studies.pressure.cases import Case
from wq_trace.transport.steady import steady_graph


@dataclass(frozen=True, eq=False)
class SolvedCase:
    case: Case
    delivery: Delivery
    share: Floats  # of each node's demand; NaN where it has none
    quality: Result


def solve_cases(
    cases: Sequence[Case], deliver: Callable[[Network], Delivery], wanted_m3_s: Floats, settings: Settings
) -> tuple[list[SolvedCase], dict[str, HydraulicsError]]:
    """The first case is the network as it is. Another may fail, and the rest go on."""
    solved, failed = [], {}
    for done, case in enumerate(cases):
        report_progress("Solving the cases", done / len(cases))
        try:
            delivery = deliver(case.network)
        except HydraulicsError as error:
            if not done:
                raise
            failed[case.name] = error
            continue
        share = delivery.delivered_m3_s / np.where(wanted_m3_s > 0, wanted_m3_s, np.nan)
        solved.append(SolvedCase(case, delivery, share, _quality(case.network, delivery.flows, settings)))
    return solved, failed


def _quality(network: Network, flows: Flows, settings: Settings) -> Result:
    setup = QualitySetup(network, settings)
    setup.check()
    solution = solve_steady(steady_graph(network, flows), setup)
    nodes, limits = node_table(network, solution), settings.thresholds()
    links, sources = link_table(network, solution), source_table(network, solution)
    notices = (*setup.assumptions(solution.sources), *solution.notices, *network.notices)
    return Result(
        network, "steady", nodes, links, sources, limits, gravest_first(notices), findings(nodes, limits), None
    )
