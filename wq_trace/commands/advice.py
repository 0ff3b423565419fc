"""What to change: the dose, boosters, and why chlorine is low at a node."""

from collections.abc import Sequence
from typing import Any

from wq_trace.advice.boosters.answer import advise_boosters, usual_setpoint
from wq_trace.advice.dose.answer import advise_dose
from wq_trace.advice.why import explain_losses
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_minimum
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.routes import find_node


def dose(
    network: NetworkLike,
    *,
    minimum: float | None = None,
    coverage: float = 0.95,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """The least source chlorine that keeps `coverage` of demand above `minimum` mg/L (default: the lower limit)."""
    check_folder(out)
    if not 0 < coverage <= 1:
        raise InputError(f"--coverage is {coverage:g}, but it must be above 0 and at most 1. For 95%, give 0.95.")
    resolved = resolve_settings(study, settings, encoding)
    minimum = checked_minimum(minimum, resolved)
    baseline = Baseline(load_network(network, encoding), resolved, needs_chlorine=False)
    return delivered(advise_dose(baseline, minimum, coverage), out, [network, study])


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


def why(
    network: NetworkLike,
    node: str,
    *,
    worst: bool = False,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """The pipes and tanks in which `node`'s water lost its chlorine: over the cycle, `at` an hour, or at its
    `worst`.
    """
    check_folder(out)
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    position, at_hour = find_node(model, node), None
    if with_mode(model, resolved, at_picks_water=True).mode != "steady":
        resolved, at_hour = resolved.model_copy(update={"at_hour": None}), resolved.at_hour
    return delivered(explain_losses(Baseline(model, resolved), position, at_hour, worst), out, [network, study])
