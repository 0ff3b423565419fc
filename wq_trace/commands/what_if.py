"""Scenarios beside the network as it stands."""

from dataclasses import replace
from typing import Any

from wq_trace.advice.scenarios.file import Scenarios, encoding_warnings, read_scenarios
from wq_trace.advice.scenarios.what_if import compare_scenarios
from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings


def what_if(
    network: NetworkLike,
    scenarios: Scenarios,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Compare `scenarios`, a TOML file or a list of dicts with the same keys, with the network as it stands."""
    check_folder(out)
    pool, resolved = Workers(workers, scheduler), resolve_settings(study, settings, encoding)
    cases, place = read_scenarios(scenarios, encoding)
    answer = compare_scenarios(load_network(network, encoding), resolved, cases, place, pool)
    answer = replace(answer, notices=[*answer.notices, *encoding_warnings(scenarios, encoding)])
    return delivered(answer, out, [network, scenarios, study])
