"""Scenarios beside the network as it stands."""

from dataclasses import replace
from typing import Any

from wq_trace.advice.scenarios.file import Scenarios, read_scenarios
from wq_trace.advice.scenarios.runs import run_today
from wq_trace.advice.scenarios.what_if_answer import compare_scenarios
from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study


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
    pool, (cases, place, notices) = Workers(workers, scheduler), read_scenarios(scenarios, encoding)
    today = run_today(*read_inputs(network, study, settings, encoding, out))
    answer = compare_scenarios(today, cases, place, pool)
    return delivered(replace(answer, notices=[*answer.notices, *notices]), out, [network, scenarios, study])
