"""A study goes on when one of its cases fails."""

from dataclasses import replace

from wq_trace.errors import WqTraceError
from wq_trace.notices import Notice


def survived(error: WqTraceError, code: str, consequence: str) -> Notice:
    """The refusal as a warning, with its elements and cures."""
    return replace(error.notice, code=code, level="warning", message=f"{consequence} {error.notice.message}")
