"""The one family of exceptions. Each carries a notice whose message names the file, the place and the remedy."""

from collections.abc import Iterable

from wq_trace.notices import Notice, notice


class WqTraceError(Exception):
    """Anything wq-trace refuses or fails to do. The arguments are those of a notice."""

    exit_status, usual_code = 3, "failed"

    def __init__(
        self, message: str | Notice = "", *settings: str, code: str = "", elements: Iterable[str] = ()
    ) -> None:
        if not isinstance(message, Notice):
            message = notice(code or self.usual_code, "error", str(message), *settings, elements=elements)
        super().__init__(message)
        self.notice = message


class InputError(WqTraceError):
    """A file or setting was refused."""

    exit_status, usual_code = 2, "input-refused"


class HydraulicsError(WqTraceError):
    """The network has no trustworthy flows."""

    usual_code = "hydraulics-failed"


class FitError(WqTraceError):
    """The calibration found no answer."""

    usual_code = "fit-failed"
