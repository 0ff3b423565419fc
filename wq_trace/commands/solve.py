"""Flows and heads by a textbook solver, beside EPANET's."""

from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.reading.table import TableSource
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings
from wq_trace.studies.solve import compare_solver, read_start_flows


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
    if out is not None:
        check_folder(out)
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    start = None if start_flows is None else read_start_flows(start_flows, model, encoding)
    return delivered(compare_solver(model, resolved, start, iterations), out, [network, study, start_flows])
