"""The source chlorine that keeps the taps above a minimum."""

from typing import Any

from wq_trace.advice.dose.answer import advise_dose
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_minimum
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings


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
