"""Flows and heads by a textbook solver, beside EPANET's."""

from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.reading.table import TableSource
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study
from wq_trace.studies.solve.answer import solve_answer
from wq_trace.studies.solve.search import compare_solver
from wq_trace.studies.solve.start_flows import read_start_flows


def solve(
    network: NetworkLike,
    *,
    iterations: bool = False,
    start_flows: TableSource | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Solve steady flow with `solver="hardy-cross"`, `"linear-fem"` or `"nodal"`, and compare it with EPANET's.

    For Hardy Cross, `iterations` adds the tables `iterations` and `corrections`, and `start_flows` is a table
    with the columns `pipe` and `flow_l_s` or `flow_m3_s`.
    """
    model, resolved = read_inputs(network, study, settings, encoding, out)
    start = None if start_flows is None else read_start_flows(start_flows, model, encoding)
    answer = solve_answer(model, compare_solver(model, resolved, start, iterations))
    return delivered(answer, out, [network, study, start_flows])
