"""The source chlorine that keeps the taps above a minimum."""

from typing import Any

from wq_trace.advice.dose.answer import advise_dose
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_coverage, checked_minimum
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study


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
    """The least source chlorine that keeps `coverage` of demand above `minimum` mg/L (default: the lower limit).

    No tap that has the minimum today loses it, and none that is short gets less.
    """
    checked_coverage(coverage)
    model, resolved = read_inputs(network, study, settings, encoding, out)
    minimum = checked_minimum(minimum, resolved)
    baseline = Baseline(model, resolved, needs_chlorine=False, for_dosing=True)
    return delivered(advise_dose(baseline, minimum, coverage), out, [network, study])
