"""A study goes on when one of its cases fails."""

from dataclasses import replace

from wq_trace.answers.operated import Operated
from wq_trace.notices import Notice


def survived(refusal: Notice, code: str, consequence: str) -> Notice:
    """The refusal as a warning, with its elements and cures."""
    return replace(refusal, code=code, level="warning", message=f"{consequence} {refusal.message}")


def quality_notices(run: Operated) -> list[Notice]:
    """Those of its water quality. The pressures stand even if that cannot be run."""
    if run.result is None and run.quality_failure:
        return [survived(run.quality_failure, "no-water-quality", "Water quality could not be worked out.")]
    return list(run.result.notices) if run.result else []
