"""Where a steady flush does most."""

from collections.abc import Sequence
from typing import Any

from wq_trace.advice.scenarios.changes import check_outlets
from wq_trace.advice.scenarios.flush_answer import rank_flushing
from wq_trace.advice.scenarios.runs import run_today
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import checked_minimum
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study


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
    if not 0 < flow_l_s <= 1000:
        message = f"The flow is {flow_l_s:g}, but it must be above 0 and at most 1000 L/s."
        raise InputError(message, "flow_l_s", code="bad-setting")
    pool = Workers(workers, scheduler)
    model, resolved = read_inputs(network, study, settings, encoding, out)
    names = [candidates] if isinstance(candidates, str) else [str(name) for name in candidates or ()]
    minimum = checked_minimum(minimum, resolved)
    check_outlets(model, names)
    answer = rank_flushing(run_today(model, resolved), flow_l_s, minimum, names, pool)
    return delivered(answer, out, [network, study])
