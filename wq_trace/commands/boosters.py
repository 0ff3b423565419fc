"""Where boosters do most."""

from collections.abc import Sequence
from typing import Any

from wq_trace.advice.boosters.answer import advise_boosters, usual_setpoint
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_minimum
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings
from wq_trace.simulation.routes import find_node


def boosters(
    network: NetworkLike,
    *,
    count: int = 3,
    minimum: float | None = None,
    max_setpoint: float | None = None,
    candidates: Sequence[str] | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """The best sites for up to `count` set-point boosters, among `candidates` or all junctions and tanks."""
    check_folder(out)
    if not 1 <= count <= 5:
        raise InputError(f"--count is {count}, but it must be from 1 to 5.")
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    minimum = checked_minimum(minimum, resolved)
    if max_setpoint is not None and not minimum <= max_setpoint <= 20:
        raise InputError(
            f"--max-setpoint is {max_setpoint:g}, but it must be from the minimum, {minimum:g}, to 20 mg/L."
        )
    allowed = [find_node(model, name) for name in candidates] if candidates else None
    baseline = Baseline(model, resolved)
    answer = advise_boosters(baseline, minimum, count, max_setpoint or usual_setpoint(baseline, minimum), allowed)
    return delivered(answer, out, [network, study])
