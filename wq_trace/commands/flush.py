"""Where a steady flush does most."""

from collections.abc import Sequence
from typing import Any

from wq_trace.advice.scenarios.flush import rank_flushing
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import checked_minimum
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings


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
