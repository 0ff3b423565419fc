"""What if, and where to flush."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wq_trace.advice.scenarios.file import Scenarios, encoding_warnings, read_scenarios
from wq_trace.advice.scenarios.flush import rank_flushing
from wq_trace.advice.scenarios.what_if import compare_scenarios
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import checked_minimum
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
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
    answer = replace(answer, warnings=[*answer.warnings, *encoding_warnings(scenarios, encoding)])
    return delivered(answer, out, [network, scenarios, study])


def flush(
    network: NetworkLike,
    *,
    flow_l_s: float = 1.0,
    minimum: float | None = None,
    candidates: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Rank flushing points by gain per cubic metre, among `candidates` or a shortlist of low and stagnant nodes."""
    check_folder(out)
    if not 0 < flow_l_s <= 1000:
        raise InputError(f"--flow is {flow_l_s:g}, but it must be above 0 and at most 1000 L/s.")
    pool, resolved = Workers(workers, scheduler), resolve_settings(study, settings, encoding)
    names = [candidates] if isinstance(candidates, str) else [str(name) for name in candidates or ()]
    minimum = checked_minimum(minimum, resolved)
    answer = rank_flushing(load_network(network, encoding), resolved, flow_l_s, minimum, names, pool)
    return delivered(answer, out, [network, study])
