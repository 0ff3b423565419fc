"""The one family of exceptions. Each message names the file, the place and the remedy."""


class WqTraceError(Exception):
    """Anything wq-trace refuses or fails to do."""

    exit_status = 3


class InputError(WqTraceError):
    """A file or setting was refused."""

    exit_status = 2


class HydraulicsError(WqTraceError):
    """The network has no trustworthy flows."""


class FitError(WqTraceError):
    """The calibration found no answer."""
