"""Where boosters do most."""

from collections.abc import Sequence
from typing import Any

from wq_trace.advice.boosters.answer import advise_boosters
from wq_trace.advice.boosters.plan import usual_setpoint
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_minimum
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study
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
    if not 1 <= count <= 5:
        raise InputError(f"The count is {count}, but it must be from 1 to 5.", "count", code="bad-setting")
    model, resolved = read_inputs(network, study, settings, encoding, out)
    minimum = checked_minimum(minimum, resolved)
    if max_setpoint is not None and not minimum <= max_setpoint <= 20:
        message = (
            f"The highest set-point is {max_setpoint:g}, but it must be from the minimum, {minimum:g}, to 20 mg/L."
        )
        raise InputError(message, "max_setpoint", code="bad-setting")
    allowed = [find_node(model, name) for name in candidates] if candidates else None
    baseline = Baseline(model, resolved, for_dosing=True)
    answer = advise_boosters(baseline, minimum, count, max_setpoint or usual_setpoint(baseline, minimum), allowed)
    return delivered(answer, out, [network, study])
